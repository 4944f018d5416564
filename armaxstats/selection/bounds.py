"""The bounds of a search for orders: defaults that follow the data, and when they bind."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.keywords import keywords_of
from ..core.linalg import Array
from ..estimation.identifiability import rounding
from ..exceptions import SpecificationError
from ..tools.arguments import check_count
from .leads import MAX_DELAY
from .space import Space, Structure

DEFAULTS = {"ar": 4, "exog_lags": 4, "delay": 8, "denominator": 3, "noise_ar": 3, "ma": 3}
#: The level at which a residual test shows that orders are too low, as in ``diagnose``.
_MISFIT = 0.01


def moving_rows(differenced: Array, series: Array) -> Array:
    """The positions at which a differenced series is known, and away from its usual value."""
    known = np.flatnonzero(np.isfinite(differenced))
    values = differenced[known]
    return known[np.abs(values - np.median(values)) > rounding(series)] if len(known) else known


def make_space(
    model: Any,
    inputs: list[str],
    rows: int,
    given: dict[str, int | None],
    min_delay: int,
    period: int | None,
    max_seasonal: int,
    moving: Array,
) -> Space:
    """
    The structures to search, for a sample of ``rows`` whose Δy moves at the positions ``moving``.

    Bounds that were not ``given`` shrink until most of those positions are left to score on.
    """
    keywords = list(keywords_of(model._parts))
    bounds = {"min_delay": check_count(min_delay, "min_delay", 0, MAX_DELAY)}
    static = not {"ar", "denominator"} & set(keywords)
    lowest = {**dict.fromkeys(given, 0), "delay": bounds["min_delay"], "exog_lags": 1}
    for key, value in given.items():
        if value and key not in (*keywords, "delay"):
            raise SpecificationError(f"{model.__name__} has no {key}, so max_{key} does not apply.")
        # A dozen rows for each lag; a static model needs a long B, having no other dynamics.
        default = min(12 if static and key == "exog_lags" else DEFAULTS[key], rows // 12)
        value = max(default, 1) + lowest[key] * (key == "delay") if value is None else value
        bounds[key] = check_count(value, f"max_{key}", lowest[key], 1_000)
    season = 0 if period is None else check_count(period, "period", 2, 2_000)
    seasonal = check_count(max_seasonal, "max_seasonal", 0, 10) if season else 0

    most_held_back = int(moving[(len(moving) - 1) // 2]) if len(moving) else rows
    if given["ar"] is None:
        bounds["ar"] = min(bounds["ar"], most_held_back)
    for key, other in (("delay", "exog_lags"), ("exog_lags", "delay")):
        if given[key] is None:
            bounds[key] = max(min(bounds[key], most_held_back + 1 - bounds[other]), lowest[key])
    bounds["seasonal_ar"] = min(seasonal, max(most_held_back - bounds["ar"], 0) // max(season, 1))
    # The other seasonal factors cost no rows, but need some that are a season apart.
    held = Space(inputs, keywords, {**bounds, "seasonal": 0}, season).hold_back
    span = int(moving[-1]) - held if len(moving) else 0
    bounds["seasonal"] = min(seasonal, max(span, 0) // max(season, 1))
    return Space(inputs, keywords, bounds, season)


def binding(space: Space, winner: Structure, row: dict[str, Any]) -> Iterator[str]:
    """The orders of the winner that are at their bound, while its residuals ask for more."""
    serial, inputs = (row[f"{test}_pvalue"] < _MISFIT for test in ("serial", "input"))
    asking = {"ar": serial or inputs, "noise_ar": serial, "ma": serial}
    for key, order in space.orders(winner).items():
        if 0 < order == space.bounds[key] and asking.get(key, inputs):
            yield f"max_{key}={order}"
