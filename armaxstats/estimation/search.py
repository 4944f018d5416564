"""The search for the best optimum: one start, and more only where there is reason to doubt it."""

from __future__ import annotations

from collections.abc import Callable

from ..core.linalg import Array
from . import signs
from .explorer import Explorer, SwarmExplorer, stretch
from .objective import Objective
from .optimizer import Optimum, Point, Problem, distinct, minimize
from .rank import dependent_regressors
from .start import first_point

Local = Callable[[Problem, Point, int], Optimum]

#: Longer series are searched on their first rows, and finished on all.
_LONG = 20_000


def search(
    objective: Objective, start: Array | None, starts: int | None, maxiter: int, local: Local
) -> tuple[list[Optimum], int]:
    """The distinct optima that were met, best first, and the number of starts."""
    sample = objective.sample
    if start is None and sample.n > _LONG and len(objective.nonlinear):
        # From an eighth, one step on all rows meets the tolerance of the longest series.
        rows = sample.n // (16 if sample.n < 4e6 else 8)
        head = objective.on(stretch(sample, rows))
        informative = head.sample.n < sample.n < 32 * head.sample.nobs
        if informative and not dependent_regressors(head):
            rough, count = search(head, None, starts, maxiter, minimize)
            close = [o for o in rough[:3] if o.point.value < rough[0].point.value + 20]
            optima = [
                local(objective, first_point(objective, optimum.point.params), maxiter)
                for optimum in close
            ]
            return distinct(optima), count

    first = local(objective, first_point(objective, start), maxiter)
    if not len(objective.nonlinear) or starts == 1 or (start is not None and not starts):
        return [first], 1
    doubt = signs.STRONG if starts else signs.doubt(objective, first)
    if doubt == signs.NONE:
        return [first], 1
    kind = SwarmExplorer if SwarmExplorer.suits(objective) else Explorer
    explorer = kind(objective, first, maxiter)
    if doubt == signs.STRONG or explorer.disagrees():
        explorer.run(starts)
    optima = distinct(explorer.optima)
    if optima[0] is not first:
        rough_best = optima[0]
        optima[0] = local(objective, rough_best.point, maxiter - rough_best.iterations)
        optima[0].history[:0] = rough_best.history[:-1]
    return optima, explorer.count
