"""Refusing regressors that the data cannot tell apart."""

from __future__ import annotations

import numpy as np

from ..core.linalg import Array, solve_upper, triangle
from ..exceptions import DataError
from .objective import Objective


def first_dependency(rows: Array, means: Array) -> list[int]:
    """
    The first row that earlier rows determine, after those that it needs; or an empty list.

    ``means`` were taken out of the rows, and tell how large their rounding errors are.
    """
    if not len(rows):
        return []
    factor = triangle(rows)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    flat = lengths <= 1e-12 * np.abs(means) * np.sqrt(rows.shape[1])
    dependent = flat | (factor.diagonal() < 1e-9 * lengths)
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
    found = first_dependency(rows[:count], means[:count])
    return [objective.spec.names[objective.linear[row]] for row in found]


def refuse_collinear(names: list[str]) -> None:
    """Raise the error for the parameters that ``first_dependency`` found, if any."""
    if len(names) == 1:
        raise DataError(
            f"The regressor of {names[0]!r} is constant on the rows that are used (after any "
            "differencing), so it is zero, or collinear with const. Drop that input; if it is "
            "meant as the constant, use trend='n' and no diff."
        )
    if names:
        raise DataError(
            f"The regressors of {', '.join(map(repr, names))} are collinear, so their effects "
            "cannot be told apart. Drop one of these inputs, or use fewer lags."
        )
