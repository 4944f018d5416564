"""Looking for rivals of a first optimum, in rounds of screened starts."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np

from ..core.circulant import Circulant
from ..core.linalg import Array
from ..core.sample import Sample
from .candidates import scattered, sweeps
from .objective import Objective
from .optimizer import ROUGH, SAME, Optimum, Point, creeping, distinct, minimize, repeating
from .signs import misfits
from .swarm import descend


def stretch(sample: Sample, rows: int = 0) -> Sample:
    """The first ``rows`` of a sample, or more: enough to rank candidates on."""
    return sample.head(max(rows, 5_000, 8 * sample.first))


class Explorer:
    """Screens many candidates by one least-squares solve each, and polishes the best."""

    def __init__(self, objective: Objective, first: Optimum, maxiter: int) -> None:
        self.objective, self.steps = objective, min(maxiter, 60)
        self.optima, self.count, self.drawn = [first], 1, 0
        # Candidates are ranked on a stretch, with any gaps filled in.
        sample = objective.sample
        self.cheap = objective.on(stretch(sample).filled())
        # The default effort shrinks for models whose every step is expensive.
        spec, self.size = objective.spec, len(objective.nonlinear)
        cost = sample.n * (spec.ma.degree + spec.noise_ar.degree + min(len(sample.gaps), 30)) ** 2
        thrift = min(1.0, (3e6 / (cost + 1)) ** 0.5)
        self.limit = 1 + int(thrift * min(12 * self.size, 45))
        self.angles = max(int(thrift * np.clip(sample.n // 3, 24, 64)), 4)

    @property
    def best(self) -> Optimum:
        return min(self.optima, key=lambda optimum: optimum.point.value)

    def disagrees(self) -> bool:
        """Whether a small round of starts beats the first optimum, or meets a close rival."""
        first = self.optima[0]
        scatter = self._scatter(min(self.size + 1, self.limit - 1), screened=4)
        self._polish([*scatter, *self._sweep(first, 1, min(self.angles, 12))])
        reach = first.point.value + (np.inf if misfits(first.point) else 40)
        return sum(rival.point.value < reach for rival in distinct(self.optima)) > 1

    def run(self, starts: int | None) -> None:
        """
        Use all of ``starts``; by default, go on until a round brings nothing better.

        A model that does not fit gets twice the starts, and one more such round if it has rivals.
        """
        batch = self._batch(starts)
        self.limit = starts or self.limit * (1 + misfits(self.best.point))
        self.angles += self.angles // 2 if starts else 0
        swept: list[Optimum] = []
        idle = 0
        while self.count < self.limit:
            before, count = self.best.point.value, self.count
            self._round(batch, batch if starts else 2 * batch, swept)
            idle = idle + 1 if before - self.best.point.value < SAME else 0
            rugged = len(distinct(self.optima)) > 1 and misfits(self.best.point)
            if count == self.count or (starts is None and idle > rugged):
                break

    def _batch(self, starts: int | None) -> int:
        """How many scattered starts go into a round."""
        return max(min(2 * self.size, 8, (starts or self.limit) // 3), 1)

    def _round(self, scatter: int, dips: int, swept: list[Optimum]) -> None:
        self._polish(self._scatter(scatter))
        self._polish(self._sweep_next(dips, swept))

    def _screen(self, family: Array) -> Array:
        cheap = self.cheap
        thetas = family[:, cheap.nonlinear]
        trials = (cheap.evaluate(theta) if cheap.region.allows(theta) else None for theta in thetas)
        return np.array([np.inf if trial is None else trial.value for trial in trials])

    def _scatter(self, count: int, screened: int = 6) -> list[Array]:
        """The best of the next candidates that are spread over the stable polynomials."""
        family = scattered(self.objective.spec, self.drawn, screened * count)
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
        for family in islice(sweeps(self.objective.spec, optimum.point.params, angles), 24):
            values = self._screen(family)
            padded = np.concatenate([[np.inf], values, [np.inf]])
            if len(family) == 2:
                ends += list(family[np.isfinite(values)])
            else:
                low = (values < padded[:-2]) & (values <= padded[2:])
                dips += list(zip(values[low], family[low]))
        return ends + [params for _, params in sorted(dips, key=lambda dip: dip[0])[:count]]

    def _polish(self, family: list[Array]) -> None:
        for params in family:
            if self.count >= self.limit:
                return
            if self.objective.sample.has_gaps:
                # A is then not linear, so it starts from its fit to the filled series.
                rough = self.cheap.evaluate(params[self.cheap.nonlinear])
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
                objective, point, steps, newton=False, tolerance=ROUGH, abandon=self._futile
            )
            if self.cheap is objective:
                optimum.history[:0] = [value for value in earlier if value > point.value]
            if optimum.message != "abandoned":
                self.optima.append(optimum)
        return point is not None

    def _futile(self, point: Point, history: list[float]) -> bool:
        """Whether a descent is creeping far behind the best, or is about to repeat an optimum."""
        known = [optimum.point for optimum in self.optima]
        behind = point.value - np.array([[other.value] for other in known])
        distances = point.theta - np.array([[other.theta] for other in known])
        metrics = np.array([other.quadratic().metric for other in known])
        return bool(creeping(behind.max(), history) or repeating(behind, distances, metrics).any())


class SwarmExplorer(Explorer):
    """The same rounds for plain ARMAX, whose starts can all be screened and polished at once."""

    def __init__(self, objective: Objective, first: Optimum, maxiter: int) -> None:
        super().__init__(objective, first, maxiter)
        rows = self.cheap.criterion.design(first.point.params)[1]
        self.surface = Circulant(rows, self.size)
        self.limit = 1 + 24 * min(self.size, 4)
        self.angles = int(np.clip(self.surface.n // 2, 24, 128))
        self.met = [float(self.surface.values(first.point.theta[np.newaxis])[0])]

    @staticmethod
    def suits(objective: Objective) -> bool:
        """Whether C, of modest order and wholly free, is all that is not linear."""
        spec, sample = objective.spec, objective.sample
        mirrored = len(objective.region.mirrored) == len(spec.ma.factors) == 1
        alone = len(objective.nonlinear) == len(spec.ma.index) == spec.ma.degree <= 12
        # The product of every two regressors is stored for each frequency.
        columns = len(objective.linear) + sample.n_startup + spec.ma.degree
        small = columns**2 * stretch(sample).n < 1e7
        return mirrored and alone and small and not (sample.has_gaps or spec.noise_ar.degree)

    def disagrees(self) -> bool:
        return True  # A small round would cost nearly as much as a whole one.

    def _batch(self, starts: int | None) -> int:
        return max(super()._batch(starts), min((starts or 0) // 6, 40))

    def _round(self, scatter: int, dips: int, swept: list[Optimum]) -> None:
        self._polish(self._scatter(scatter) + self._sweep_next(dips, swept))

    def _screen(self, family: Array) -> Array:
        return self.surface.values(family[:, self.objective.nonlinear])

    def _polish(self, family: list[Array]) -> None:
        starts = [params[self.objective.nonlinear] for params in family[: self.limit - self.count]]
        self.count += len(starts)
        found = descend(self.surface, np.array([self.best.point.theta, *starts]), self.steps)
        # The best few that are new go on by the accurate solver, and on all rows.
        most = len(self.met) + 3
        for theta, (*earlier, value) in found:
            if len(self.met) < most and all(abs(value - old) > SAME for old in self.met):
                self.met.append(value)
                self._descend(theta, earlier)
