"""The least deviance when a parameter, or a long-run gain, is held at a value."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..core.constraints import eliminate
from ..core.linalg import Array
from ..core.sample import Sample
from ..core.specification import Block, Input
from ..exceptions import where_defined
from .candidates import Candidates
from .descents import Descents, make_descents
from .objective import Penalty, ScalarObjective
from .optimizer import MAXITER, NO_STEP
from .search import Search
from .settings import SETTINGS
from .stable_region import with_values

#: A parameter by its position, or a long-run gain by the name of its input.
Subject = int | str


class Minimum(NamedTuple):
    """A deviance, infinite if no start was allowed, and the parameters that give it."""

    deviance: float
    params: Array
    converged: bool = False


def start_near(objective: ScalarObjective, params: Array) -> Array:
    """These parameters, with any zero of C just off the circle, which a descent cannot leave."""
    theta = objective.region.off_circle(params[objective.nonlinear], objective.sample.n)
    return with_values(params, objective.nonlinear, theta)


class Refitter:
    """Descents on an objective, for samples that differ from its own in their outputs alone."""

    def __init__(self, objective: ScalarObjective, rough: bool = False) -> None:
        objective.tolerance = SETTINGS.draw_tolerance if rough else objective.tolerance
        self.descents, self.sample = make_descents(objective), objective.sample
        region = objective.region
        self._sparse = any(factor not in region.transformed for factor in region.constrained)

    def use(self, sample: Sample) -> None:
        """Turn to another sample. This overwrites the first, which must be the caller's own."""
        self.descents, self.sample = self.descents.use(sample), sample

    def best_of(self, starts: Array, count: int) -> Array:
        """The rows of parameters that have the least deviances as they are."""
        if len(starts) <= count:
            return starts
        values = self.descents.screen(starts[:, self.descents.objective.nonlinear])
        return starts[values.argsort(kind="stable")[:count]]

    def minimum(self, starts: Array, penalty: Penalty | None = None) -> Minimum:
        """The best of the descents from these rows of parameters."""
        descents, objective = self.descents, self.descents.objective
        descents.penalize(penalty)
        found = descents.descend(starts[:, objective.nonlinear], SETTINGS.maxiter, mark=False)
        best = min(found, key=lambda optimum: optimum.point.value, default=None)
        # The kernel can neither follow the edge of a sparse factor, nor take every regression.
        if type(descents) is not Descents and (
            not best or (best.message == NO_STEP and self._sparse)
        ):
            reference = Descents(objective.copy_on(self.sample))
            reference.penalize(penalty)
            thetas = best.point.theta[np.newaxis] if best else starts[:, objective.nonlinear]
            found = reference.descend(thetas, SETTINGS.maxiter, mark=False)
            best = min(found, key=lambda optimum: optimum.point.value, default=best)
        if best is None:
            return Minimum(np.inf, starts[0])
        # A descent that finds no further step is at the limit of rounding, next to the edge.
        return Minimum(best.point.value, best.point.params, best.message != MAXITER)


class Restriction(ABC):
    """An objective under the hypothesis that one function of the parameters has a value."""

    def __init__(self, objective: ScalarObjective, rough: bool = False) -> None:
        """``rough`` minima are good enough for the draws of a bootstrap."""
        self.objective, self.sample, self.rough = objective, objective.sample, rough
        self._last: tuple[bytes, Refitter | None] = b"", None

    @abstractmethod
    def value(self, params: Array) -> float:
        """The function."""

    @abstractmethod
    def minimum(self, value: float, starts: Array) -> Minimum:
        """The least deviance at this value that descents from these rows of parameters find."""

    @abstractmethod
    def _equation(self, value: float, params: Array) -> tuple[Array, float]:
        """The hypothesis as row·params = q, to first order around ``params``."""

    def use(self, sample: Sample) -> None:
        """Turn to another sample, as `Refitter.use` does."""
        self.sample = sample

    def searched(self, value: float, near: Minimum) -> Minimum:
        """The better of a minimum at this value, and the one that a full search leads to."""
        objective = self._under(*self._equation(value, near.params))
        found = objective and where_defined(Search().estimate, objective)
        other = self.minimum(value, found.params[np.newaxis]) if found else near
        return min(near, other, key=lambda minimum: minimum.deviance)

    def has_value(self, params: Array) -> bool:
        """Whether the function means something at these parameters."""
        return True

    def integrates(self, params: Array) -> bool:
        """Whether a pole that can take the function to infinity is as near to 1 as it may be."""
        spec = self.objective.spec
        return any(_integrates(block, params) for block in (*spec.denominators, spec.noise_ar))

    def _under(self, row: Array, value: float) -> ScalarObjective | None:
        """The objective with one more equality, unless it contradicts the others."""
        own, rows, values = self.objective, row[np.newaxis], np.array([value])
        if own.ties:
            rows, values = map(np.concatenate, zip(own.ties.equations(), (rows, values)))
        found = where_defined(eliminate, own.spec, rows, values, own.fixed)
        return found and ScalarObjective(own.sample, own.method, *found)

    def _solve(self, value: float, starts: Array) -> Minimum:
        """The minimum under `_equation`. A bootstrap repeats one equation, so the last is kept."""
        row, target = self._equation(value, starts[0])
        if (key := np.append(row, target).tobytes()) != self._last[0]:
            objective = self._under(row, target)
            self._last = key, Refitter(objective, self.rough) if objective else None
        if (refitter := self._last[1]) is None:
            return Minimum(np.inf, starts[0])
        if refitter.sample is not self.sample:
            refitter.use(self.sample)
        return refitter.minimum(starts)


