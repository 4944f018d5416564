"""The models that `auto_fit` tries, their scores on common rows, and their weights."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from statsmodels.tsa.deterministic import Seasonality

from ..core.lags import parse_differences
from ..core.linalg import Array
from ..data.dataset import Dataset
from ..data.deterministic import read_terms
from ..exceptions import ARMAXError, LimitError, SpecificationError, collect_warnings
from ..models.named_structures import BoxJenkins
from ..models.polynomial import PolynomialModel
from ..results.one_output import ARMAXResults
from ..tools.parallel import run_jobs
from .auto_seasons import Seasons

#: Weights are Akaike's at this temperature. A good fit one step ahead says only so much about many.
_TEMPERATURE = 10.0
#: Logarithms fit seasons that grow, but extrapolate growth too well, so this caps their share.
_MOST_LOG = 0.35
#: With a stronger season than this, a model without one has no chance.
_PLAINLY_SEASONAL = 0.9
#: The highest orders that the search climbs to.
_MOST_ORDER = 5
#: With fewer cycles than this, repeating the last one is a candidate too.
_FEW_CYCLES = 4


class Form(NamedTuple):
    """ARIMA(p, d, q)(P, D, Q) errors around a ``trend``, and perhaps seasonal ``dummies``."""

    p: int
    d: int
    q: int
    trend: str = "n"
    seasonal: tuple[int, int, int] = (0, 0, 0)
    dummies: bool = False
    log: bool = False

    def neighbours(self, has_season: bool) -> Iterator[Form]:
        """The forms with one more lag, or with one more of both kinds."""
        for p, q in ((1, 0), (0, 1), (1, 1), (1, -1)):
            if self.p + p <= _MOST_ORDER and 0 <= self.q + q <= _MOST_ORDER:
                yield self._replace(p=self.p + p, q=self.q + q)
        if has_season:
            yield self._replace(seasonal=(1, self.seasonal[1], 1))


def first_forms(seasons: Seasons, wandering: bool, rows: int) -> list[Form]:
    """Few and unlike each other, as those combine best: a level, a drift, a trend, a season."""
    forms = [
        Form(0, 1, 1),
        Form(1, 0, 1, "c"),
        Form(0, 1, 1, "c"),
        Form(0, 1, 0, "c"),
        Form(0, 1, 0),
    ]
    forms += [] if wandering else [Form(0, 0, 0, "c")]
    if seasons.period == 1:
        return [*forms, Form(1, 0, 0, "ct"), Form(0, 2, 2)]
    seasonal = [
        Form(0, 1, 1, "n", (0, 1, 1)),
        Form(1, 0, 1, "c", (0, 1, 1)),
        Form(0, 1, 1, "c", dummies=True),
        *([] if wandering else [Form(1, 0, 1, "c", dummies=True)]),
    ]
    if rows < _FEW_CYCLES * seasons.period:  # Those have too many parameters to stand alone.
        seasonal += [Form(0, 0, 0, trend, (0, 1, 0)) for trend in ("n", "c")]
    return seasonal + (forms[:1] if seasons.strength > _PLAINLY_SEASONAL else forms)


class Candidate(NamedTuple):
    """A fit, and each modelled row's term of its log-likelihood."""

    form: Form
    results: ARMAXResults
    terms: Array


def _fit(
    dataset: Dataset, keywords: dict[str, Any], starts: int | None
) -> tuple[ARMAXResults, Array] | ARMAXError:
    try:
        with collect_warnings():
            results = (PolynomialModel if "ar" in keywords else BoxJenkins)(
                dataset, **keywords
            ).fit(starts=starts)
            fit = results._fit
            if not fit.spec.ar_inside(fit.params, 1.0):
                raise SpecificationError("A (ar) is explosive. Leave ar out, or give diff.")
            return results, fit.llf_terms
    except LimitError:
        raise
    except ARMAXError as error:
        return error


