"""Newton's method from many starts in step, which pays numpy's overhead once for them all."""

from __future__ import annotations

import numpy as np

from ..core.circulant import Circulant, Slopes
from ..core.linalg import Array
from ..core.polynomials import reflect
from .optimizer import damping_factor, in_known_basin, stalled
from .settings import SETTINGS


def descend(surface: Circulant, thetas: Array, steps: int) -> list[tuple[Array, list[float]]]:
    """
    Where the rows of ``thetas`` lead, best first, each with its value after every step.

    The first row is a known optimum, which stays and is not returned. A start is dropped
    once it is about to repeat a better one, or creeps far behind.
    """
    thetas, here = thetas.copy(), surface.slopes(thetas)
    damping, history = np.full(len(thetas), 0.1), [here.value.copy()]
    alive, moving = np.ones(len(thetas), dtype=bool), np.arange(1, len(thetas))
    for _ in range(steps):
        curvatures, axes = _eigen(here.hessian[moving], here.metric[moving])
        slopes = np.einsum("ki,kij->kj", here.gradient[moving], axes)
        unsettled = ((slopes**2 / curvatures).sum(axis=1) > 2 * SETTINGS.rough_tolerance) & (
            damping[moving] < 1e6
        )
        moves = -slopes / (curvatures + damping[moving, np.newaxis])
        moving, curvatures, axes, slopes, moves = (
            part[unsettled] for part in (moving, curvatures, axes, slopes, moves)
        )
        if not len(moving):
            break
        aims = thetas[moving] + np.einsum("kij,kj->ki", axes, moves)
        aims = reflect(np.column_stack([np.ones(len(aims)), aims]))[:, 1:]
        there = surface.slopes(aims)
        expected = -(moves * (slopes + curvatures * moves / 2)).sum(axis=1)
        gain = (here.value[moving] - there.value) / expected
        better = gain > 0
        along = (curvatures * moves**2).sum(axis=1) / (moves**2).sum(axis=1)
        eased = damping[moving] * damping_factor(gain)
        damping[moving] = np.where(better, eased, np.maximum(5 * damping[moving], along))
        for old, new in zip((thetas, *here), (aims, *there)):
            old[moving[better]] = new[better]
        history.append(here.value.copy())
        alive[moving] = ~_futile(thetas, here, history, moving, alive)
        moving = moving[alive[moving]]
    paths = np.transpose(history)
    return [
        (thetas[start], sorted(set(paths[start].tolist()), reverse=True))
        for start in np.argsort(here.value, kind="stable")
        if start and alive[start]
    ]


def _eigen(hessians: Array, metrics: Array) -> tuple[Array, Array]:
    """The curvatures, made positive, along axes of unit length in each metric."""
    roots = np.linalg.inv(np.linalg.cholesky(metrics))
    values, axes = np.linalg.eigh(roots @ hessians @ roots.transpose(0, 2, 1))
    return np.maximum(np.abs(values), 1e-10), roots.transpose(0, 2, 1) @ axes


def _futile(
    thetas: Array, here: Slopes, history: list[Array], moving: Array, alive: Array
) -> Array:
    """Which of the ``moving`` starts are not worth another step."""
    behind = here.value[moving] - here.value[alive, np.newaxis]
    distances = thetas[moving] - thetas[alive, np.newaxis]
    repeats = in_known_basin(behind, distances, here.metric[alive]).any(axis=0)
    return repeats | stalled(here.value - here.value.min(), history)[moving]
