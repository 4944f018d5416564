"""The multistart: looking for a better optimum than the first, in rounds of starts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import islice

import numpy as np

from ..core.linalg import Array
from ..core.sample import Sample
from .candidates import Candidates
from .descents import Descents, make_descents
from .multistart_triggers import fails_whiteness
from .objective import Point
from .optimizer import Optimum, distinct
from .settings import SETTINGS
from .starting_values import vector_point, vector_starts
from .vector_objective import VectorObjective


def screening_sample(sample: Sample, rows: int = 0) -> Sample:
    """The first ``rows`` of a sample, or more: enough to rank candidates on."""
    return sample.head(max(rows, SETTINGS.screening_rows, 8 * sample.first))


class Multistart(ABC):
    """The ``optima`` that have been met, and the ``count`` of starts that led to them."""

    def __init__(self, first: Optimum) -> None:
        self.optima, self.count = [first], 1

    @property
    def best(self) -> Optimum:
        return min(self.optima, key=lambda optimum: optimum.point.value)

    @abstractmethod
    def run(self, starts: int | None) -> None:
        """Go on until there have been ``starts``, or by default as many as seem needed."""


class VectorMultistart(Multistart):
    """Descends from each of ``guesses`` in turn. Screening a matrix C would save little."""

    def __init__(
        self,
        objective: VectorObjective,
        first: Optimum,
        descend: Callable[[Point], Optimum],
        skip: int,
    ) -> None:
        super().__init__(first)
        self.objective, self.descend = objective, descend
        self.guesses = islice(vector_starts(objective), skip, None)

    def run(self, starts: int | None) -> None:
        for guess in self.guesses:
            agreed = len(distinct(self.optima)) == 1 and self.optima[0].converged
            if self.count >= (starts or SETTINGS.vector_starts[not agreed]):
                break
            self.count += 1
            if (point := vector_point(self.objective, guess)) is not None:
                self.optima.append(self.descend(point))


class ScreenedMultistart(Multistart):
    """Screens many candidates by one least-squares solve each, and descends from the best."""

    def __init__(self, descents: Descents, first: Optimum, maxiter: int) -> None:
        super().__init__(first)
        objective = self.objective = descents.objective
        self.descents, self.steps = descents, min(maxiter, SETTINGS.rough_steps)
        # Candidates are ranked on the first rows, with any gaps interpolated.
        sample, spec = objective.sample, objective.spec
        rough = objective.with_sample(screening_sample(sample).filled())
        same = rough is objective or not len(rough.nonlinear)
        self.screening = descents if same else make_descents(rough)
        self.candidates = Candidates(self.screening.objective)
        self.size = len(objective.nonlinear)
        # The default effort shrinks for models whose every step is expensive.
        states = spec.ma.degree + spec.noise_ar.degree + spec.n_past * sample.has_gaps
        regressors = len(objective.linear) + sample.records[0].n_startup
        cost = sample.n * (states * min(1 + len(sample.gaps), states) + regressors**2 / 8)
        effort = min(1.0, (SETTINGS.full_effort_cost / (cost + 1)) ** 0.5)
        starts = min(SETTINGS.starts_per_parameter * self.size, SETTINGS.most_starts)
        self.limit = 1 + int(effort * starts)
        self.angles = max(
            int(effort * min(max(sample.n // 3, SETTINGS.angles[0]), SETTINGS.angles[1])), 4
        )
        self._swept: list[Optimum] = []

    def probe(self) -> bool:
        """Whether a small round of starts beats the first optimum, or meets a close second."""
        first, count = self.optima[0], min(self.size + 1, self.limit - 1)
        self._descend(self._spread(count, SETTINGS.probe_screened))
        self._descend(self._sweep(first, 1, min(self.angles, SETTINGS.probe_angles)))
        reach = first.point.value + (np.inf if self._misspecified(first) else SETTINGS.probe_rival)
        return sum(other.point.value < reach for other in distinct(self.optima)) > 1

    def _misspecified(self, optimum: Optimum) -> bool:
        return fails_whiteness(self.objective.sample, self.descents.errors(optimum.point))

    def run(self, starts: int | None) -> None:
        # By default rounds go on until one brings nothing better. A misspecified model gets
        # twice the starts, and one more such round if it has shown several optima.
        batch = max(min(2 * self.size, SETTINGS.round_starts, (starts or self.limit) // 3), 1)
        misspecified = starts is None and self._misspecified(self.best)
        self.limit = starts or self.limit * (1 + misspecified)
        self.angles += self.angles // 2 if starts else 0
        idle = 0
        while self.count < self.limit:
            before, count = self.best.point.value, self.count
            self._descend(self._spread(batch, SETTINGS.screened))
            for optimum in distinct(self.optima):
                if not any(optimum is old for old in self._swept):
                    self._swept.append(optimum)
                    self._descend(
                        self._sweep(
                            optimum, batch if starts else SETTINGS.dips * batch, self.angles
                        )
                    )
                    break
            idle = idle + 1 if before - self.best.point.value < SETTINGS.same_optimum else 0
            optima = len(distinct(self.optima))
            patience = (optima > 1) * misspecified + min(
                optima // SETTINGS.optima_per_round, SETTINGS.most_idle
            )
            if count == self.count or (starts is None and idle > patience):
                break

    def _spread(self, count: int, screened: int) -> Array:
        """The best of the next candidates that are spread over the stable polynomials."""
        thetas = self.candidates.space_filling(screened * count)
        return thetas[np.argsort(self.screening.screen(thetas), kind="stable")[:count]]

    def _sweep(self, optimum: Optimum, count: int, angles: int) -> Array:
        """Each real zero moved to ±1, and the deepest dips as zeros move along their curves."""
        theta = optimum.point.params[self.screening.objective.nonlinear]
        families = list(islice(self.candidates.sweeps(theta, angles), SETTINGS.most_sweeps))
        if not families:
            return np.zeros((0, len(theta)))
        thetas, lengths = np.vstack(families), np.array([len(family) for family in families])
        values, ends = self.screening.screen(thetas), lengths.cumsum()
        falls, rises = np.ones((2, len(values)), dtype=bool)
        falls[1:], rises[:-1] = values[1:] < values[:-1], values[:-1] <= values[1:]
        falls[ends[:-1]] = rises[ends - 1] = True
        real = (lengths == 2).repeat(lengths)
        order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
        dips = order[(falls & rises & ~real)[order]][:count]
        return thetas[np.append(dips, order[real[order]][: SETTINGS.real_starts])]

    def _descend(self, thetas: Array) -> None:
        thetas, objective = thetas[: self.limit - self.count], self.objective
        self.count += len(thetas)
        if thetas.shape[1] < self.size:  # With gaps A is not linear, so start from its fit.
            fitted = self.screening.descend(thetas, 0)
            thetas = np.array([each.point.params[objective.nonlinear] for each in fitted])
        self.optima += self.descents.descend(thetas.reshape(-1, self.size), self.steps, rough=True)