class Pool:
    """The candidates so far. ``given`` keywords overrule those of any form."""

    def __init__(
        self, dataset: Dataset, seasons: Seasons, given: dict[str, Any], n_jobs: int | None
    ) -> None:
        self.dataset, self.seasons, self.given, self.n_jobs = dataset, seasons, given, n_jobs
        self.members: list[Candidate] = []
        self.errors: list[ARMAXError] = []
        self._tried: set[str] = set()

    def keywords(self, form: Form) -> dict[str, Any]:
        """Those of a form's model."""
        period, (sar, sdiff, sma) = self.seasons.period, form.seasonal
        own = {
            "noise_ar": [list(range(1, form.p + 1)), [period] * sar],
            "ma": [list(range(1, form.q + 1)), [period] * sma],
            "diff": [1] * form.d + [period] * sdiff,
            "trend": form.trend,
            "deterministic": ([Seasonality(period)] if form.dummies else []) + self.seasons.terms,
            "boxcox": 0.0 if form.log else None,
        }
        if "diff" in self.given:
            order = len(parse_differences(self.given["diff"]))
            # A constant is a mean, a drift or a parabola, as the differences have it.
            own["trend"] = (
                "n"
                if order > 1
                else "c"
                if not order and form.trend == "n"
                else form.trend[: 2 - order]
            )
        if self.given.keys() & {"ar", "noise_ar", "ma"}:
            own.update(noise_ar=0, ma=0)
        return own | self.given

    def add(self, forms: Iterable[Form]) -> None:
        """Fit those that are new, from one start each."""
        new = {}
        for form in forms:
            keywords = self.keywords(form)
            key = repr({**keywords, "deterministic": read_terms(keywords["deterministic"])})
            if key not in self._tried:
                self._tried.add(key)
                new[form] = keywords
        jobs = ((self.dataset, keywords, 1) for keywords in new.values())
        for form, found in zip(new, run_jobs(_fit, jobs, len(new), self.n_jobs, "Models")):
            if isinstance(found, ARMAXError):
                self.errors.append(found)
            else:
                self.members.append(Candidate(form, *found))
        # A model with about as many parameters as rows says nothing, unless there is no other.
        sound = [m for m in self.members if m.results.nobs > m.results.df_model + 2]
        self.members = sound or sorted(self.members, key=lambda m: m.results.df_model)[:1]
        if not self.members:
            raise self.errors[-1]

    def search_best(self) -> None:
        """Give the leader the default search for its best optimum."""
        number = int(self.scores().argmin())
        form = self.members[number].form
        found = _fit(self.dataset, self.keywords(form), None)
        if not isinstance(found, ARMAXError):
            self.members[number] = Candidate(form, *found)

    def contenders(self, least: float) -> list[Form]:
        """The forms that have at least this weight, or the greatest."""
        weights = self.weights()
        return [m.form for m, w in zip(self.members, weights) if w >= min(least, weights.max())]

    def scores(self) -> Array:
        """AICc of the one-step predictions of the rows that all candidates predict."""
        rows = min(len(member.terms) for member in self.members)
        common = np.all([member.terms[-rows:] != 0 for member in self.members], axis=0)
        sizes, counts = np.transpose([(m.results.df_model, m.results.nobs) for m in self.members])
        penalty = 2 * sizes * common.sum() / np.maximum(counts - sizes - 1, 1)
        return penalty - 2 * np.array([member.terms[-rows:] @ common for member in self.members])

    def ranked(self) -> list[Candidate]:
        """Best first."""
        return [self.members[j] for j in self.scores().argsort(kind="stable")]

    def weights(self) -> Array:
        """Each member's share in the forecast."""
        scores, logs = self.scores(), np.array([member.form.log for member in self.members])

        def akaike(own: Array) -> Array:
            found = np.exp((scores[own].min() - np.where(own, scores, np.inf)) / (2 * _TEMPERATURE))
            return found / found.sum()

        weights = akaike(logs | ~logs)
        # That cap is about extrapolating the output's own growth, which inputs do not do.
        if not (logs.all() or self.dataset.inputs) and weights[logs].sum() > _MOST_LOG:
            return _MOST_LOG * akaike(logs) + (1 - _MOST_LOG) * akaike(~logs)
        return weights
