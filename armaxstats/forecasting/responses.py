"""How the output responds to its inputs and to the noise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..alerts import UnitRootWarning, warn
from ..core.kalman import Dynamics
from ..core.linalg import Array
from ..core.polynomials import Operator, convolve
from ..core.spec import Input
from ..estimation.covariance import directional
from ..exceptions import SpecificationError, check_count, check_fraction
from ..fitted import Fitted
from ..scalar import ScalarFit
from .phase import continuous_phase

MAX_RESPONSE = 10**6
#: With their bands and the work behind those, more points than this do not fit in 4 GB.
MAX_POINTS = 10**7


def check_points(points: Any, name: str, curves: int) -> int:
    """The number of steps or frequencies of each of ``curves`` responses, within the limits."""
    count = check_count(points, name, 0, MAX_RESPONSE)
    check_count(count * curves, f"{name} times the {curves} responses", 0, MAX_POINTS)
    return count


def with_bands(
    fit: Fitted, function: Callable[[Array], Array], name: str, alpha: float, index: pd.Index
) -> pd.DataFrame:
    """A function of the parameters, with standard errors and bands by the delta method."""
    width = stats.norm.isf(check_fraction(alpha) / 2)
    fit.warn_of_feedback()
    deviations = fit.deviations
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        value = function(fit.params).ravel()
        variance = np.zeros(len(value))
        for row in deviations:  # One at a time, so that memory does not grow with the parameters.
            variance += directional(function, fit.params, row[np.newaxis]).ravel() ** 2
        se = np.sqrt(variance)
        bands = {"lower": value - width * se, "upper": value + width * se}
    return pd.DataFrame({name: value, "se": se, **bands}, index=index)


class Responses:
    """Dynamic multipliers, gains and frequency responses."""

    _fit: ScalarFit

    def _transfers(self, params: Array) -> list[tuple[Array, Operator]]:
        """B and A·F for each input. Δ acts on both sides, so it cancels."""
        spec = self._fit.spec
        if not spec.inputs:
            raise SpecificationError("The model has no inputs. Use impulse_responses.")
        outputs = spec.ar.operator(params)
        return [
            (i.numerator(params), outputs * i.denominator.operator(params)) for i in spec.inputs
        ]

    def _by_input(self, values: Any, name: str) -> pd.MultiIndex:
        return pd.MultiIndex.from_product([self._fit.dataset.inputs, values], names=["input", name])

    def input_response(
        self, steps: int = 20, cumulative: bool = False, alpha: float = 0.05
    ) -> pd.DataFrame:
        """
        The response of the output to a unit pulse in each input: the dynamic multipliers.

        Parameters
        ----------
        steps : int
            The last lag.
        cumulative : bool
            Give the response to a unit step instead.
        alpha : float
            The bands have the level 1 − alpha.

        Returns
        -------
        DataFrame
            ``response``, ``se``, ``lower`` and ``upper``, by input and lag 0..steps.
        """
        count = check_points(steps, "steps", len(self._fit.spec.inputs)) + 1
        signal = np.ones(count) if cumulative else np.eye(1, count)[0]

        def response(params: Array) -> Array:
            return np.array([a.divide(convolve(b, signal)) for b, a in self._transfers(params)])

        return with_bands(
            self._fit, response, "response", alpha, self._by_input(range(count), "lag")
        )

    def long_run_gain(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        The lasting change of the output after a unit step in each input.

        An unstable or integrating response has none. That is an error if it holds for every
        input, and otherwise a NaN with a warning.

        Parameters
        ----------
        alpha : float
            The bands have the level 1 − alpha.

        Returns
        -------
        DataFrame
            ``gain``, ``se``, ``lower`` and ``upper`` for each input.
        """
        fit = self._fit

        def gain(params: Array) -> Array:
            return np.array([b.sum() / a.coef.sum() for b, a in self._transfers(params)])

        def settles(item: Input) -> bool:
            return not (fit.on_circle(fit.spec.ar) or fit.on_circle(item.denominator))

        endless = [item.name for item in fit.spec.inputs if not settles(item)]
        message = (
            f"There is no long-run gain for {', '.join(map(repr, endless))}: the model is unstable "
            "or integrating, so the step response never settles. Use input_response."
        )
        if endless and len(endless) == len(fit.spec.inputs):
            raise SpecificationError(message)
        frame = with_bands(fit, gain, "gain", alpha, pd.Index(fit.dataset.inputs, name="input"))
        if endless:
            warn(message, UnitRootWarning)
            frame.loc[endless] = np.nan
        return frame

    def frequency_response(self, frequencies: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """
        The gain and the phase of each input's transfer function.

        Parameters
        ----------
        frequencies : array_like, optional
            In radians per sample, from 0 to π. The default is 200, evenly spaced in logarithm.
        alpha : float
            The bands have the level 1 − alpha.

        Returns
        -------
        DataFrame
            ``magnitude`` and ``phase`` (radians), each with its ``_se``, ``_lower`` and
            ``_upper``, by input and frequency. The phase is continuous from frequency 0,
            whichever frequencies are asked for.
        """
        default = np.geomspace(np.pi / 500, np.pi, 200)
        omega = default if frequencies is None else np.atleast_1d(np.asarray(frequencies, float))
        if omega.ndim != 1 or not ((omega >= 0) & (omega <= np.pi + 1e-12)).all():
            raise SpecificationError("frequencies must be radians per sample, from 0 to pi.")
        check_points(len(omega), "The number of frequencies", len(self._fit.spec.inputs))
        shift = np.exp(-1j * omega)

        def transfer(params: Array) -> Array:
            pairs = self._transfers(params)
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.array(
                    [np.polyval(b[::-1], shift) / np.polyval(a.coef[::-1], shift) for b, a in pairs]
                )

        center, index = transfer(self._fit.params), self._by_input(omega, "frequency")
        fitted = zip(self._transfers(self._fit.params), center)
        phase = np.array([continuous_phase(b, a, omega, values) for (b, a), values in fitted])
        parts: dict[str, Callable[[Array], Array]] = {
            "magnitude": lambda params: np.abs(transfer(params)),
            "phase": lambda params: phase + np.angle(transfer(params) * center.conj()),
        }
        frames = [
            with_bands(self._fit, function, name, alpha, index).rename(
                columns={column: f"{name}_{column}" for column in ("se", "lower", "upper")}
            )
            for name, function in parts.items()
        ]
        frames[0]["magnitude_lower"] = frames[0]["magnitude_lower"].clip(lower=0)
        return pd.concat(frames, axis=1)

    def impulse_responses(
        self, steps: int = 1, *, orthogonalized: bool = False, cumulative: bool = False
    ) -> pd.Series:
        """
        The response of the output, in its own units, to one unit of noise.

        Parameters
        ----------
        steps : int
            The last lag.
        orthogonalized : bool
            Use a shock of one standard deviation instead.
        cumulative : bool
            Give the running sum.

        Returns
        -------
        Series
            By lag 0..steps.
        """
        fit, count = self._fit, check_count(steps, "steps", 0, MAX_RESPONSE) + 1
        fit.warn_of_feedback()
        response = Dynamics(fit.spec, fit.params).impulse(count)
        response = response * np.sqrt(fit.params[-1]) if orthogonalized else response
        response = response.cumsum() if cumulative else response
        return pd.Series(response, pd.RangeIndex(count, name="lag"), name=fit.dataset.outputs[0])
