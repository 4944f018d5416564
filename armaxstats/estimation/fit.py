"""From a sample to estimates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..core.linalg import Array
from ..core.sample import Sample
from .objective import Objective
from .optimizer import Optimum, minimize
from .rank import dependent_regressors, refuse_collinear
from .search import Local, search
from .signs import evidence


def estimate(
    sample: Sample,
    method: str,
    fixed: Mapping[int, float],
    start: Array | None = None,
    starts: int | None = None,
    maxiter: int = 200,
    local: Local = minimize,
) -> tuple[Array, dict[str, Any], float]:
    """Minimise a criterion: the parameters, the record of the search and its ``evidence``."""
    objective = Objective(sample, method, fixed)
    refuse_collinear(dependent_regressors(objective))
    optima, count = search(objective, start, starts, maxiter, local)
    best = optima[0].point
    return best.params, record(optima, count), evidence(objective, best)


def record(optima: list[Optimum], starts: int) -> dict[str, Any]:
    """What ``mle_retvals`` reports. Criteria are on the scale of a log-likelihood."""
    best = optima[0]
    return {
        "converged": bool(best.converged),
        "iterations": best.iterations,
        "message": best.message,
        "history": [-value / 2 for value in best.history],
        "starts": starts,
        "optima": [-o.point.value / 2 for o in optima if o.converged or o is best],
    }
