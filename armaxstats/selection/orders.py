"""Choosing orders and delays by a criterion."""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..alerts import collected
from ..data.dataset import Dataset, read_dataset, refuse_constant, single_output
from ..exceptions import (
    ARMAXError,
    DataError,
    SpecificationError,
    check_choice,
    check_count,
    check_fraction,
)
from ..family import ARMAX, ARX
from ..models import PolynomialModel
from ..parallel import run_jobs
from ..results import ARMAXResults
from .scores import CRITERIA, score_row
from .space import Space, Structure

__all__ = ["OrderSelection", "select_order"]

_DEFAULTS = {"ar": 4, "exog_lags": 4, "delay": 8, "denominator": 3, "noise_ar": 3, "ma": 3}


@dataclass(frozen=True, eq=False)
class OrderSelection:
    """
    The outcome of `select_order`.

    Attributes
    ----------
    table : DataFrame
        A row for each candidate, best first: its keywords and delay, criteria, test p-values,
        ``converged``, and ``status``, which is "ok" or why it could not win.
    best : ARMAXResults
        The winner, refitted on all the rows that it can use.
    spec : dict
        The winner's keywords.
    hold_back : int
        The rows that every candidate set aside. Pass it to a model to reproduce a row.
    ic : str
        The criterion.
    """

    table: pd.DataFrame
    best: ARMAXResults
    spec: dict[str, Any]
    hold_back: int
    ic: str

    def __repr__(self) -> str:
        return f"Best by {self.ic}: {self.best.model!r}\n{self.table.head()!r}"

    def _repr_html_(self) -> str:
        return self.table._repr_html_()


def _warm_fit(model: Any, values: dict[str, float] | None) -> Any:
    """The default fit, or the one from a neighbour's ``values`` if that is better."""
    results = model.fit()
    if values and results.mle_retvals["starts"] > 1:  # The fit itself saw reason for doubt.
        with suppress(ARMAXError):  # Dropping a lag can leave the values unstable.
            warm = model.fit(start_params=[values.get(name, 0.0) for name in model.param_names])
            rescued = warm.llf > results.llf - 1e-3 and not results.mle_retvals["converged"]
            if warm.mle_retvals["converged"] and (rescued or warm.llf > results.llf + 1e-3):
                return warm
    return results


def _score(
    model: Any,
    dataset: Dataset,
    keywords: dict[str, Any],
    values: dict[str, float] | None,
    holdout: tuple[int, int | None] | None,
) -> tuple[dict[str, Any], dict[str, float] | None]:
    """A candidate's row of the table, and its parameters."""
    try:
        with collected():
            fitted = dataset if holdout is None else dataset.head(len(dataset) - holdout[0])
            results = _warm_fit(model(fitted, **keywords), values)
            row = score_row(results)
            if holdout is not None:
                hidden = len(dataset) - holdout[0] - results._fit.spec.first
                tail = results._on(dataset, False, None, hidden)
                row["holdout"] = tail.compare(horizon=holdout[1]).fit_percent
    except ARMAXError as error:
        return {"converged": False, "status": f"failed: {error}"}, None
    status = "ok" if row["converged"] else "failed: no convergence"
    if 2 * row["df_model"] > row["nobs"]:
        status = "saturated: fewer than two rows for each parameter"
    return {**row, "status": status}, results.params.to_dict()


def _guess_delays(dataset: Dataset, space: Space, shared: dict[str, Any]) -> list[int]:
    """For each input, the delay at which a long ARX model loses nothing by BIC."""
    spans = dict.fromkeys(dataset.inputs, range(space.delays[0], space.longest + 1))
    options = {key: shared[key] for key in ("diff", "trend", "hold_back")}

    def bic(name: str, delay: int) -> float:
        lags = {**spans, name: range(delay, space.longest + 1)}
        try:
            return ARX(dataset, ar=min(space.hold_back, 6), exog_lags=lags, **options).fit().bic
        except ARMAXError:
            return np.inf

    return [min(space.delays, key=lambda delay: bic(name, delay)) for name in dataset.inputs]


