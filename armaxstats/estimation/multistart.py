"""The multistart: looking for a better optimum than the first, in rounds of starts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from ..core.circulant import Circulant
from ..core.linalg import Array
from ..core.sample import Sample
from .candidates import space_filling, sweeps
from .multistart_triggers import fails_whiteness
from .objective import Point, ScalarObjective
from .optimizer import Optimum, distinct, in_known_basin, minimize, stalled
from .settings import SETTINGS
from .starting_values import vector_point, vector_starts
from .swarm import descend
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

    def __init__(self, objective: ScalarObjective, first: Optimum, maxiter: int) -> None:
        super().__init__(first)
        self.objective, self.steps = objective, min(maxiter, SETTINGS.rough_steps)
        self.drawn = 0
        # Candidates are ranked on the first rows, with any gaps interpolated.
        sample = objective.sample
        self.screening = objective.with_sample(screening_sample(sample).filled())
        # The default effort shrinks for models whose every step is expensive.
        spec, self.size = objective.spec, len(objective.nonlinear)
        cost = sample.n * (spec.ma.degree + spec.noise_ar.degree + min(len(sample.gaps), 30)) ** 2
        effort = min(1.0, (SETTINGS.full_effort_cost / (cost + 1)) ** 0.5)
        starts = min(SETTINGS.starts_per_parameter * self.size, SETTINGS.most_starts)
        self.limit = 1 + int(effort * starts)
        self.angles = max(int(effort * np.clip(sample.n // 3, *SETTINGS.angles)), 4)

    def probe(self) -> bool:
        """Whether a small round of starts beats the first optimum, or meets a close second."""
        first, count = self.optima[0], min(self.size + 1, self.limit - 1)
        spread = self._spread(count, SETTINGS.probe_screened)
        self._descend_all(
            [*spread, *self._sweep(first, 1, min(self.angles, SETTINGS.probe_angles))]
        )
        reach = first.point.value + (np.inf if self._misspecified(first) else SETTINGS.probe_rival)
        return sum(other.point.value < reach for other in distinct(self.optima)) > 1

    def _misspecified(self, optimum: Optimum) -> bool:
        return fails_whiteness(self.objective.sample, optimum.point)

    def run(self, starts: int | None) -> None:
        # By default rounds go on until one brings nothing better. A misspecified model gets
        # twice the starts, and one more such round if it has shown several optima.
        batch = self._batch(starts)
        self.limit = starts or self.limit * (1 + self._misspecified(self.best))
        self.angles += self.angles // 2 if starts else 0
        swept: list[Optimum] = []
        idle = 0
        while self.count < self.limit:
            before, count = self.best.point.value, self.count
            self._round(batch, batch if starts else 2 * batch, swept)
            idle = idle + 1 if before - self.best.point.value < SETTINGS.same_optimum else 0
            multimodal = len(distinct(self.optima)) > 1 and self._misspecified(self.best)
            if count == self.count or (starts is None and idle > multimodal):
                break

    def _batch(self, starts: int | None) -> int:
        """How many space-filling starts go into a round."""
        return max(min(2 * self.size, SETTINGS.round_starts, (starts or self.limit) // 3), 1)

    def _round(self, spread: int, dips: int, swept: list[Optimum]) -> None:
        self._descend_all(self._spread(spread))
        self._descend_all(self._sweep_next(dips, swept))

    def _screen(self, family: Array) -> Array:
        screening = self.screening
        thetas = family[:, screening.nonlinear]
        trials = (
            screening.evaluate(theta) if screening.region.allows(theta) else None
            for theta in thetas
        )
        return np.array([np.inf if trial is None else trial.value for trial in trials])

    def _spread(self, count: int, screened: int = SETTINGS.screened) -> list[Array]:
        """The best of the next candidates that are spread over the stable polynomials."""
        family = space_filling(self.objective.spec, self.drawn, screened * count)
        self.drawn += len(family)
        return list(family[np.argsort(self._screen(family), kind="stable")[:count]])

    def _sweep_next(self, count: int, swept: list[Optimum]) -> list[Array]:
        """Sweep from the best optimum that has not been ``swept``, which then has."""
        for optimum in distinct(self.optima):
            if not any(optimum is old for old in swept):
                swept.append(optimum)
                return self._sweep(optimum, count, self.angles)
        return []

    def _sweep(self, optimum: Optimum, count: int, angles: int) -> list[Array]:
        """Each real zero moved to ±1, and the deepest dips as a pair goes round the circle."""
        ends, dips = [], []
        for family in islice(
            sweeps(self.objective.spec, optimum.point.params, angles), SETTINGS.most_sweeps
        ):
            values = self._screen(family)
            padded = np.concatenate([[np.inf], values, [np.inf]])
            if len(family) == 2:
                ends += list(family[np.isfinite(values)])
            else:
                low = (values < padded[:-2]) & (values <= padded[2:])
                dips += list(zip(values[low], family[low]))
        return ends + [params for _, params in sorted(dips, key=lambda dip: dip[0])[:count]]

    def _descend_all(self, family: list[Array]) -> None:
        for params in family:
            if self.count >= self.limit:
                return
            if self.objective.sample.has_gaps:
                # A is then not linear, so it starts from its fit to the filled series.
                rough = self.screening.evaluate(params[self.screening.nonlinear])
                params = params if rough is None else rough.params
            self.count += self._descend(params[self.objective.nonlinear])

    def _descend(self, theta: Array, earlier: Sequence[float] = ()) -> bool:
        """
        Keep the optimum that ``theta`` leads to, if it is new. False if it cannot start.

        ``earlier`` are the values on the way to ``theta``, whose steps count too.
        """
        objective, steps = self.objective, self.steps - len(earlier)
        point = objective.evaluate(theta) if objective.region.allows(theta) else None
        if point is not None:
            optimum = minimize(
                objective,
                point,
                steps,
                newton=False,
                tolerance=SETTINGS.rough_tolerance,
                abandon=self._hopeless,
            )
            if self.screening is objective:
                optimum.history[:0] = [value for value in earlier if value > point.value]
            if optimum.message != "abandoned":
                self.optima.append(optimum)
        return point is not None

    def _hopeless(self, point: Point, history: list[float]) -> bool:
        """Whether a descent has stalled far behind the best, or is about to repeat an optimum."""
        known = [optimum.point for optimum in self.optima]
        behind = point.value - np.array([[other.value] for other in known])
        distances = point.theta - np.array([[other.theta] for other in known])
        metrics = np.array([other.quadratic().metric for other in known])
        return bool(
            stalled(behind.max(), history) or in_known_basin(behind, distances, metrics).any()
        )


class BatchedMultistart(ScreenedMultistart):
    """The same rounds for plain ARMAX, whose starts are all screened and run at once."""

    def __init__(self, objective: ScalarObjective, first: Optimum, maxiter: int) -> None:
        super().__init__(objective, first, maxiter)
        rows = self.screening.criterion.design(first.point.params)[1]
        self.surface = Circulant(rows, self.size)
        self.limit = 1 + 24 * min(self.size, 4)
        self.angles = int(np.clip(self.surface.n // 2, 24, 128))
        self.met = [float(self.surface.values(first.point.theta[np.newaxis])[0])]

    @staticmethod
    def suits(objective: ScalarObjective) -> bool:
        """Whether C, of modest order and wholly free, is all that is not linear."""
        spec, sample = objective.spec, objective.sample
        reflected = len(objective.region.reflected) == len(spec.ma.factors) == 1
        alone = (
            len(objective.nonlinear)
            == len(spec.ma.index)
            == spec.ma.degree
            <= SETTINGS.batched_order
        )
        # The product of every two regressors is stored for each frequency.
        columns = len(objective.linear) + sample.n_startup + spec.ma.degree
        small = columns**2 * screening_sample(sample).n < 1e7
        plain = len(sample.records) == 1 and not (sample.has_gaps or spec.noise_ar.degree)
        return reflected and alone and small and plain

    def probe(self) -> bool:
        return True  # A small round would cost nearly as much as a whole one.

    def _batch(self, starts: int | None) -> int:
        return max(super()._batch(starts), min((starts or 0) // 6, 40))

    def _round(self, spread: int, dips: int, swept: list[Optimum]) -> None:
        self._descend_all(self._spread(spread) + self._sweep_next(dips, swept))

    def _screen(self, family: Array) -> Array:
        return self.surface.values(family[:, self.objective.nonlinear])

    def _descend_all(self, family: list[Array]) -> None:
        starts = [params[self.objective.nonlinear] for params in family[: self.limit - self.count]]
        self.count += len(starts)
        found = descend(self.surface, np.array([self.best.point.theta, *starts]), self.steps)
        # The best few that are new go on by the accurate solver, and on all rows.
        most = len(self.met) + 3
        for theta, (*earlier, value) in found:
            if len(self.met) < most and all(
                abs(value - old) > SETTINGS.same_optimum for old in self.met
            ):
                self.met.append(value)
                self._descend(theta, earlier)
