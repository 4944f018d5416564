"""A polynomial model without data."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from numbers import Real
from typing import Any, Literal

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import signal

from ..core import residual_moments as theory
from ..core.autoregression import Autoregression
from ..core.linalg import Array
from ..core.polynomials import ONE, Operator, convolve
from ..core.specification import Specification
from ..data.dataset import Dataset
from ..data.differences import read_differences
from ..data.newdata import inputs_alone, other_sample
from ..data.timeline import MAX_STEPS, Timeline
from ..exceptions import DataError, SpecificationError
from ..io.saved_format import sealed, upgraded
from ..state.scalar_fit import ScalarFit
from ..tools.aliases import Data, Order, Polynomials, Residuals, Seed
from ..tools.arguments import check_choice, check_count
from ..tools.optional import require
from . import state_space
from .state_space import StateSpace, pad


def _numbers(values: Any, name: str) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise SpecificationError(f"{name} must hold real numbers; got {values!r}.") from error
    if not np.isfinite(array).all():
        raise SpecificationError(f"{name} must be finite; got {values!r}.")
    return array


def _coefficients(values: Any, name: str, monic: bool = True) -> Array:
    coef = np.atleast_1d(_numbers(1.0 if values is None else values, name))
    if coef.ndim != 1 or not len(coef) or (monic and coef[0] != 1):
        start = ", starting with 1, such as [1, -0.5]" if monic else ""
        raise SpecificationError(f"{name} must list coefficients from lag 0 up{start}: {values!r}.")
    coef.flags.writeable = False
    return coef


def _by_input(values: Any) -> dict[str, Any]:
    if isinstance(values, Mapping):
        return {str(name): coef for name, coef in values.items()}
    return {} if values is None else {"x1": values}


def _lags(coef: Array, first: int = 1) -> list[int]:
    return [lag for lag in range(first, len(coef)) if coef[lag] or lag == len(coef) - 1]


def _product(*factors: Array) -> Array:
    return reduce(np.convolve, factors, ONE)


def _sample_time(dt: Any) -> float:
    """``dt`` if it is positive. To SciPy and python-control, True is an unspecified one."""
    if not (isinstance(dt, Real) and 0 < float(dt) < np.inf):
        raise SpecificationError(
            f"dt must be a positive number, the time between two rows; got {dt!r}. The process "
            "is discrete, and has no continuous form."
        )
    return True if dt is True else float(dt)


def _survives_product(*factors: Array) -> bool:
    """Whether multiplying denominators out leaves their slowest pole where it was."""
    poles = Operator(*factors)
    if len(poles.factors) < 2:
        return True
    radius = poles.radius()
    # Within 1% of its time constant; on the unit circle, within the rounding of a double root.
    return abs(Operator(poles.coef).radius() - radius) < 0.01 * abs(1 - radius) + 1e-7


class ARMAXProcess:
    """
    The process A(L) Δy = trend + Σ B(L)/F(L) Δx + C(L)/D(L) e, with known coefficients.

    It is immutable. Coefficients run from lag 0 up, in the signs of the equation.

    Parameters
    ----------
    A, C, D : array_like, optional
        Polynomials that start with 1. The default is 1.
    B, F : array_like or dict, optional
        Numerators and denominators by input name. A plain sequence is the one input ``x1``.
    sigma2 : float
        The variance of e.
    diff : int or sequence of int
        Δ, as in the models.
    trend : sequence of float
        The constant and, if there are two values, the slope in time.

    Examples
    --------
    >>> from armaxstats import ARMAXProcess
    >>> process = ARMAXProcess(A=[1, -1.5, 0.7], B=[0, 1, 0.5], C=[1, -1, 0.2])
    >>> y = process.simulate(exog=[1, -1, -1, 1, 1, -1], rng=0)
    >>> len(process.residuals(y, [1, -1, -1, 1, 1, -1]))
    4
    """

    __slots__ = ("A", "C", "D", "_B", "_F", "_params", "_spec", "diff", "sigma2", "trend")
    A: Array
    C: Array
    D: Array
    sigma2: float
    diff: tuple[int, ...]
    trend: tuple[float, ...]
    _B: dict[str, Array]
    _F: dict[str, Array]
    _params: Array
    _spec: Specification

    def __init__(
        self,
        A: npt.ArrayLike | None = None,
        B: Polynomials | None = None,
        C: npt.ArrayLike | None = None,
        D: npt.ArrayLike | None = None,
        F: Polynomials | None = None,
        sigma2: float = 1.0,
        *,
        diff: Order = 0,
        trend: npt.ArrayLike = (),
    ) -> None:
        a, c, d = (_coefficients(*pair) for pair in ((A, "A"), (C, "C"), (D, "D")))
        b = {name: _coefficients(coef, "B", False) for name, coef in _by_input(B).items()}
        poles = _by_input(F)
        if unknown := [name for name in poles if name not in b]:
            raise SpecificationError(f"F names {unknown[0]!r}, which B does not: B has {list(b)}.")
        f = {name: _coefficients(poles.get(name), "F") for name in b}
        variance, terms = _numbers(sigma2, "sigma2"), np.ravel(_numbers(trend, "trend"))
        if variance.size != 1 or variance.item() < 0:
            raise SpecificationError(f"sigma2 must be one number, not negative; got {sigma2!r}.")
        spec = Specification(
            list(b),
            ar=_lags(a),
            exog_lags={name: _lags(coef, 0) for name, coef in b.items()},
            denominator={name: _lags(coef) for name, coef in f.items()},
            noise_ar=_lags(d),
            ma=_lags(c),
            diff=read_differences(diff),
            trend=("n", "c", "ct")[check_count(len(terms), "The length of trend", 0, 2)],
        )
        parts = [terms, -a[_lags(a)]]
        for name in b:
            parts += [b[name][_lags(b[name], 0)], -f[name][_lags(f[name])]]
        params = np.concatenate([*parts, -d[_lags(d)], c[_lags(c)], variance.ravel()])
        values = (a, c, d, b, f, params, spec, spec.diff, variance.item(), tuple(terms.tolist()))
        names = ("A", "C", "D", "_B", "_F", "_params", "_spec", "diff", "sigma2", "trend")
        for name, value in zip(names, values):
            object.__setattr__(self, name, value)

    @property
    def B(self) -> dict[str, Array]:
        """The numerators, by input name."""
        return dict(self._B)

    @property
    def F(self) -> dict[str, Array]:
        """The denominators, by input name."""
        return dict(self._F)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("An ARMAXProcess is immutable. Make a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("An ARMAXProcess is immutable. Make a new one.")

    def _arguments(self) -> dict[str, Any]:
        return {
            "A": self.A.tolist(),
            "B": {name: coef.tolist() for name, coef in self._B.items()},
            "C": self.C.tolist(),
            "D": self.D.tolist(),
            "F": {name: coef.tolist() for name, coef in self._F.items()},
            "sigma2": self.sigma2,
            "diff": self.diff,
            "trend": self.trend,
        }

    def __getstate__(self) -> dict[str, Any]:
        return sealed({"arguments": self._arguments()})

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release pickled the arguments alone.
        ARMAXProcess.__init__(
            self, **(upgraded(state)["arguments"] if "format" in state else state)
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ARMAXProcess) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash((*self.A, *self.C, *self.D, self.sigma2))

    def __repr__(self) -> str:
        shown = {k: v for k, v in self._arguments().items() if v not in ([1.0], {}, ())}
        return f"ARMAXProcess({', '.join(f'{key}={value}' for key, value in shown.items())})"

    def _template(self) -> Dataset:
        """A data set with this process's columns and no rows."""
        inputs = list(self._B)
        named = inputs != [f"x{i + 1}" for i in range(len(inputs))]
        empty = Timeline(pd.RangeIndex(0), 1, True)
        return Dataset(np.zeros((1, 0)), np.zeros((len(inputs), 0)), ["y"], inputs, empty, named)

    def simulate(
        self, exog: Data | None = None, nobs: int | None = None, rng: Seed = None
    ) -> pd.Series:
        """
        Draw one realisation.

        The inputs are zero before the first row. The noise, and the effect of the constant,
        start in their stationary state if A and D are stable, and at rest otherwise.

        Parameters
        ----------
        exog : array_like, optional
            The inputs, matched by name if they have names.
        nobs : int, optional
            The number of rows, for a process without inputs.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        Series
            The output, on the index of ``exog``.
        """
        if exog is None and (self._B or nobs is None):
            wanted = f"exog, with the inputs {list(self._B)}" if self._B else "nobs"
            raise DataError(f"Say what to simulate: pass {wanted}.")
        if exog is None:
            index = pd.RangeIndex(check_count(nobs, "nobs", 1, MAX_STEPS))
            x = np.zeros((0, len(index)))
        else:
            x, index = inputs_alone(self._template(), exog)
            check_count(len(index), "The number of rows of exog", 0, MAX_STEPS)
            if nobs is not None and nobs != len(index):
                raise DataError(f"nobs is {nobs}, but exog has {len(index)} rows. Leave nobs out.")
        n, poles = len(index), Operator(self.A, self.D)
        stationary = poles.inside(1 - 1e-9)
        before = len(self.C) + poles.degree if stationary else 0
        shocks = np.sqrt(self.sigma2) * np.random.default_rng(rng).standard_normal(before + n)
        path = Autoregression(poles).colour(shocks) if stationary else poles.divide(shocks)
        drift = Operator(self.C).multiply(path)[before:]
        for number, (value, row) in enumerate(zip(self.trend, self._spec.trend_rows(0, n))):
            settled = stationary and number == 0
            drift += value / self.A.sum() if settled else Operator(self.A).divide(value * row)
        y = self._spec.delta.divide(drift)
        for name, values in zip(self._B, x):
            y += Operator(self.A, self._F[name]).divide(convolve(self._B[name], values))
        if not np.isfinite(y).all():
            raise SpecificationError("The process is unstable and overflows. Simulate fewer rows.")
        return pd.Series(y, index=index, name="y")

    def residuals(
        self,
        endog: Data,
        exog: Data | None = None,
        method: Residuals = "exact",
        *,
        presample: bool = False,
        discard: int | str = 0,
    ) -> pd.Series:
        """
        The residuals of data under this process.

        Parameters
        ----------
        endog, exog : array_like
            The output and the inputs.
        method, presample, discard
            As in `ARMAXResults.residuals`.

        Returns
        -------
        Series
        """
        dataset = other_sample(self._template(), endog, exog)
        params = np.append(
            self._params[self._spec.coefficients], 1.0
        )  # No residual depends on sigma2.
        return ScalarFit(self._spec, dataset, params).residuals(method, presample, discard)

    def _theory(self, function: Any, nobs: int, method: str) -> Array:
        check_choice(method, "method", ScalarFit.residual_methods)
        count = check_count(nobs, "nobs", 1, 10**12)
        values = self.sigma2 * function(self._spec, self._params, count, method)
        if not np.isfinite(values).all():
            raise SpecificationError("The variance overflows, as C is not invertible. Use 'exact'.")
        return values

    def residual_cov(self, nobs: int, method: Residuals = "exact") -> Array:
        """
        The covariance matrix of the residuals when this process is the true one.

        Parameters
        ----------
        nobs : int
            The number of residuals, at most 5,000. Presample values are left out.
        method : {"exact", "bc", "ds", "kalman"}
            The kind of residuals.

        Returns
        -------
        ndarray
            Shape (nobs, nobs): Knudsen (1997), equations 20 and 21, and theorem 1.
        """
        return self._theory(theory.residual_cov, nobs, method)

    def residual_moments(self, nobs: int, method: Residuals = "exact") -> pd.Series:
        """
        What the sample variance and lag-one autocorrelation of the residuals are expected to be.

        Parameters
        ----------
        nobs : int
            The number of residuals.
        method : {"exact", "bc", "ds", "kalman"}
            The kind of residuals.

        Returns
        -------
        Series
            ``variance``, ``autocovariance`` and ``autocorrelation``: a row of tables 1 and 2
            in Knudsen (1997).
        """
        variance, covariance = self._theory(theory.residual_moments, nobs, method)
        values = [variance, covariance, covariance / variance if variance else np.nan]
        return pd.Series(values, ["variance", "autocovariance", "autocorrelation"], name=method)

    def _numerators(self, *shared: Array) -> list[Array]:
        """Each input's numerator over the common denominator A·ΠF, times ``shared``."""
        return [
            _product(b, *shared, *(f for other, f in self._F.items() if other != name))
            for name, b in self._B.items()
        ]

    def to_statespace(
        self, form: Literal["innovations", "shift-register"] = "innovations"
    ) -> StateSpace:
        """
        The process in state-space form, without its trend.

        Parameters
        ----------
        form : {"innovations", "shift-register"}
            The companion form with a Kalman gain (Knudsen 1997, equations 25 to 28), or the
            noise-free form whose state lists past outputs and then past inputs.

        Returns
        -------
        StateSpace
            If there are several denominators, each has a block of the state in that form.
        """
        noisy = check_choice(form, "form", ("innovations", "shift-register")) == "innovations"
        extra = _product(self.D, self._spec.delta.coef)
        ratios = [(b, self._F[name]) for name, b in self._B.items()]
        own = sum(len(f) > 1 for f in self._F.values())
        bottoms = (self.A, extra if own else self.D) if noisy else (self.A,)
        if own + sum(len(bottom) > 1 for bottom in bottoms) > 1:
            if not noisy:
                return state_space.block_form(state_space.shift_register_form, self.A, ratios)
            # The noise enters as one more input, whose column of B is K.
            s = state_space.block_form(
                state_space.observer_form, self.A, [*ratios, (self.C, extra)]
            )
            return StateSpace(s.A, s.B[:, :-1], s.C, s.D[:, :-1], s.B[:, -1:])
        common = _product(self.A, *self._F.values())
        if not noisy:
            return state_space.shift_register_form(common, self._numerators())
        numerators = self._numerators(extra)
        length = max(map(len, numerators), default=1)
        inputs = np.array([pad(b, length) for b in numerators]).reshape(-1, length).T
        return state_space.innovations_form(
            _product(common, extra).reshape(-1, 1, 1),
            inputs[:, np.newaxis],
            _product(self.C, *self._F.values()).reshape(-1, 1, 1),
        )

    @classmethod
    def from_statespace(
        cls, A: Data, B: Data | None, C: Data, R1: Data, R2: Data, R12: Data | None = None
    ) -> ARMAXProcess:
        """
        The process of the steady-state Kalman predictor of a state-space model.

        The model is s[t+1] = A s[t] + B x[t] + w[t], y[t] = C s[t] + v[t].

        Parameters
        ----------
        A, B, C : array_like
            The system, with one output. B has a column for each input, or is None.
        R1, R2, R12 : array_like
            The covariance of w, the variance of v, and their covariance (zero by default).

        Returns
        -------
        ARMAXProcess
            Its polynomials have the degree of the state's length.
        """
        size = len(np.atleast_2d(_numbers(A, "A")))

        def matrix(values: Any, name: str, rows: int, columns: int) -> Array:
            array = _numbers(values, name)
            shaped = array.ndim < 2 or array.shape[0] == rows
            if not shaped or (array.size % rows if columns < 0 else array.size != rows * columns):
                raise SpecificationError(
                    f"{name} has shape {array.shape}; with {size} states and one output it needs "
                    f"{rows} rows and {'a column for each input' if columns < 0 else columns}."
                )
            return array.reshape(rows, columns)

        outputs, numerators, noise, sigma2 = state_space.kalman_polynomials(
            matrix(A, "A", size, size),
            np.zeros((size, 0)) if B is None else matrix(B, "B", size, -1),
            matrix(C, "C", 1, size),
            matrix(R1, "R1", size, size),
            matrix(R2, "R2", 1, 1),
            np.zeros((size, 1)) if R12 is None else matrix(R12, "R12", size, 1),
        )
        inputs = {f"x{number + 1}": coef for number, coef in enumerate(numerators)}
        return cls(outputs, inputs, noise, sigma2=sigma2)

    def _transfer_functions(self) -> list[tuple[Array, Array]]:
        """In powers of z: each input's transfer function, or the noise's if there is none."""
        pairs = [(b, _product(self.A, self._F[name])) for name, b in self._B.items()]
        functions = []
        for top, bottom in pairs or [(self.C, _product(self.A, self.D, self._spec.delta.coef))]:
            length = max(len(top), len(bottom))
            leading = np.trim_zeros(pad(top, length), "f")
            functions.append((leading if len(leading) else np.zeros(1), pad(bottom, length)))
        return functions

    def _needs_blocks(self) -> bool:
        """Whether a transfer function's denominator cannot be multiplied out."""
        return not all(_survives_product(self.A, f) for f in self._F.values() or [self.D])

    def _matrices(self) -> tuple[Any, ...]:
        """A, B, C and D of the response to the inputs, or to the noise if there is none."""
        s = self.to_statespace("shift-register" if self._B else "innovations")
        return (s.A, s.B, s.C, s.D) if self._B else (s.A, s.K, s.C, np.ones((1, 1)))

    def to_scipy(self, dt: float = 1.0) -> signal.dlti:
        """
        The response to the inputs (to the noise, if there is none) as a SciPy system.

        Parameters
        ----------
        dt : float
            The sample time, which is positive.

        Returns
        -------
        scipy.signal.dlti
            A transfer function; or a state-space system, if there are several inputs or if
            rounding would move a pole of the product A·F.
        """
        dt = _sample_time(dt)
        if len(self._B) > 1 or self._needs_blocks():
            return signal.dlti(*self._matrices(), dt=dt)
        top, bottom = self._transfer_functions()[0]
        # The constructor would drop a numerator that is merely in small units.
        system = signal.dlti(1.0, bottom, dt=dt)
        system.num = top
        return system

    def to_control(self, dt: float = 1.0) -> Any:
        """
        The response to the inputs (to the noise, if there is none) for python-control.

        Parameters
        ----------
        dt : float
            The sample time, which is positive.

        Returns
        -------
        control.TransferFunction
            With one column for each input. It is a ``control.StateSpace`` if rounding would
            move a pole of a product A·F.
        """
        dt, control = _sample_time(dt), require("control", "control")
        if self._needs_blocks():
            return control.StateSpace(*self._matrices(), dt)
        tops, bottoms = zip(*self._transfer_functions())
        return control.TransferFunction([list(tops)], [list(bottoms)], dt)


def process_at(spec: Specification, params: Array) -> ARMAXProcess:
    """The process of a specification at given parameters."""
    return ARMAXProcess(
        spec.ar.operator(params).coef,
        {item.name: item.numerator(params) for item in spec.inputs},
        spec.ma.operator(params).coef,
        spec.noise_ar.operator(params).coef,
        {item.name: item.denominator.operator(params).coef for item in spec.inputs},
        params[spec.sigma2],
        diff=spec.diff,
        trend=params[spec.trend_index],
    )
