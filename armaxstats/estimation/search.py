"""The search for the best optimum: one descent, and a multistart if there are signs of others."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

from ..core.linalg import Array
from .identifiability import dependent_regressors
from .multistart import (
    BatchedMultistart,
    Multistart,
    ScreenedMultistart,
    VectorMultistart,
    screening_sample,
)
from .multistart_triggers import multistart_need
from .objective import Objective, Point, ScalarObjective
from .optimizer import Local, Optimum, distinct, minimize
from .settings import SETTINGS
from .starting_values import first_point
from .vector_objective import VectorObjective


class Estimate(NamedTuple):
    """The parameters, what ``mle_retvals`` reports, and `Objective.noise_information`."""

    params: Array
    retvals: dict[str, Any]
    noise_information: float


class Search(NamedTuple):
    """The user's options: a ``start``, a number of ``starts``, and the ``local`` optimiser."""

    start: Array | None = None
    starts: int | None = None
    maxiter: int = SETTINGS.maxiter
    local: Local = minimize

    def estimate(self, objective: ScalarObjective | VectorObjective) -> Estimate:
        """Minimise the objective. The record is on the scale of a log-likelihood."""
        optima, count = self._optima(objective)
        best = optima[0]
        retvals = {
            "converged": bool(best.converged),
            "iterations": best.iterations,
            "message": best.message,
            "history": [-value / 2 for value in best.history],
            "starts": count,
            "optima": [-o.point.value / 2 for o in optima if o.converged or o is best],
        }
        return Estimate(best.point.params, retvals, objective.noise_information(best.point))

    def _optima(self, objective: ScalarObjective | VectorObjective) -> tuple[list[Optimum], int]:
        """The distinct optima that were met, best first, and the number of starts."""
        descend = partial(self._descend, objective)
        if self.start is None and (head := _head_of_long_sample(objective)) is not None:
            rough, count = self._replace(local=minimize)._optima(head)
            close = [
                o for o in rough[:3] if o.point.value < rough[0].point.value + SETTINGS.close_rival
            ]
            return distinct([descend(first_point(objective, o.point.params)) for o in close]), count

        first, starts = descend(first_point(objective, self.start)), self.starts
        if not len(objective.nonlinear) or starts == 1 or (self.start is not None and not starts):
            return [first], 1
        multistart: Multistart
        if isinstance(objective, VectorObjective):
            multistart = VectorMultistart(objective, first, descend, skip=self.start is None)
        elif (need := "full" if starts else multistart_need(objective, first)) == "none":
            return [first], 1
        else:
            kind = BatchedMultistart if BatchedMultistart.suits(objective) else ScreenedMultistart
            multistart = kind(objective, first, self.maxiter)
        if not isinstance(multistart, ScreenedMultistart) or need == "full" or multistart.probe():
            multistart.run(starts)
        optima = distinct(multistart.optima)
        if (rough_best := optima[0]) is not first:
            optima[0] = descend(rough_best.point, rough_best.iterations)
            optima[0].history[:0] = rough_best.history[:-1]
        return optima, multistart.count

    def _descend(self, objective: Objective, point: Point, taken: int = 0) -> Optimum:
        return self.local(objective, point, self.maxiter - taken)


def _head_of_long_sample(objective: Objective) -> ScalarObjective | None:
    """The objective on the first rows, if there are so many that the search should use those."""
    if not isinstance(objective, ScalarObjective) or not len(objective.nonlinear):
        return None
    sample = objective.sample
    if sample.n <= SETTINGS.long_sample:
        return None
    # From an eighth, one step on all rows meets the tolerance of the longest series.
    head = objective.with_sample(
        screening_sample(sample, sample.n // (16 if sample.n < 4e6 else 8))
    )
    informative = head.sample.n < sample.n < 32 * head.sample.nobs
    return head if informative and not dependent_regressors(head) else None
