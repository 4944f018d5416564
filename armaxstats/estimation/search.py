"""The search for the best optimum: one start, and more only where there is reason to doubt it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtrc

from ..core.linalg import Array
from ..core.polynomials import zeros_inside
from ..core.spec import Specification
from .candidates import scattered, sweeps
from .objective import Objective, Trial
from .optimizer import Optimum, Point, Problem, minimize
from .rank import dependent_regressors
from .region import compact
from .start import first_point

Local = Callable[[Problem, Point, int], Optimum]

#: Series longer than _LONG are searched on their first rows, at least _STRETCH of them.
_LONG, _STRETCH = 20_000, 5_000
#: Optima are the same if their criteria, on the scale of −2·llf, differ by less than this.
_SAME = 2e-3
_NONE, _MILD, _STRONG = range(3)


def search(
    objective: Objective, start: Array | None, starts: int | None, maxiter: int, local: Local
) -> tuple[list[Optimum], int]:
    """The distinct optima that were met, best first, and the number of starts."""
    sample = objective.sample
    if start is None and sample.n > _LONG and len(objective.nonlinear):
        # From an eighth, one step on all rows meets the tolerance of the longest series.
        rows = sample.n // (16 if sample.n < 4e6 else 8)
        stretch = objective.on(sample.head(max(rows, _STRETCH, 8 * sample.first)))
        informative = stretch.sample.n < sample.n < 32 * stretch.sample.nobs
        if informative and not dependent_regressors(stretch):
            rough, count = search(stretch, None, starts, maxiter, minimize)
            close = [o for o in rough[:3] if o.point.value < rough[0].point.value + 20]
            optima = [
                local(objective, first_point(objective, optimum.point.params), maxiter)
                for optimum in close
            ]
            return distinct(optima), count

    first = local(objective, first_point(objective, start), maxiter)
    if not len(objective.nonlinear) or starts == 1:
        return [first], 1
    doubt = _STRONG if starts else _NONE if start is not None else _doubt(objective, first)
    if doubt == _NONE:
        return [first], 1
    explorer = _Explorer(objective, first, maxiter)
    if doubt == _STRONG or explorer.disagrees():
        explorer.run(starts)
    optima = distinct(explorer.optima)
    if optima[0] is not first:
        rough_best = optima[0]
        optima[0] = local(objective, rough_best.point, maxiter - rough_best.iterations)
        optima[0].history[:0] = rough_best.history[:-1]
    return optima, explorer.count


def distinct(optima: list[Optimum]) -> list[Optimum]:
    """Sorted by value; of those that agree, the one met first stays."""
    kept: list[Optimum] = []
    for optimum in optima:
        value = optimum.point.value
        twins = [other for other in kept if abs(other.point.value - value) < _SAME]
        if not twins:
            kept.append(optimum)
        elif optimum.converged and not twins[0].converged:
            kept = [optimum if other is twins[0] else other for other in kept]
    return sorted(kept, key=lambda optimum: optimum.point.value)


def evidence(objective: Objective, point: Point) -> float:
    """
    The information, in rows, about the least determined combination of C and D.

    It is what is left once the linear parameters have adapted, and is small when zeros
    nearly cancel: for an ARMA(1, 1), about the likelihood ratio against white noise.
    """
    noise = slice(int(objective.nonlinear.searchsorted(objective.spec.n_equation)), None)
    if not len(objective.nonlinear[noise]):
        return np.inf
    _, curvature, metric = point.quadratic()
    shares = lapack.dsygv(curvature[noise, noise], metric[noise, noise], jobz="N")[0]
    return float(objective.sample.nobs * shares[0])


def _doubt(objective: Objective, optimum: Optimum) -> int:
    """How strongly cheap signs say that a better optimum may exist."""
    spec, point, n = objective.spec, optimum.point, objective.sample.nobs
    if not optimum.converged:
        return _STRONG
    if spec.denominators:
        # Some combination of the polynomials has a standard error above 0.2, or is at the edge.
        loose = np.linalg.eigvalsh(point.quadratic().curvature)[0] < 2 / 0.2**2
        if loose or optimum.message != "converged":
            return _STRONG
    elif not spec.ma.degree:
        return _NONE
    information = evidence(objective, point)
    if information < 40 or not all(
        zeros_inside(compact(factor, point.params)[0], max(1 - 8 * factor.lags[0] / n, 0.8))
        for factor in spec.ma.factors
    ):
        return _STRONG
    slow = information < 80 or optimum.iterations > 14
    return _MILD if slow or spec.denominators or _drifts(spec, point) or _misfits(point) else _NONE


def _drifts(spec: Specification, point: Point) -> bool:
    """Whether A or D has a real zero above 0.95, which a zero of C at 1 may partly cancel."""
    polynomials = (block.operator(point.params).coef for block in (spec.ar, spec.noise_ar))
    return any(coef @ 0.95 ** -np.arange(len(coef)) < 0 for coef in polynomials)


def _misfits(point: Point) -> bool:
    """Whether the errors are far from white. A wrong model has a compromise for each band."""
    assert isinstance(point, Trial)
    sample = point.objective.sample
    errors, n = point.errors, sample.nobs
    if len(sample.gaps) > n / 100:
        return False  # The errors around gaps are not white even in a correct model.
    lags = min(12, n // 5)
    products = np.array([errors[lag:] @ errors[: len(errors) - lag] for lag in range(lags + 1)])
    statistic = n * ((products[1:] / (products[0] + 1e-300)) ** 2).sum()
    return bool(chdtrc(max(lags - len(sample.spec.ma.index), 1), statistic) < 1e-3)


class _Explorer:
    """Screens many candidates by one least-squares solve each, and polishes the best."""

    def __init__(self, objective: Objective, first: Optimum, maxiter: int) -> None:
        self.objective, self.maxiter = objective, maxiter
        self.optima, self.count, self.drawn = [first], 1, 0
        # Candidates are ranked on a stretch, with any gaps filled in.
        sample = objective.sample
        self.cheap = objective.on(sample.head(max(_STRETCH, 8 * sample.first)).filled())
        # The default effort shrinks for models whose every step is expensive.
        spec, self.size = objective.spec, len(objective.nonlinear)
        cost = sample.n * (spec.ma.degree + spec.noise_ar.degree + min(len(sample.gaps), 30)) ** 2
        thrift = min(1.0, (3e6 / (cost + 1)) ** 0.5)
        self.limit = 1 + int(thrift * min(12 * self.size, 45))
        self.angles = max(int(thrift * np.clip(sample.n // 3, 24, 64)), 4)

    def disagrees(self) -> bool:
        """Whether a small round of starts beats the first optimum, or meets a close rival."""
        self._scatter(min(self.size + 1, self.limit - 1), screened=4)
        self._sweep(self.optima[0], 1, min(self.angles, 12))
        first, rivals = self.optima[0].point.value, distinct(self.optima)
        reach = np.inf if _misfits(self.optima[0].point) else 40
        return sum(rival.point.value < first + reach for rival in rivals) > 1

    def run(self, starts: int | None) -> None:
        """Use all of ``starts``; by default, go on until a round brings nothing better."""
        size, self.limit = self.size, starts or self.limit
        self.angles += self.angles // 2 if starts else 0
        batch = max(min(2 * size, 8, self.limit // 3), 1)
        swept: list[Optimum] = []
        idle = 0
        if starts is None and _misfits(self.best.point):
            self.limit *= 2
        while self.count < self.limit:
            before, count = self.best.point.value, self.count
            self._scatter(batch)
            fresh = [o for o in distinct(self.optima) if not any(o is old for old in swept)]
            if fresh:
                swept.append(fresh[0])
                self._sweep(fresh[0], batch if starts else 2 * batch, self.angles)
            idle = idle + 1 if before - self.best.point.value < _SAME else 0
            if count == self.count or (starts is None and idle > _misfits(self.best.point)):
                break

    @property
    def best(self) -> Optimum:
        return min(self.optima, key=lambda optimum: optimum.point.value)

    def _screen(self, family: Array) -> Array:
        cheap = self.cheap
        thetas = family[:, cheap.nonlinear]
        trials = (cheap.evaluate(theta) if cheap.region.allows(theta) else None for theta in thetas)
        return np.array([np.inf if trial is None else trial.value for trial in trials])

    def _scatter(self, count: int, screened: int = 6) -> None:
        family = scattered(self.objective.spec, self.drawn, screened * count)
        self.drawn += len(family)
        self._polish(family[np.argsort(self._screen(family), kind="stable")[:count]])

    def _sweep(self, optimum: Optimum, count: int, angles: int) -> None:
        """Move the zeros of an optimum round the circle, and polish the deepest dips."""
        dips = []
        for family in islice(sweeps(self.objective.spec, optimum.point.params, angles), 24):
            values = self._screen(family)
            padded = np.concatenate([[np.inf], values, [np.inf]])
            if len(family) == 2:
                self._polish(family[np.isfinite(values)])
            else:
                low = (values < padded[:-2]) & (values <= padded[2:])
                dips += list(zip(values[low], family[low]))
        self._polish(params for _, params in sorted(dips, key=lambda dip: dip[0])[:count])

    def _polish(self, family: Iterable[Array]) -> None:
        objective = self.objective
        for params in family:
            if self.count >= self.limit:
                return
            if self.cheap is not objective:
                rough = self.cheap.evaluate(params[self.cheap.nonlinear])
                params = params if rough is None else rough.params
            theta = params[objective.nonlinear]
            point = objective.evaluate(theta) if objective.region.allows(theta) else None
            if point is not None:
                self.count += 1
                steps = min(self.maxiter, 60)
                optimum = minimize(
                    objective, point, steps, newton=False, tolerance=1e-4, abandon=self._futile
                )
                if optimum.message != "abandoned":
                    self.optima.append(optimum)

    def _futile(self, point: Point, history: list[float]) -> bool:
        """Whether a descent is creeping far behind the best, or is about to repeat an optimum."""
        behind = point.value - self.best.point.value
        if len(history) > 10 and behind > 0.1 + 15 * (history[-5] - point.value):
            return True
        for optimum in self.optima:
            distance, metric = point.theta - optimum.point.theta, optimum.point.quadratic().metric
            if point.value > optimum.point.value and distance @ metric @ distance < 8:
                return True
        return False
