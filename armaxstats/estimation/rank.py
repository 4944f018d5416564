"""Finding what the data leave nothing to estimate from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.linalg import Array, lag_window, solve_upper, triangle
from ..exceptions import DataError
from .objective import Objective

#: Storing and differencing a series errs by less than this share of its level (50 ulps).
_OF_LEVEL = 1e-14
#: A computed wave carries the rounding of its argument, which grows with the row number.
#: This share of its spread covers a million rows.
_OF_SPREAD = 1e-10


def rounding(series: Array) -> float:
    """How large a difference of ``series`` can be through rounding alone. Gaps are skipped."""
    values = series[np.isfinite(series)]
    return float(_OF_LEVEL * abs(values.mean()) + _OF_SPREAD * values.std())


def first_dependency(rows: Array, means: Array, noise: Array | float = 0.0) -> list[int]:
    """
    The first row that earlier rows determine, after those that it needs; or an empty list.

    ``means`` were taken out of the rows, and tell how large their rounding errors are.
    So does ``noise``, the `rounding` of the series that each row is a difference of.
    """
    if not len(rows):
        return []
    factor = triangle(rows)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    root = np.sqrt(rows.shape[1])
    flat = lengths <= np.maximum(1e-12 * np.abs(means), noise) * root
    dependent = flat | (factor.diagonal() < np.maximum(1e-9 * lengths, noise * root))
    if not dependent.any():
        return []
    last = int(dependent.argmax())
    if flat[last]:
        return [last]
    weights = solve_upper(factor[:last, :last], factor[:last, last])
    return [*(np.abs(weights) * lengths[:last] > 1e-6 * lengths[last]).nonzero()[0], last]


def dependent_regressors(objective: Objective) -> list[str]:
    """The names of linear parameters whose regressors are collinear; or an empty list."""
    objective = objective.on(objective.sample.filled())
    params = objective.region.base.copy()
    # Two copies of an input can be told apart by their denominators, so make those differ.
    for number, block in enumerate(objective.spec.denominators):
        params[block.index] = 0.0
        params[block.index[0]] = 0.9 / (1.5 + number)
    _, rows, means = objective.criterion.design(params)
    count = len(objective.linear)
    spec, sample = objective.spec, objective.sample
    noise = np.zeros(spec.size)
    if spec.diff:
        noise[spec.ar.index] = rounding(sample.y)
        for item, series in zip(spec.inputs, sample.x):
            noise[item.index] = rounding(series)
    # The factors of a product are not linear, but each still needs lagged outputs that move.
    for factor in spec.ar.factors if len(spec.ar.factors) > 1 else ():
        for j, row in zip(factor.index, lag_window(sample.dy, factor.lags, spec.first)):
            mean = row.mean(keepdims=True) * objective.criterion.centred
            if j not in objective.fixed and first_dependency(
                np.array([row - mean]), mean, noise[j]
            ):
                return [spec.names[j]]
    found = first_dependency(rows[:count], means[:count], noise[objective.linear])
    return [spec.names[objective.linear[row]] for row in found]


def refuse_collinear(names: list[str]) -> None:
    """Raise the error for the parameters that ``first_dependency`` found, if any."""
    if len(names) == 1:
        raise DataError(
            f"The regressor of {names[0]!r} is constant on the rows that are used (after any "
            "differencing, and but for rounding), so it is zero, or collinear with const. Drop "
            "that lag or input, or difference less; if it is meant as the constant, use "
            "trend='n' and no diff."
        )
    if names:
        raise DataError(
            f"The regressors of {', '.join(map(repr, names))} are collinear, so their effects "
            "cannot be told apart. Drop one of these inputs, or use fewer lags."
        )


def still_output(spec: Any, outputs: Sequence[str], y: Array) -> str | None:
    """The message for an output that does not move on the modelled rows, after differencing."""
    # A constant alone is well determined by a constant Δy. Nothing beside it is.
    centre = spec.n_trend and spec.n_coefficients > spec.n_trend * len(y)
    for name, series in zip(outputs, y):
        dy = spec.delta.multiply(series)[spec.first :]
        known = dy[np.isfinite(dy)]
        if 2 * len(known) <= len(dy):  # Among many gaps, the few neighbours may agree by chance.
            continue
        if (known.std() if centre else np.abs(known).mean()) <= rounding(
            series if spec.diff else known
        ):
            return (
                f"The output {name!r} is constant (after any differencing, and but for rounding) "
                f"once {spec.first} rows are set aside, so there is nothing to estimate. Use "
                "fewer differences or shorter lags."
            )
    return None


def refuse_still(spec: Any, outputs: Sequence[str], y: Array) -> None:
    """Raise the error of `still_output`, if any."""
    if (message := still_output(spec, outputs, y)) is not None:
        raise DataError(message)


def has_pair(seen: Array, lag: int, recursive: bool) -> bool:
    """Whether two ``seen`` rows are ``lag`` apart, or any multiple of it if ``recursive``."""
    if lag >= len(seen) or (seen[lag:] & seen[:-lag]).any():
        return lag < len(seen)
    return recursive and bool(np.bincount(np.flatnonzero(seen) % lag).max() > 1)


def unpaired_message(names: list[str]) -> str:
    """The warning for parameters whose lag fails `has_pair`."""
    return (
        f"No two of the rows in use are as far apart as the lag of {', '.join(map(repr, names))}, "
        "so the data say nothing about it and its estimate is arbitrary. Drop that lag, hold it "
        "with fixed, or use more rows."
    )