class _Tournament:
    """The candidates that have been scored."""

    def __init__(self, space: Space, ic: str, job: tuple[Any, ...], n_jobs: int | None) -> None:
        self.space, self.ic, self.job, self.n_jobs = space, ic, job, n_jobs
        self.rows: dict[Structure, dict[str, Any]] = {}
        self.values: dict[Structure, dict[str, float] | None] = {}

    def loss(self, structure: Structure) -> tuple[bool, float]:
        row = self.rows[structure]
        value = row.get(self.ic, np.nan) * (-1 if self.ic == "holdout" else 1)
        return row["status"] != "ok", np.inf if np.isnan(value) else value

    def leader(self) -> Structure:
        return min(self.rows, key=self.loss)

    def enter(self, structures: Iterable[Structure], values: dict[str, float] | None) -> None:
        model, dataset, shared, holdout = self.job
        new = [s for s in dict.fromkeys(structures) if s not in self.rows]
        jobs = (
            (model, dataset, {**self.space.keywords(s), **shared}, values, holdout) for s in new
        )
        for structure, found in zip(new, run_jobs(_score, jobs, len(new), self.n_jobs, "Orders")):
            self.rows[structure], self.values[structure] = found

    def climb(self) -> None:
        """Score the leader's neighbours, until the leader stays."""
        leader = None
        while leader != (leader := self.leader()):
            pvalues = [self.rows[leader].get(f"{name}_pvalue", 0) for name in ("serial", "input")]
            for reach in range(3 if any(p < 0.05 for p in pvalues) else 2):
                if leader == self.leader():
                    self.enter(self.space.neighbours(leader, reach), self.values[leader])

    def table(self) -> pd.DataFrame:
        rows = []
        for structure in sorted(self.rows, key=self.loss):
            keywords = self.space.keywords(structure)
            delays = {k: min(v, default=None) for k, v in keywords.get("exog_lags", {}).items()}
            described = {**keywords, "delay": delays} if delays else keywords
            if len(delays) == 1:
                described = {
                    key: next(iter(value.values())) if isinstance(value, dict) else value
                    for key, value in described.items()
                }
            rows.append({**described, **self.rows[structure]})
        table = pd.DataFrame(rows)
        return table.astype({"delay": "Int64"}) if len(self.space.inputs) == 1 else table


