"""A model at given parameters, with its data: the state behind every results object."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
import pandas as pd
from scipy import stats

from ..core.constraints import Ties
from ..core.forecast_origin import Origin
from ..core.linalg import Array, regress
from ..core.specification import BaseSpecification
from ..data.dataset import Dataset
from ..data.known_terms import on_timeline
from ..data.labels import label_text
from ..estimation.covariance import (
    KERNELS,
    Covariance,
    Curvature,
    directional,
    newey_west_lags,
    square_root,
)
from ..estimation.settings import SETTINGS
from ..exceptions import (
    ARMAXWarning,
    ConvergenceWarning,
    IdentificationWarning,
    SpecificationError,
    UnitRootWarning,
    warn,
)
from ..tools.arguments import check_choice, check_count, check_flag

F = TypeVar("F", bound="BaseFit")

EXPLOSIVE = (
    "A is unstable, so a pure simulation of this length explodes. Compare k-step predictions "
    "instead: pass horizon=k."
)
#: The growth over a sample at which a simulation loses its digits, and at which errors overflow.
_EXPLODES, _OVERFLOWS = 1e9, 1e100


@dataclass(eq=False)
class BaseFit(ABC):
    """
    What models with one output and with several have in common. Everything is lazy.

    Arrays over time are (outputs, rows). ``method`` is None if the parameters were given;
    ``estimated`` says whether they were estimated on these very data. The first ``burn``
    modelled rows inform the state but are not reported, which is how ``extend`` works.
    ``estimation_size`` is ``size`` on the data that the covariance comes from, if those are others.
    """

    spec: BaseSpecification
    dataset: Dataset
    params: Array
    fixed: tuple[int, ...] = ()
    method: str | None = None
    estimated: bool = False
    cov_type: str = "oim"
    retvals: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    burn: int = 0
    use_t: bool = False
    cov_kwds: dict[str, Any] = field(default_factory=dict)
    ties: Ties | None = None
    estimation_size: Sequence[int] | None = None

    residual_methods: ClassVar[tuple[str, ...]]
    #: The lazy values that stand in for the data once those are removed.
    OUTLIVE_DATA: ClassVar = (
        *("nobs", "llf", "mse", "n_startup", "span", "notes", "explained"),
        *("covariance", "origin", "origin_sensitivities"),
    )

    def __post_init__(self) -> None:
        self.spec = on_timeline(self.spec, self.dataset.timeline)

    @property
    def y(self) -> Array:
        """The outputs as they are modelled."""
        return self.spec.transform.forward(self.dataset.y)

    def in_units(self, mean: Array, variance: Array, biasadj: bool | None = None) -> Array:
        """Predictions in the output's units, from their distribution on the model's scale."""
        biasadj = self.spec.keywords.get("biasadj", False) if biasadj is None else biasadj
        return self.spec.transform.point(mean, variance, check_flag(biasadj, "biasadj"))

    @cached_property
    def log_slopes(self) -> Array:
        """Each modelled row's term of the transform's Jacobian."""
        if self.spec.transform.power is None:
            return np.broadcast_to(0.0, self.sample.n)
        terms = self.spec.transform.log_slopes(self.dataset.y[0, self.spec.first :])
        return np.where(self.sample.counted, terms, 0.0)

    @property
    def llf_terms(self) -> Array:
        """Each reported row's term of the log-likelihood."""
        return (self.innovations[1] + self.log_slopes)[self.burn :]

    @cached_property
    @abstractmethod
    def sample(self) -> Any:
        """The specification's view of the data."""

    @abstractmethod
    def evaluate(self, params: Array) -> Any:
        """The exact likelihood at ``params``."""

    @abstractmethod
    def roots(self, which: Literal["ar", "ma"]) -> Array:
        """The zeros in z = 1/L of the autoregressive polynomials, or of C."""

    @abstractmethod
    def ma_inside(self, radius: float) -> bool:
        """Whether every zero of C is inside the circle of this radius."""

    @abstractmethod
    def noise_covariance(self) -> Array:
        """The covariance (outputs, outputs) of e."""

    @abstractmethod
    def information_rows(self, free: Array) -> Array:
        """Rows whose Gram matrix is the Gauss-Newton information of the free parameters."""

    @abstractmethod
    def innovations_at(self, params: Array) -> tuple[Array, Array]:
        """The scaled one-step errors, and each modelled row's log-likelihood."""

    @abstractmethod
    def smoothed(self, method: str) -> tuple[Array, int]:
        """The residuals of a method other than "kalman", and how many precede the sample."""

    @abstractmethod
    def predictions(self, horizon: int) -> tuple[Array, Array]:
        """Predictions of the modelled rows from ``horizon`` rows back; variances for 1."""

    @abstractmethod
    def origin_at(self, position: int) -> Origin:
        """The state before the row at ``position``."""

    @abstractmethod
    def forecast(self, params: Array, origin: Origin, x: Array) -> tuple[Array, Array]:
        """The means and variances of the outputs after an origin."""

    @abstractmethod
    def draw(self, origin: Origin, x: Array, count: int, rng: np.random.Generator) -> Array:
        """Random continuations (count, outputs, steps) of an origin."""

    @abstractmethod
    def simulation_basis(self) -> tuple[Array, Array]:
        """A noise-free simulation (m, n) of the modelled rows, and the free responses (k, m, n)."""

    @abstractmethod
    def input_responses(self, params: Array, count: int, cumulative: bool) -> Array:
        """The pulse or step responses, by input, output and lag."""

    @abstractmethod
    def gains(self, params: Array) -> Array:
        """The long-run gains, by input and output."""

    def unsettled_inputs(self) -> list[str]:
        """The inputs whose step response never settles."""
        return (
            [] if self.spec.ar_inside(self.params, self.unit_root_radius) else self.dataset.inputs
        )

    @abstractmethod
    def transient_rows(self, n: int) -> int:
        """How many of n direct-start errors the start distorts."""

    @abstractmethod
    def lags_without_pairs(self) -> list[str]:
        """The estimated lags of A, D and C that no pair of observed rows informs."""

    @abstractmethod
    def structure_warnings(self) -> Iterator[tuple[str, type[ARMAXWarning]]]:
        """What ``warnings`` has to say about this kind of model alone."""

    def warnings(self) -> Iterator[tuple[str, type[ARMAXWarning]]]:
        """Messages about the estimates, each with its class of warning."""
        if not self.retvals.get("converged", True):
            message = (
                f"The fit did not converge: {self.retvals['message']}. Raise maxiter, try more "
                "starts, or lower the orders."
            )
            yield message, ConvergenceWarning
        if self.estimated and (names := self.lags_without_pairs()):
            message = (
                "No two of the rows in use are as far apart as the lag of "
                f"{', '.join(map(repr, names))}, so the data say nothing about it and its estimate "
                "is arbitrary. Drop that lag, hold it with fixed, or use more rows."
            )
            yield message, IdentificationWarning
        if not self.ma_inside(self.unit_root_radius):
            message = (
                "C (ma) has a zero on or outside the unit circle, so its standard errors mean "
                f"little. {self.invertibility_advice} This is common in short samples."
            )
            yield message, UnitRootWarning
        yield from self.structure_warnings()

    @property
    def invertibility_advice(self) -> str:
        """What to do about a zero of C on the unit circle."""
        if self.spec.diff:
            return "Difference less, or lower ma."
        return "Lower ma; or, if you differenced the data yourself, pass their levels."

    @cached_property
    @abstractmethod
    def noise_information(self) -> float:
        """The information, in rows, about the least determined combination of C and D."""

    def free_run(self) -> Array:
        """The noise-free simulation of the modelled rows, from the initial state that fits best."""
        if not self.spec.ar_inside(self.params, _EXPLODES ** (1 / self.sample.n)):
            raise SpecificationError(EXPLOSIVE)
        (run, free), y = self.simulation_basis(), self.y[:, self.spec.first :]
        spread = np.nanstd(y, axis=1, keepdims=True)  # Outputs in different units count alike.
        scaled = np.concatenate([free, [y - run]]) / np.where(spread > 0, spread, 1.0)
        weights = regress(scaled[:, np.isfinite(y)])[0]
        return run + np.tensordot(weights, free, 1)

    @cached_property
    def notes(self) -> list[str]:
        """The messages of the ``warnings``."""
        return [message for message, _ in self.warnings()]

    def output_lags(self) -> dict[str, int]:
        """The inputs that are made from an output, each with the rows that it lags behind."""
        made = {} if self.dataset.formula is None else self.dataset.formula.output_delays
        lags = {item.name: item.lags[0] for item in self.spec.inputs if item.lags}
        made = {**self.dataset.copies_of_outputs, **made}
        return {name: delay + lags[name] for name, delay in made.items() if name in lags}

    def refuse_lookahead(self, steps: int) -> None:
        """Refuse to predict so far ahead that an input holds the outputs which are predicted."""
        formula = self.dataset.formula
        for name, lag in self.output_lags().items():
            message = (
                f"The input {name!r} is made from the output, so predicting more than "
                f"{max(lag, 0)} rows ahead would read the outputs that are to be predicted. "
                "Give the output's lags as ar= instead."
            )
            if steps > lag and formula is not None and name in formula.output_delays:
                raise SpecificationError(message)
            if steps > lag:  # The user may have filled such a column with forecasts.
                warn(message, ARMAXWarning)

    def warn_of_lagged_outputs(self) -> None:
        """Warn that responses leave out the path through any input that is made from an output."""
        if names := list(self.output_lags()):
            warn(
                f"The input {names[0]!r} is made from the output, but responses and gains hold it "
                "fixed. Give the output's lags as ar= instead.",
                ARMAXWarning,
            )

    def issue_warnings(self) -> None:
        """Issue the warnings of a new fit."""
        for message, category in self.warnings():
            warn(message, category)

    @property
    def singular_advice(self) -> str:
        """What to do about a singular information matrix."""
        return "Lower the orders, or drop an input."

    @property
    def unit_root_radius(self) -> float:
        """The modulus from which this many rows cannot tell a zero from the unit circle."""
        return 1 - max(SETTINGS.unit_root_decay / len(self.dataset), 2 * (1 - SETTINGS.edge))

    @property
    def delays(self) -> Array:
        """How many rows each input takes to have an effect."""
        return np.array([min(item.lags, default=10**9) for item in self.spec.inputs])

    def wrap(self, values: Array, index: pd.Index, name: str | None = None) -> Any:
        """An array over time as the pandas object that users get."""
        return pd.DataFrame(values.T.copy(), index=index, columns=self.dataset.outputs)

    def require_data(self) -> None:
        """Refuse work that needs the data after ``remove_data``."""
        self.dataset.require_rows()

    def require_estimate(self, what: str) -> None:
        """Refuse work that has to repeat the fit, unless the parameters come from these rows."""
        self.require_data()
        if not self.estimated:
            raise SpecificationError(
                f"{what} needs parameters that were estimated on these very rows. Use the results "
                "of fit, or pass refit=True to append or apply."
            )

    @cached_property
    def point(self) -> Any:
        """The exact likelihood at the parameters."""
        return self.evaluate(self.params)

    def score_at(self, params: Array) -> Array:
        """The gradient of the log-likelihood."""
        return self.evaluate(params).score()

    def reparameterize(self, params: Array) -> tuple[Array, Array]:
        """The coordinates in which the covariance is differenced; by default the plain ones."""
        return params, np.zeros(len(params))

    def loglikes_at(self, params: Array) -> Array | None:
        """The log-likelihood at each row, if it is quicker to have many than a few scores."""
        return None

    @property
    def linear(self) -> Collection[int]:
        """The parameters in which the log-likelihood is quadratic, given the others."""
        return ()

    @property
    def is_regression(self) -> bool:
        """Whether this is the optimum of a regression with white errors."""
        return False

    def regression_scores(self, axes: Array) -> Array:
        """The slopes (axes, n) of such a regression's terms."""
        return directional(self.terms_at, self.params, axes)

    def terms_at(self, params: Array) -> Array:
        """Each modelled row's term of the log-likelihood."""
        return self.innovations_at(params)[1]

    @cached_property
    def innovations(self) -> tuple[Array, Array]:
        """``innovations_at`` the parameters."""
        return self.innovations_at(self.params)

    @cached_property
    def one_step(self) -> tuple[Array, Array]:
        """One-step predictions of the modelled rows, and their variances."""
        return self.predictions(1)

    @property
    def first(self) -> int:
        """The position of the first reported row."""
        return self.spec.first + self.burn

    @property
    def index(self) -> pd.Index:
        """The labels of the reported rows."""
        self.require_data()
        return self.dataset.timeline.index[self.first :]

    @cached_property
    def span(self) -> list[str]:
        """The first and the last reported label, as text."""
        return [label_text(self.index[0]), label_text(self.index[-1])]

    @cached_property
    def nobs(self) -> int:
        """The number of rows in the likelihood."""
        if self.burn:
            return int(np.isfinite(self.innovations[0][0, self.burn :]).sum())
        return int(self.point.nobs)

    @cached_property
    def llf(self) -> float:
        """The exact log-likelihood."""
        if self.burn:
            return float(self.llf_terms.sum())
        return float(self.point.loglike() + self.log_slopes.sum())

    @cached_property
    def errors(self) -> Array:
        """The outputs less their one-step predictions, on the reported rows."""
        return (self.dataset.y[:, self.spec.first :] - self.in_units(*self.one_step))[
            :, self.burn :
        ]

    @cached_property
    def mse(self) -> float:
        """The mean squared one-step error, summed over the outputs."""
        self.require_data()
        return float(np.nanmean((self.errors**2).sum(axis=0)))

    @cached_property
    def explained(self) -> list[float] | None:
        """R² and the adjusted R² of Δy, if there is one output and they are known."""
        return None

    @property
    def has_noise_filter(self) -> bool:
        """Whether there is a C or a D, without which every method is least squares."""
        return any(self.spec.keywords.get(name) for name in ("ma", "noise_ar"))

    @cached_property
    def n_startup(self) -> int:
        """The number of start-up values that are fitted beside the parameters."""
        return 0

    @cached_property
    def free(self) -> Array:
        """The positions of the parameters that are neither held fixed nor tied to others."""
        tied = self.ties.tied.tolist() if self.ties else []
        return np.delete(np.arange(len(self.params)), [*self.fixed, *tied])

    @property
    def held(self) -> dict[int, float]:
        """The values of the fixed parameters, by position."""
        return {j: float(self.params[j]) for j in self.fixed}

    @property
    def df_model(self) -> int:
        """The number of free parameters, with the variance, the fitted start-up and any λ."""
        return len(self.free) + self.n_startup + (self.spec.keywords.get("boxcox") == "auto")

    @property
    def size(self) -> tuple[int, int]:
        """The numbers n of observed values and k of fitted ones, the variance aside."""
        count = int((self.free < self.spec.n_coefficients).sum()) + self.n_startup
        return self.nobs * len(self.dataset.outputs), count

    @property
    def df_t(self) -> int:
        """The degrees of freedom n − k of t and F."""
        values, count = self.estimation_size or self.size
        return max(values - count, 1)

    def inflation(self, use_t: bool | None = None) -> float:
        """What ``covariance`` is multiplied by: n/(n − k) under t and F, or if HAC asks for it."""
        if (self.use_t if use_t is None else use_t) or self.cov_kwds.get("use_correction"):
            return (self.estimation_size or self.size)[0] / self.df_t
        return 1.0

    @property
    def distribution(self) -> Any:
        """The distribution of an estimate's error over its standard error."""
        return stats.t(self.df_t) if self.use_t else stats.norm

    @property
    def hac_lags(self) -> int:
        """The last lag at which the covariance allows the scores to be correlated."""
        lags = self.cov_kwds.get("maxlags", 0)
        rows = (self.estimation_size or self.size)[0] // len(self.dataset.outputs)
        return newey_west_lags(rows) if lags is None else lags

    @cached_property
    def curvature(self) -> Curvature:
        """The second derivatives of the likelihood in the free parameters."""
        self.sample.check_memory(self.point.covariance_series(len(self.free)), "The covariance")
        return Curvature(self, self.free, self.ties)

    def _covariance_kind(self) -> str:
        return self.cov_type

    @cached_property
    def covariance(self) -> Covariance:
        """The covariance of the parameters, before any ``inflation``."""
        condition = self.curvature.condition(self.spec.constants, self.spec.polynomials())
        noisy = self._covariance_kind() == self.cov_type
        kernel = self.cov_kwds.get("kernel", "bartlett")
        weights = KERNELS[kernel](self.hac_lags) if isinstance(kernel, str) else np.array(kernel)
        covariance = self.curvature.covariance(self.cov_type, condition, noisy, weights)
        if (message := self.covariance_warning(covariance)) is not None:
            warn(message, IdentificationWarning)
        return covariance

    @property
    def standard_errors(self) -> Array:
        """Those of the parameters, with NaN for the fixed ones."""
        errors = np.sqrt(self.inflation() * self.covariance.matrix.diagonal())
        errors[list(self.fixed)] = np.nan
        return errors

    def covariance_warning(self, covariance: Covariance) -> str | None:
        """What is wrong with a covariance, if anything."""
        if covariance.condition > SETTINGS.singular:
            return (
                "The information matrix is singular: the data do not determine some combination "
                f"of the parameters, and standard errors mean little. {self.singular_advice}"
            )
        if covariance.kind not in (self.cov_type, self._covariance_kind()):
            return (
                f"The {self.cov_type!r} information is not positive definite, because the "
                "parameters are not at an interior maximum of the exact likelihood. Standard "
                "errors are of the type 'gauss-newton' instead."
            )
        return None

    @cached_property
    def cov_factor(self) -> Array:
        """Uncorrelated changes of the parameters (rows), of one uninflated standard error."""
        return square_root(self.covariance.matrix)

    @cached_property
    def origin(self) -> Origin:
        """The state after the last row."""
        return self.origin_at(len(self.dataset))

    @cached_property
    def origin_sensitivities(self) -> Array:
        """How ``origin.flatten(params)`` moves with each of the ``cov_factor``."""

        def flat(params: Array) -> Array:
            return replace(self, params=params).origin.flatten(params)

        slopes = directional(flat, self.params, self.cov_factor)
        return slopes.reshape(-1, len(self.origin.flatten(self.params)))

    def with_data(self: F, dataset: Dataset, burn: int = 0) -> F:
        """The same parameters, with their covariance, on other data."""
        size = self.estimation_size or self.size
        other = replace(self, dataset=dataset, estimated=False, burn=burn, estimation_size=size)
        other.covariance = self.covariance
        return other

    def continued(self: F, dataset: Dataset) -> F:
        """The fit on a sample that has grown, with nothing fitted to the new rows."""
        return replace(self, dataset=dataset, estimated=False, burn=0)

    def without_data(self: F) -> F:
        """A copy that keeps just the last rows, and what was computed from the others."""
        # Continuing the calendar can take two labels: the last may fall on a clock change.
        small = replace(self, dataset=self.dataset.tail(max(self.spec.memory, 2)))
        vars(small).update({name: getattr(self, name) for name in self.OUTLIVE_DATA})
        return small

    def residual_values(self, method: str) -> tuple[Array, int]:
        """The residuals up to the last row, and how many of them precede the sample."""
        if check_choice(method, "The residual method", self.residual_methods) == "kalman":
            values, presample = self.innovations[0], 0
        elif method == "ds" and not self.ma_inside(_OVERFLOWS ** (1 / self.sample.n)):
            raise SpecificationError(
                "The direct-start errors overflow, because C has a zero outside the unit circle. "
                "Use the 'exact' residuals, which hold for any C."
            )
        else:
            values, presample = self.smoothed(method)
        return (values[:, -len(self.index) :], 0) if self.burn else (values, presample)

    def residuals(self, method: str, presample: bool, discard: int | str) -> Any:
        """The labelled residuals."""
        values, before = self.residual_values(method)
        count = values.shape[1] - before
        if not check_flag(presample, "presample"):
            values, index = values[:, before:], self.index[-count:]
        elif method in ("ds", "kalman"):
            raise SpecificationError(
                f"{method!r} has no residuals before the first row. Use presample=True with "
                "'exact' or 'bc'."
            )
        else:
            index = pd.RangeIndex(-before, count)
        if isinstance(discard, str):
            check_choice(discard, "discard, if not a count,", ("auto",))
            discard = max(self.transient_rows(count + self.burn) - self.burn, 0)
            discard += before if presample else 0
        if check_count(discard, "discard") >= len(index):
            raise SpecificationError(
                f"Discarding {discard} of {len(index)} residuals leaves none. Discard fewer, or "
                "use the 'exact' residuals, which have no transient."
            )
        return self.wrap(values[:, int(discard) :], index[int(discard) :], method)


class FitHolder:
    """What the mixins of a results class can rely on."""

    _fit: BaseFit
