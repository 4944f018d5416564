"""How the output responds to its inputs and to the noise."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import signal

from ..core.kalman import Dynamics
from ..core.linalg import Array
from ..exceptions import SpecificationError, UnitRootWarning, warn
from ..inference.delta_method import with_bands
from ..inference.profile import Limits, limits_by
from ..state.base_fit import FitHolder
from ..state.scalar_fit import ScalarFit
from ..tools.aliases import IntervalMethod
from ..tools.arguments import check_count
from .phase import continuous_phase

MAX_RESPONSE = 10**6
#: With their bands and the work behind those, more points than this do not fit in 4 GB.
MAX_POINTS = 10**7


def check_points(points: Any, name: str, curves: int) -> int:
    """The number of steps or frequencies of each of ``curves`` responses, within the limits."""
    count = check_count(points, name, 0, MAX_RESPONSE)
    check_count(count * curves, f"{name} times the {curves} responses", 0, MAX_POINTS)
    return count


class Responses(FitHolder):
    """Dynamic multipliers and long-run gains."""

    def _response_index(self, **inner: Any) -> pd.Index:
        """Labels by input, by output if the model is for several, and by any ``inner`` level."""
        fit = self._fit
        if not fit.dataset.inputs:
            raise SpecificationError("The model has no inputs. Use impulse_responses.")
        fit.warn_of_lagged_outputs()
        outputs = {} if isinstance(fit, ScalarFit) else {"output": fit.dataset.outputs}
        levels = {"input": fit.dataset.inputs, **outputs, **inner}
        index = pd.MultiIndex.from_product(levels.values(), names=list(levels))
        return index if len(levels) > 1 else index.get_level_values(0)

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
            ``response``, ``se``, ``lower`` and ``upper``, by input, by output if there are
            several, and by lag 0..steps.
        """
        fit = self._fit
        count = check_points(steps, "steps", len(fit.spec.inputs) * len(fit.dataset.outputs)) + 1
        response = partial(fit.input_responses, count=count, cumulative=cumulative)
        return with_bands(fit, response, "response", alpha, self._response_index(lag=range(count)))

    def long_run_gain(
        self, alpha: float = 0.05, *, method: IntervalMethod = "wald"
    ) -> pd.DataFrame:
        """
        The lasting change of the output after a unit step in each input.

        An unstable or integrating response has none. That is an error if it holds for every
        input, and otherwise a NaN with a warning.

        Parameters
        ----------
        alpha : float
            The bands have the level 1 − alpha.
        method : {"wald", "profile"}
            By the delta method, or by inverting the likelihood ratio, which keeps its level with
            a slow pole. An unbounded side is infinite. So is the gain, with a warning, if the
            estimate has a pole at or beyond 1 and the data allow a stable one.

        Returns
        -------
        DataFrame
            ``gain``, ``se``, ``lower`` and ``upper`` by input, and by output if there are
            several.
        """
        return self._gains(alpha, limits_by(self._fit, method, alpha))

    def _gains(self, alpha: float, limits: Limits | None) -> pd.DataFrame:
        fit, index = self._fit, self._response_index()
        frame, endless = with_bands(fit, fit.gains, "gain", alpha, index), fit.unsettled_inputs()
        if limits is not None:
            frame[["lower", "upper"]] = limits(list(fit.dataset.inputs))
            if slow := [name for name in endless if not np.isnan(frame.loc[name, "lower"])]:
                warn(
                    f"The response to {', '.join(map(repr, slow))} does not settle at the "
                    "estimates, so its gain is infinite. The data also allow one that does, with "
                    "a gain in the interval.",
                    UnitRootWarning,
                )
            for name in slow:
                total = fit.params[fit.spec.inputs[fit.dataset.inputs.index(name)].index].sum()
                frame.loc[name, ["gain", "se"]] = np.copysign(np.inf, total), np.nan
            endless = [name for name in endless if name not in slow]
        message = (
            f"There is no long-run gain for {', '.join(map(repr, endless))}: the model is unstable "
            "or integrating, so the step response never settles. Use input_response."
        )
        if endless and len(endless) == len(fit.spec.inputs):
            raise SpecificationError(message)
        if endless:
            warn(message, UnitRootWarning)
            frame.loc[endless] = np.nan
        return frame


class ScalarResponses(Responses):
    """The responses that only a model with one output has in this form."""

    _fit: ScalarFit

    def frequency_response(
        self, frequencies: npt.ArrayLike | None = None, alpha: float = 0.05
    ) -> pd.DataFrame:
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
        index = self._response_index(frequency=omega)

        def transfer(params: Array) -> Array:
            pairs = self._fit.transfer_functions(params)
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.array([signal.freqz(b, a.coef, omega)[1] for b, a in pairs])

        center = transfer(self._fit.params)
        fitted = zip(self._fit.transfer_functions(self._fit.params), center)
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
        fit.warn_of_lagged_outputs()
        response = Dynamics(fit.spec, fit.params).impulse(count)
        response = response * np.sqrt(fit.sigma2) if orthogonalized else response
        response = response.cumsum() if cumulative else response
        return pd.Series(response, pd.RangeIndex(count, name="lag"), name=fit.dataset.outputs[0])
