"""Box and Jenkins' identification of a transfer function."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..core.lags import parse_differences
from ..core.linalg import Array, lagged
from ..core.polynomials import Operator, differences
from ..data.dataset import read_dataset, refuse_constant, single_output
from ..diagnostics.checks import banded
from ..exceptions import DataError, check_count, check_size
from ..extras import literal, make_axes
from ..family import ARX
from ..reporting.plots import stems

__all__ = ["Prewhitening", "prewhiten"]

#: The chance that noise alone yields a delay, over all lags together.
_FALSE_DELAY = 0.01


@dataclass(frozen=True, eq=False)
class Prewhitening:
    """
    The outcome of `prewhiten`.

    Attributes
    ----------
    ccf : DataFrame
        ``ccf`` and its band ``lower`` to ``upper``, by input and lag. At a positive lag the
        input leads; correlation at negative lags points to feedback.
    weights : DataFrame
        The estimated impulse response by lag, with a column for each input.
    delay : int, None or dict
        The first lag with an effect, or None; a dict by name if there are several inputs.
    filters : dict
        For each input, the autoregressive polynomial that whitens it.
    """

    ccf: pd.DataFrame
    weights: pd.DataFrame
    delay: Any
    filters: dict[str, Array]

    def __repr__(self) -> str:
        return f"Prewhitening(delay={self.delay})"

    def plot(self, ax: Any = None, fig: Any = None) -> Any:
        """
        Plot each input's cross-correlation.

        Parameters
        ----------
        ax, fig : optional
            The matplotlib axes, one for each input, or the figure to draw on.

        Returns
        -------
        Figure
        """
        fig, axes = make_axes(len(self.filters), 1, fig, ax)
        for panel, name in zip(axes, self.filters):
            delay = self.delay[name] if isinstance(self.delay, dict) else self.delay
            found = "no clear effect" if delay is None else f"delay {delay}"
            title = f"Prewhitened correlation with {literal(name)}: {found}"
            stems(panel, self.ccf.loc[name], title, "lag of the input (negative: future inputs)")
        return fig


def _whitening_filter(name: str, dx: Array, ar: Any) -> Operator:
    """An autoregression for an input: with the lags ``ar``, or of the order that BIC picks."""
    if np.ptp(dx) <= 1e-12 * np.abs(dx).max():
        raise DataError(f"Input {name!r} is constant, after any differencing. Drop it.")
    if ar is not None:
        return Operator(ARX(dx, ar=ar).fit().process.A)
    longest, fits = min(int(12 * (len(dx) / 100) ** 0.25), len(dx) // 5), []
    for order in range(longest + 1):
        with suppress(DataError):  # A periodic input has only so many independent lags.
            fits.append(ARX(dx, ar=order, hold_back=longest).fit())
    return Operator(min(fits, key=lambda results: results.bic).process.A if fits else np.ones(1))


def _delay(z: Array) -> int | None:
    """
    The first lag of a response, from the z-values at lags 0, 1, ....

    A lag must stand out among all of them (Bonferroni). A weaker rise just before it counts
    if it is significant alone and has the same sign.
    """
    clear = np.abs(z) > stats.norm.isf(_FALSE_DELAY / (2 * len(z)))
    if not clear.any():
        return None
    lag = int(clear.argmax())
    while lag and z[lag - 1] * np.sign(z[lag]) > stats.norm.isf(_FALSE_DELAY / 2):
        lag -= 1
    return lag


def prewhiten(
    endog: Any,
    exog: Any,
    *,
    lags: int | None = None,
    ar: Any = None,
    diff: Any = 0,
    alpha: float = 0.05,
) -> Prewhitening:
    """
    Whiten each input, pass the output through the same filter, and cross-correlate the two.

    The result is proportional to the impulse response. Inputs are taken one at a time, so
    inputs that are correlated with each other share their effects.

    Parameters
    ----------
    endog, exog : array_like
        The output and the inputs.
    lags : int, optional
        Report -lags..lags. The default is 20, but at most a quarter of the sample.
    ar : int or sequence, optional
        The lags of the whitening filter. By default BIC chooses the order.
    diff : int or sequence
        Difference all series first, as in the models.
    alpha : float
        The level of the band at each lag. The delay uses 1% over all lags together.

    Returns
    -------
    Prewhitening

    Examples
    --------
    >>> from armaxstats import ARMAXProcess, prewhiten, signals
    >>> u = signals.prbs(500, switch_probability=0.2, rng=0)
    >>> y = ARMAXProcess(B=[0, 0, 2], F=[1, -0.5]).simulate(u, rng=1)
    >>> prewhiten(y, u).delay
    2
    """
    dataset = single_output(read_dataset(endog, exog))
    refuse_constant(dataset)
    delta = differences(parse_differences(diff))
    rows = len(dataset) - delta.degree
    if not dataset.inputs or rows < 12:
        raise DataError("prewhiten needs an input, and at least 12 rows after differencing.")
    depth = check_count(min(20, rows // 4) if lags is None else lags, "lags", 0, rows // 2)
    check_size(2 * depth * rows, "This cross-correlation", "Use fewer lags.")
    both, frames, weights, delays, filters = np.arange(-depth, depth + 1), {}, {}, {}, {}
    for name, x in zip(dataset.inputs, dataset.x):
        whitener = _whitening_filter(name, delta.multiply(x)[delta.degree :], ar)
        joint = whitener * delta
        u, y = joint.multiply(np.vstack([x, dataset.y]))[:, joint.degree :]
        seen = np.isfinite(y)
        if seen.sum() <= depth + 2 or not y[seen].std() or u.std() <= 1e-9 * x.std():
            raise DataError(
                f"Nothing is left to correlate after whitening {name!r}: it is deterministic, or "
                "the output has too many gaps. Pass a lower order as ar."
            )
        y, u = np.where(seen, y - y[seen].mean(), 0.0), u - u.mean()
        spread = np.sqrt(y @ y / seen.sum())
        ccf = lagged(u, both) @ y / (seen.sum() * u.std() * spread)
        se = np.full(len(both), seen.sum() ** -0.5)
        frames[name] = banded("ccf", ccf, se, alpha, pd.Index(both, name="lag"))
        weights[name], filters[name] = ccf[depth:] * spread / u.std(), whitener.coef.copy()
        delays[name] = _delay((ccf / se)[depth:])
    return Prewhitening(
        pd.concat(frames, names=["input"]),
        pd.DataFrame(weights).rename_axis("lag"),
        delays if len(delays) > 1 else delays[dataset.inputs[0]],
        filters,
    )