def select_order(
    endog: Any,
    exog: Any = None,
    *,
    model: Any = ARMAX,
    ic: str = "bic",
    n_jobs: int | None = None,
    max_ar: int | None = None,
    max_exog_lags: int | None = None,
    max_denominator: int | None = None,
    max_noise_ar: int | None = None,
    max_ma: int | None = None,
    min_delay: int = 0,
    max_delay: int | None = None,
    period: int | None = None,
    max_seasonal: int = 1,
    diff: Any = 0,
    trend: str | None = None,
    hold_back: int | None = None,
    search: str = "stepwise",
    holdout: float = 0.25,
    horizon: int | None = 1,
) -> OrderSelection:
    """
    Choose the orders and the delays. All candidates are scored on the same rows.

    Parameters
    ----------
    endog, exog : array_like
        The output and the inputs. An input that does not help is left out.
    model : class
        `PolynomialModel` or one of its subclasses.
    ic : {"bic", "aic", "aicc", "hqic", "fpe", "holdout"}
        The criterion. "holdout" is ``compare``'s fit in percent on a tail that is not fitted.
    n_jobs : int, optional
        As in joblib.
    max_ar, max_denominator, max_noise_ar, max_ma : int, optional
        The highest orders: by default 4 for ``ar`` and 3 for the others, less in short samples.
    max_exog_lags : int, optional
        The most consecutive lags of one input: by default 4, or 12 for `FIR`.
    min_delay, max_delay : int, optional
        The range of each input's first lag: by default 0 to 8.
    period : int, optional
        The length of a season, to try seasonal factors.
    max_seasonal : int
        Their highest order.
    diff, trend
        As in the model. They are not searched.
    hold_back : int, optional
        Set aside at least this many rows.
    search : {"stepwise", "exhaustive"}
        Move to the best neighbour until none is better, or try every structure.
    holdout : float
        The share of the rows in the held-out tail.
    horizon : int or None
        How far ahead the tail is predicted; None simulates it.

    Returns
    -------
    OrderSelection

    Examples
    --------
    >>> from armaxstats import ARMAXProcess, select_order, signals
    >>> u = signals.prbs(600, rng=0).rename("u")
    >>> y = ARMAXProcess(A=[1, -0.8], B=[0, 0, 0, 1, 0.5], C=[1, 0.6]).simulate(u, rng=1)
    >>> select_order(y, u).spec
    {'ar': 1, 'exog_lags': {'u': [3, 4]}, 'ma': 1, 'diff': 0, 'trend': None}
    """
    if not (isinstance(model, type) and issubclass(model, PolynomialModel)):
        raise TypeError(
            f"model must be PolynomialModel or a subclass such as ARMAX; got {model!r}."
        )
    check_choice(ic, "ic", (*CRITERIA, "holdout"))
    check_choice(search, "search", ("stepwise", "exhaustive"))
    dataset = single_output(read_dataset(endog, exog))
    refuse_constant(dataset)
    given = (max_ar, max_exog_lags, max_delay, max_denominator, max_noise_ar, max_ma)
    space = _space(model, dataset, dict(zip(_DEFAULTS, given)), min_delay, period, max_seasonal)
    rows = max(space.hold_back, check_count(hold_back or 0, "hold_back"))
    shared = {"diff": diff, "trend": trend, "hold_back": rows}
    model(dataset, exog_lags=[], **shared)  # What is wrong with every candidate is an error.
    tail = max(round(check_fraction(holdout, "holdout") * len(dataset)), 2), horizon
    tournament = _Tournament(
        space, ic, (model, dataset, shared, tail if ic == "holdout" else None), n_jobs
    )
    if search == "exhaustive":
        tournament.enter(space.grid(), None)
    else:
        tournament.enter(space.first(_guess_delays(dataset, space, shared)), None)
        tournament.climb()
    winner = tournament.leader()
    if (status := tournament.rows[winner]["status"]) != "ok":
        raise DataError(f"No candidate could be fitted. The first was {status}")
    spec = {**space.keywords(winner), "diff": diff, "trend": trend}
    with collected():
        best = _warm_fit(model(dataset, **spec), tournament.values[winner])
    best._fit.announce()
    return OrderSelection(tournament.table(), best, spec, rows, ic)


def _space(
    model: Any,
    dataset: Dataset,
    given: dict[str, int | None],
    min_delay: int,
    period: int | None,
    max_seasonal: int,
) -> Space:
    """The bounds of the search, with defaults that leave a short sample most of its rows."""
    keywords = list(inspect.signature(model).parameters)
    bounds = {
        "min_delay": check_count(min_delay, "min_delay", 0, 1_000),
        "seasonal": check_count(max_seasonal, "max_seasonal", 0, 10),
    }
    static = not {"ar", "denominator"} & set(keywords)
    for key, value in given.items():
        if value and key not in (*keywords, "delay"):
            raise SpecificationError(f"{model.__name__} has no {key}, so max_{key} does not apply.")
        default = min(12 if static and key == "exog_lags" else _DEFAULTS[key], len(dataset) // 12)
        low = bounds["min_delay"] if key == "delay" else int(key == "exog_lags")
        value = max(default, 1) + low * (key == "delay") if value is None else value
        bounds[key] = check_count(value, f"max_{key}", low, 1_000)
    season = 0 if period is None else check_count(period, "period", 2, 2_000)
    return Space(dataset.inputs, keywords, bounds, season)
