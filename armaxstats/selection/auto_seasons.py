"""The seasons of a series, and whether it wanders: what `auto_fit` learns before any fit."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import InterpolationWarning
from statsmodels.tsa.deterministic import Fourier
from statsmodels.tsa.stattools import kpss

from ..core.linalg import Array, lag_window, triangle
from ..data.dataset import Dataset
from ..data.deterministic import columns_of, read_terms
from ..data.seasons import periods_of
from ..exceptions import IdentificationWarning, SpecificationError, warn

#: A longer season, or one that is no whole number of rows, gets sines and cosines.
_LONGEST_FACTOR = 60
#: Enough harmonics for the shape of a week of hours; and each must have this many rows.
_MOST_HARMONICS, _ROWS_A_HARMONIC = 24, 10
#: Harmonics have to gain this much in AIC, which chance gives about one time in fifty.
_LEAST_GAIN = 6.0
#: The lags of the output that stand in for the noise model while harmonics are counted.
_LAGS = 3
#: STL smooths each point of the season over this many cycles, as R's ``mstl`` does.
_STL_WINDOW = 11
#: The seasons are judged on at most this many last rows, or four cycles if that is more.
_RECENT = 5_000


class Seasons(NamedTuple):
    """The ``period`` of the seasonal factors (1 for none), its STL strength, and other terms."""

    period: int
    strength: float
    terms: list[Fourier]
    evidence: list[str]


def _read_periods(period: Any, dataset: Dataset) -> list[float]:
    given = periods_of(dataset.timeline) if period is None else np.atleast_1d(period).tolist()
    if not all(
        isinstance(p, Real) and not isinstance(p, bool) and 1 <= float(p) < np.inf for p in given
    ):
        raise SpecificationError(
            f"period must be the rows of a season, such as 12, or a list of those; got {period!r}."
        )
    return sorted({int(p) if p == int(p) else float(p) for p in given if p >= 2})


def _filled(y: Array) -> Array:
    seen = np.isfinite(y)
    return np.interp(np.arange(len(y)), seen.nonzero()[0], y[seen])


def _strength(y: Array, period: int) -> float:
    """The share of the detrended variance that is seasonal (Wang, Smith and Hyndman 2006)."""
    from statsmodels.tsa.seasonal import STL

    jumps = {"trend_jump": -(-period // 6), "low_pass_jump": -(-period // 6)}
    parts = STL(y, period, seasonal=_STL_WINDOW, **jumps).fit(inner_iter=2)
    return max(1 - parts.resid.var() / ((parts.resid + parts.seasonal).var() + 1e-300), 0.0)


def _harmonics(
    y: Array, dataset: Dataset, period: float, known: list[Array], lags: list[int]
) -> tuple[int, Array]:
    """The number that AIC picks in a regression on the output's own lags, and their columns."""
    most = int(min((period - 1) // 2, _MOST_HARMONICS, len(y) // _ROWS_A_HARMONIC))
    first = max(lags)
    if most < 1 or len(y) - first <= len(known) + len(lags) + 2 * most + 2:
        return 0, np.zeros((0, len(y)))
    waves = (
        columns_of(read_terms(Fourier(period, most))[0], dataset.timeline, 0, len(y), 0)
        .to_numpy()
        .T
    )
    rows = np.vstack(
        [*(row[first:] for row in known), *lag_window(y, lags, first), waves[:, first:], y[first:]]
    )
    left = np.cumsum(triangle(rows)[::-1, -1] ** 2)[2 * most :: -2]
    n, count = rows.shape[1], len(rows) - 1 - 2 * np.arange(most, -1, -1)
    aicc = n * np.log(left + 1e-300) + 2 * count * n / (n - count - 1)
    order = int(aicc.argmin()) if aicc.min() < aicc[0] - _LEAST_GAIN else 0
    return order, waves[: 2 * order]


def find_seasons(dataset: Dataset, period: Any, with_terms: bool) -> Seasons:
    """The shortest season gets factors if it can; longer ones get terms, if those are wanted."""
    periods, y = _read_periods(period, dataset), _filled(dataset.y[0])
    y = y[-int(max([_RECENT, *(4 * p for p in periods)])) :]
    y = np.log(y) if y.min() > 0 else y
    found, evidence, terms = (1, 0.0), [], []
    known = [np.ones(len(y)), np.arange(len(y), dtype=float), *dataset.x[:, -len(y) :]]
    for each in periods:
        as_factor = each == periods[0] and isinstance(each, int) and each <= _LONGEST_FACTOR
        if len(y) < (2 * each if as_factor else 1.5 * each):
            evidence.append(f"there are too few rows for a season of {each:.5g}")
            if period is not None:
                warn(f"The season is left out: {evidence[-1]}.", IdentificationWarning)
        elif as_factor:
            found = int(each), _strength(y, int(each))
            evidence.append(f"the season of {each} rows has an STL strength of {found[1]:.2f}")
        elif with_terms:
            lags = sorted({*range(1, _LAGS + 1), found[0], found[0] + 1})
            order, waves = _harmonics(y, dataset, each, known, lags)
            terms += [Fourier(each, order)] if order else []
            known += list(waves)
            evidence.append(f"AIC gives the season of {each:.5g} rows {order} harmonics")
    return Seasons(*found, terms, evidence or ["no season was given, or shows in the index"])


def wanders(y: Array) -> tuple[bool, float]:
    """Whether the KPSS test rejects a constant level at 5%, and its statistic."""
    y = _filled(y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InterpolationWarning)  # Its p-value is not used.
        warnings.simplefilter("ignore", FutureWarning)
        found = kpss(y, nlags=int(3 * np.sqrt(len(y)) / 13))  # The lags of R's ndiffs.
    return bool(found[0] > found[3]["5%"]), float(found[0])
