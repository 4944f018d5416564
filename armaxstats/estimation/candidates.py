"""Deterministic starting points for the multistart. None depends on the data's units."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy.stats import qmc

from ..core.linalg import Array
from ..core.polynomials import zeros_of
from ..core.specification import Factor
from .objective import ScalarObjective
from .reflection import step_up
from .settings import SETTINGS

#: Points are made this many at a time. Sobol's are balanced in powers of 2.
_BATCH = 256


@lru_cache(maxsize=256)
def _sobol(size: int, count: int) -> Array:
    """Reflection coefficients (count, size), weighted towards ±1."""
    points = qmc.Sobol(size, scramble=False).random(count)
    # An irrational shift takes the first points off the centre and off the diagonals.
    points = (points + np.sqrt(2) * np.arange(1, size + 1) / 7) % 1
    return SETTINGS.candidate_radius * np.sin(np.pi * (points - 0.5))


@lru_cache(maxsize=256)
def _space_filling(factors: tuple[tuple[int, bool, float], ...], count: int) -> Array:
    draws, parts = _sobol(sum(size for size, _, _ in factors), count), []
    for size, is_full, sign in factors:
        own, draws = draws[:, :size], draws[:, size:]
        # Coefficients whose sizes add up to less than 1 are stable at any lags.
        total = np.abs(own).sum(axis=1, keepdims=True) / SETTINGS.candidate_radius
        parts.append(sign * (step_up(own) if is_full else own / np.maximum(total, 1)))
    return np.hstack(parts)


class Candidates:
    """Rows of ``theta`` for an objective."""

    def __init__(self, objective: ScalarObjective) -> None:
        self.objective, self.spec, self._drawn = objective, objective.spec, 0
        self.place = {position: j for j, position in enumerate(objective.nonlinear.tolist())}

    def space_filling(self, count: int) -> Array:
        """The next points of a sequence that spreads evenly over the stable polynomials."""
        factors = [
            f
            for b in self.spec.blocks
            for f in b.factors
            if not self.place.keys().isdisjoint(f.index.tolist())
        ]
        self._drawn += count
        length = max(_BATCH, 2 ** self._drawn.bit_length())
        table = _space_filling(tuple((len(f.index), f.is_full, f.sign) for f in factors), length)
        free = [j in self.place for factor in factors for j in factor.index.tolist()]
        return table[self._drawn - count : self._drawn, free]

    @cached_property
    def _bands(self) -> dict[Factor, Array]:
        """For each F, frequencies from the sample's lowest to beyond its input's band."""
        sample, bands = max(self.objective.sample.records, key=lambda record: record.n), {}
        for item, dx in zip(self.spec.inputs, sample.dx):
            for factor in item.denominator.factors:
                power = np.cumsum(np.abs(np.fft.rfft(dx - dx.mean())) ** 2)
                band = (
                    np.pi * (power.searchsorted(SETTINGS.band_power * power[-1]) + 1) / len(power)
                )
                highest = min(SETTINGS.band_reach * band, np.pi / 2)
                bands[factor] = np.geomspace(1 / len(dx), highest, SETTINGS.band_points)
        return bands

    def sweeps(self, theta: Array, n_angles: int) -> Iterator[Array]:
        """
        Families (options, theta) that move one zero, or one pair, of ``theta`` along a curve.

        Local optima mostly differ in this way: a pair of zeros of C that the system does not need
        fits a chance dip in the periodogram, and such a pair of F fits a chance peak. A follows by
        least squares, but D is not linear, so its zeros are moved along with those of C.
        """
        spec, whole = self.spec, self.objective.region.transformed
        near, rests = 1 - 1 / n_angles, {}
        for factor in whole:
            first = self.place[int(factor.index[0])]
            own = slice(first, first + len(factor.index))
            rests[factor] = own, _remainders((factor.sign * theta[own]).tolist())

        def moved(families: list[Array], factor: Factor, new: Array) -> list[Array]:
            own, remainders = rests[factor]
            grown = []
            for rest in remainders[new.shape[1] - 1]:
                coef = new @ (factor.sign * rest)
                for family in families:
                    grown.append(family.copy())
                    grown[-1][:, own] = coef
            return grown

        for count in (1, 2):
            start = [theta[np.newaxis].repeat(2 if count == 1 else n_angles, axis=0)]
            for factor in whole:
                if factor in spec.ma.factors:
                    # The likelihood often has a narrow peak at a real zero on the circle.
                    yield from moved(
                        start, factor, _ring(count, near**0.05 if count == 1 else near, n_angles)
                    )
                    for poles in spec.noise_ar.factors:
                        if poles in whole and poles.lags[0] == factor.lags[0]:
                            for one, other in ((near, near**4), (near**4, near)):
                                zeros = moved(start, factor, _ring(count, one, n_angles))
                                yield from moved(zeros, poles, _ring(count, other, n_angles))
                elif factor not in spec.noise_ar.factors:
                    yield from moved(start, factor, _ring(count, near, n_angles))
                    for new in _lags_in_band(count, self._bands[factor]):
                        yield from moved([theta[np.newaxis].repeat(len(new), axis=0)], factor, new)


def _remainders(coef: list[float]) -> dict[int, list[Array]]:
    """
    What is left of a polynomial when one zero is taken from it, and when two are.

    Each is the matrix that turns the polynomial of new zeros into the product's coefficients.
    """
    zeros = [-coef[0]] if len(coef) == 1 else zeros_of(np.array([1.0, *coef])).tolist()
    real = [j for j, zero in enumerate(zeros) if not zero.imag]
    # LAPACK lists each complex zero just before its conjugate.
    pairs = [*combinations(real, 2), *((j, j + 1) for j, z in enumerate(zeros) if z.imag > 0)]
    found: dict[int, list[Array]] = {1: [], 2: []}
    for taken in (*((j,) for j in real), *pairs):
        rest: list[Any] = [1.0]
        for zero in (zero for j, zero in enumerate(zeros) if j not in taken):
            rest = [a - zero * b for a, b in zip([*rest, 0.0], [0.0, *rest])]
        count, values = len(taken), [value.real for value in rest]
        rows = [([0.0] * lag + values + [0.0] * (count - lag))[1:] for lag in range(count + 1)]
        found[count].append(np.array(rows))
    return found


@lru_cache(maxsize=1024)
def _ring(count: int, radius: float, n_angles: int) -> Array:
    """Polynomials (options, count + 1) with one real zero, or a pair, at this radius."""
    if count == 1:
        return np.array([[1.0, -radius], [1.0, radius]])
    cosines = np.cos(np.pi * (np.arange(n_angles) + 0.5) / n_angles)
    return np.column_stack([np.ones(n_angles), -2 * radius * cosines, np.full(n_angles, radius**2)])


def _lags_in_band(count: int, omega: Array) -> Iterator[Array]:
    """The sampled first-order lags, or second-order ones, with these natural frequencies."""
    if count == 1:
        yield np.column_stack([np.ones(len(omega)), -np.exp(-omega)])
    for damping in SETTINGS.band_dampings if count == 2 else ():
        radius, angle = np.exp(-damping * omega), omega * np.sqrt(1 - damping**2)
        yield np.column_stack([np.ones(len(omega)), -2 * radius * np.cos(angle), radius**2])