class HeldParameter(Restriction):
    """The parameter at ``position`` is fixed."""

    def __init__(self, objective: ScalarObjective, position: int, rough: bool) -> None:
        super().__init__(objective, rough)
        self.position = position

    def value(self, params: Array) -> float:
        return float(params[self.position])

    def _equation(self, value: float, params: Array) -> tuple[Array, float]:
        row = np.zeros(len(params))
        row[self.position] = 1.0
        return row, value

    def minimum(self, value: float, starts: Array) -> Minimum:
        if self.position == self.objective.spec.sigma2 and value <= 0:
            return Minimum(np.inf, starts[0])
        return self._solve(value, starts)


class PenalizedParameter(HeldParameter):
    """
    A coefficient of C, D or F is drawn to its value by an augmented Lagrangian.

    A factor with a fixed coefficient has no reflection coefficients, and it is only in those that
    a descent follows the edge of the stable region quickly. ``scale`` is about a standard error.
    """

    def __init__(
        self, objective: ScalarObjective, position: int, scale: float, rough: bool
    ) -> None:
        super().__init__(objective.copy_on(objective.sample), position, rough)
        self.weight, self.refitter = SETTINGS.penalty / scale**2, Refitter(self.objective, rough)

    def use(self, sample: Sample) -> None:
        self.sample = sample
        self.refitter.use(sample)

    def integrates(self, params: Array) -> bool:
        return False  # The coefficients of a stable polynomial are bounded.

    def minimum(self, value: float, starts: Array) -> Minimum:
        weight, target = self.weight, value
        allowed = SETTINGS.rough_extrapolation if self.rough else SETTINGS.extrapolation
        for _ in range(SETTINGS.penalty_rounds):
            deviance, params, _ = self.refitter.minimum(
                starts, Penalty(self.position, weight, target)
            )
            reached = params[self.position]
            # That is a point of the profile, and the penalty's pull is minus its slope there.
            slope = 2 * weight * (target - reached)
            rest = slope * (value - reached)
            if abs(rest) < allowed or not np.isfinite(deviance):
                return Minimum(deviance - weight * (reached - target) ** 2 + rest, params)
            weight, starts = weight * SETTINGS.penalty_growth, params[np.newaxis]
            target = value + slope / (2 * weight)
        return Minimum(np.inf, params)  # No stable polynomial has this coefficient.

    def searched(self, value: float, near: Minimum) -> Minimum:
        thetas = Candidates(self.objective).space_filling(SETTINGS.restricted_starts)
        starts = np.array([self.objective.expand(theta) for theta in thetas])
        return min(near, self.minimum(value, starts), key=lambda minimum: minimum.deviance)


class HeldGain(Restriction):
    """The long-run gain g of an input is held, by the equality B(1) = g·A(1)·F(1)."""

    def __init__(self, objective: ScalarObjective, item: Input, rough: bool = False) -> None:
        super().__init__(objective, rough)
        self.item, self.factors = item, [*objective.spec.ar.factors, *item.denominator.factors]

    def _at_one(self, params: Array) -> Array:
        return np.array([1 - params[factor.index].sum() for factor in self.factors])

    def parts(self, params: Array) -> Array:
        """B(1) and A(1)·F(1)."""
        return np.array([params[self.item.index].sum(), self._at_one(params).prod()])

    def has_value(self, params: Array) -> bool:
        return bool(self.parts(params)[1] > 0)

    def value(self, params: Array) -> float:
        return float(np.divide(*self.parts(params)))

    def _equation(self, value: float, params: Array) -> tuple[Array, float]:
        row = np.zeros(len(params))
        row[self.item.index] = 1.0
        if len(self.factors) < 2:
            row[[j for factor in self.factors for j in factor.index]] = value
            return row, value
        at_one, target = self._at_one(params), 0.0
        for number, factor in enumerate(self.factors):
            row[factor.index] = others = value * np.delete(at_one, number).prod()
            target += others * (1 - at_one[number])
        return row, target + value * at_one.prod()

    def minimum(self, value: float, starts: Array) -> Minimum:
        found = self._solve(value, starts)
        # With a product of factors the equality is not linear, so it is linearised anew.
        for _ in range(SETTINGS.relinearisations if len(self.factors) > 1 else 0):
            last, found = found, self._solve(value, found.params[np.newaxis])
            if not abs(last.deviance - found.deviance) > SETTINGS.rough_tolerance:
                break
        return found

    def integrates(self, params: Array) -> bool:
        return _integrates(self.item.denominator, params)


def _integrates(block: Block, params: Array) -> bool:
    distances = np.abs(block.operator(params).zeros() - 1)
    return bool((distances < SETTINGS.integrator_widths * (1 - SETTINGS.edge)).any())


def restriction(
    objective: ScalarObjective, subject: Subject, scale: float, rough: bool = False
) -> Restriction:
    """That of a subject whose standard error is about ``scale``."""
    spec = objective.spec
    if isinstance(subject, str):
        return HeldGain(objective, next(i for i in spec.inputs if i.name == subject), rough)
    if any(subject in block.index for block in spec.blocks[1:]):
        return PenalizedParameter(objective, subject, min(scale, 1.0), rough)
    return HeldParameter(objective, subject, rough)
