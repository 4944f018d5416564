"""Linear equalities among the parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..exceptions import SpecificationError
from .linalg import Array
from .specification import Specification

#: What elimination leaves of a coefficient below this share of its terms is rounding.
_CANCELLED = 1e-11


class Ties(NamedTuple):
    """
    Equalities solved for the ``tied`` parameters, which are ``values`` + ``weights`` @ params.

    The weights of tied and of fixed parameters are zero.
    """

    tied: Array
    weights: Array
    values: Array

    def apply(self, params: Array) -> Array:
        """Set the tied ones of ``params``, in place."""
        params[self.tied] = self.values + self.weights @ params
        return params

    def equations(self) -> tuple[Array, Array]:
        """R and q of R·params = q."""
        rows = -self.weights
        rows[np.arange(len(rows)), self.tied] = 1.0
        return rows, self.values

    def involved(self) -> set[int]:
        """The positions of the parameters that appear in an equality."""
        return {*self.tied.tolist(), *np.flatnonzero(self.weights.any(axis=0)).tolist()}

    def directions(self, free: Array) -> tuple[Array, Array]:
        """The positions that move with those at ``free``, and the slopes (free, those) of each."""
        moving = np.union1d(free, self.tied[self.weights[:, free].any(axis=1)])
        slopes = np.eye(self.weights.shape[1])[free]
        slopes[:, self.tied] = self.weights[:, free].T
        return moving, slopes[:, moving]


def eliminate(
    spec: Specification, rows: Array, values: Array, fixed: Mapping[int, float]
) -> tuple[dict[int, float], Ties | None]:
    """
    Solve ``rows`` @ params = ``values``: the parameters that are then fixed, and the ties.

    Each equality is solved for a parameter of B or the trend if it has one, and else of A. So
    what least squares would have fitted still is, and no other parameter depends on it.
    """
    table = np.column_stack([rows, values]).astype(float)
    sizes, held = np.abs(table), list(fixed)
    table[:, -1] -= table[:, held] @ list(fixed.values())
    sizes[:, -1] += sizes[:, held] @ np.abs(list(fixed.values()))
    table[:, held] = 0.0
    first = [j for item in spec.inputs for j in item.index.tolist()] + spec.known.index.tolist()
    pivots: dict[int, int] = {}
    for column in dict.fromkeys([*first, *range(spec.size)]):
        left = np.abs(table[:, column])
        left[list(pivots)] = 0.0
        if left.any():
            row = int(left.argmax())
            pivots[row], sizes[row] = column, sizes[row] / left[row]
            table[row] /= table[row, column]
            multiples = table[:, column] * (np.arange(len(table)) != row)
            table -= np.outer(multiples, table[row])
            sizes += np.outer(np.abs(multiples), sizes[row])
            table[np.abs(table) < _CANCELLED * sizes] = 0.0
    spare = np.delete(np.arange(len(table)), list(pivots))
    if (np.abs(table[spare, -1]) > _CANCELLED * sizes[spare, -1]).any():
        raise SpecificationError(
            "The constraints contradict each other or a fixed value. Drop one of them."
        )
    table, tied = table[list(pivots)], np.array(list(pivots.values()), dtype=int)
    table[np.arange(len(tied)), tied] = 0.0
    alone = ~table[:, :-1].any(axis=1)
    fixed = {**fixed, **dict(zip(tied[alone].tolist(), table[alone, -1].tolist()))}
    ties = Ties(tied[~alone], 0.0 - table[~alone, :-1], table[~alone, -1])
    if spec.sigma2 in ties.involved():
        raise SpecificationError(
            "A constraint cannot tie sigma2 to other parameters. Hold it at a value instead."
        )
    return fixed, None if alone.all() else ties
