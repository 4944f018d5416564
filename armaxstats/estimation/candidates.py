"""Deterministic starting points for the multistart. None depends on the data's units."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import combinations, product
from typing import Any, NamedTuple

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
#: Depths of a ring: for a zero as good as on the circle, and for the other of a cancelling pair.
_ON_CIRCLE, _FURTHER_IN = 0.05, 4.0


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

    def redrawn(self, theta: Array, count: int) -> Iterator[Array]:
        """
        For each F, and for the noise model, copies of ``theta`` in which that alone is new.

        In open loop their estimates are nearly independent, so each has local optima of its own.
        """
        positions, thetas = self.objective.nonlinear, self.space_filling(count)
        parts = np.where(positions < self.spec.n_equation, self.objective.owner, -1)
        for part in dict.fromkeys(parts.tolist()) if len(set(parts.tolist())) > 1 else ():
            yield np.where(parts == part, thetas, theta)

    def around(self, theta: Array) -> Array:
        """A small set that serves for any sample like the one whose optimum is ``theta``."""
        sweeps = self.sweeps(theta)[: SETTINGS.refit_sweeps]
        moved = [sweep.thetas(SETTINGS.refit_angles) for sweep in sweeps]
        return np.vstack([self.space_filling(SETTINGS.restricted_starts), *moved])

    def sweeps(self, theta: Array) -> list[Sweep]:
        """
        The ways to move one zero, or one pair, of ``theta`` along a curve.

        Local optima mostly differ in this way: a pair of zeros of C that the system does not need
        fits a chance dip in the periodogram, and such a pair of F fits a chance peak. A follows by
        least squares, but D is not linear, so its zeros are moved along with those of C.
        """
        spec, whole, rests = self.spec, self.objective.region.transformed, {}
        for factor in whole:
            first = self.place[int(factor.index[0])]
            own = slice(first, first + len(factor.index))
            rests[factor] = own, _remainders((factor.sign * theta[own]).tolist(), factor.sign)
        curves: list[dict[Factor, Curve]] = []
        for count, factor in product((1, 2), whole):
            if factor in spec.ma.factors:
                # The likelihood often has a narrow peak at a real zero on the circle.
                curves.append({factor: Curve(count, _ON_CIRCLE if count == 1 else 1.0)})
                for poles in spec.noise_ar.factors:
                    if poles in whole and poles.lags[0] == factor.lags[0]:
                        near, far = Curve(count, 1.0), Curve(count, _FURTHER_IN)
                        curves += [{factor: near, poles: far}, {factor: far, poles: near}]
            elif factor not in spec.noise_ar.factors:
                curves.append({factor: Curve(count, 1.0)})
                lags = _lags_in_band(count, self._bands[factor])
                curves += [{factor: Curve(count, 1.0, new)} for new in lags]
        return [
            Sweep(theta, move, [(rests[f][0], rest, curve[f]) for f, rest in zip(curve, chosen)])
            for move, curve in enumerate(curves)
            for chosen in product(*(rests[f][1][curve[f].count] for f in curve))
        ]


class Curve(NamedTuple):
    """Where ``count`` new zeros go: round a ring that is ``depth`` steps in, or to ``fixed``."""

    count: int  # type: ignore[assignment]
    depth: float
    fixed: Array | None = None


class Sweep(NamedTuple):
    """``theta`` with zeros replaced. Those of one ``move`` differ in the zeros that they keep."""

    theta: Array
    move: int
    changes: list[tuple[slice, Array, Curve]]

    @property
    def goes_round(self) -> bool:
        """Whether it takes a pair round the circle."""
        curve = self.changes[0][2]
        return curve.count == 2 and curve.fixed is None

    def thetas(self, n_angles: int) -> Array:
        """The candidates along the curve. More angles put the ring nearer to the circle."""
        family = None
        for own, rest, (count, depth, fixed) in self.changes:
            new = _ring(count, depth, n_angles) if fixed is None else fixed
            family = self.theta[np.newaxis].repeat(len(new), axis=0) if family is None else family
            family[:, own] = new @ rest
        assert family is not None
        return family


def _remainders(coef: list[float], sign: float) -> dict[int, list[Array]]:
    """
    What is left of a polynomial when one zero is taken from it, and when two are.

    Each is the matrix that turns the polynomial of new zeros into the factor's parameters.
    """
    zeros = zeros_of(np.array([1.0, *coef])).tolist()
    real = [j for j, zero in enumerate(zeros) if not zero.imag]
    upper = [j for j, zero in enumerate(zeros) if zero.imag > 0]
    options = [[z for i, z in enumerate(zeros) if i != j] for j in real]
    options += [[z for i, z in enumerate(zeros) if i not in pair] for pair in combinations(real, 2)]
    for j in upper:  # A complex pair goes whole, or leaves its real part.
        others = zeros[:j] + zeros[j + 2 :]
        options += [others, [*others, zeros[j].real]]
    found: dict[int, list[Array]] = {1: [], 2: []}
    for kept in options:
        rest: list[Any] = [1.0]
        for zero in kept:
            rest = [a - zero * b for a, b in zip([*rest, 0.0], [0.0, *rest])]
        count, values = len(zeros) - len(kept), [sign * value.real for value in rest]
        rows = [([0.0] * lag + values + [0.0] * (count - lag))[1:] for lag in range(count + 1)]
        found[count].append(np.array(rows))
    return found


@lru_cache(maxsize=1024)
def _ring(count: int, depth: float, n_angles: int) -> Array:
    """Polynomials (options, count + 1) with one real zero, or a pair, near the circle."""
    radius = (1 - 1 / n_angles) ** depth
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
