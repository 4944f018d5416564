"""Deterministic starting points for the search. None depends on the data's units."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..core.linalg import Array, lagged
from ..core.polynomials import from_zeros, zeros_of
from ..core.specification import Factor, Specification
from .settings import SETTINGS
from .stable_region import in_seasonal_lags


def space_filling(spec: Specification, skip: int, count: int) -> Array:
    """
    Parameter vectors (count, size) spread evenly over the stable polynomials.

    A Kronecker sequence gives reflection coefficients, weighted towards ±1 because the
    optima that one start misses have zeros near the unit circle.
    """
    factors = [factor for block in spec.blocks for factor in block.factors]
    size = sum(len(factor.index) for factor in factors)
    ratio = 2.0  # The iteration finds the generalised golden ratio of this dimension.
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (size + 1))
    steps = np.outer(np.arange(skip + 1, skip + count + 1), ratio ** -np.arange(1.0, size + 1))
    draws = SETTINGS.candidate_radius * np.sin(np.pi * ((0.5 + steps) % 1 - 0.5))
    params = np.zeros((count, spec.size))
    for factor in factors:
        own, draws = np.split(draws, [len(factor.index)], axis=1)
        if factor.is_full:
            coef = own[:, :0]
            for reflection in own.T[:, :, np.newaxis]:
                coef = np.hstack([coef + reflection * coef[:, ::-1], reflection])
        else:
            coef = own / np.maximum(
                np.abs(own).sum(axis=1, keepdims=True) / SETTINGS.candidate_radius, 1
            )
        params[:, factor.index] = factor.sign * coef
    return params


def _remainders(factor: Factor, params: Array, count: int) -> list[Array]:
    """The polynomials left when ``count`` zeros, one or two, are taken from a factor."""
    zeros = zeros_of(in_seasonal_lags(factor, params)[0])
    real = (zeros.imag == 0).nonzero()[0].tolist()
    choices = list(combinations(real, count))
    if count == 2:
        upper = (zeros.imag > 0).nonzero()[0]
        choices += [(i, int(np.abs(zeros - zeros[i].conjugate()).argmin())) for i in upper]
    return [from_zeros(np.delete(zeros, choice)) for choice in choices]


def _new_zeros(count: int, radius: float, angles: Array) -> Array:
    """Polynomials (options, count + 1) with ``count`` zeros at this radius."""
    if count == 1:
        return np.array([[1.0, -radius], [1.0, radius]])
    return np.column_stack([angles * 0 + 1, -2 * radius * np.cos(angles), angles * 0 + radius**2])


def sweeps(spec: Specification, params: Array, n_angles: int) -> Iterator[Array]:
    """
    Families (options, size) that move one zero, or one pair, of ``params`` round the circle.

    Local optima mostly differ in this way: a pair of zeros of C that the system does not need
    fits a chance dip in the periodogram, and such a pair of F fits a chance peak. A follows by
    least squares, but D is not linear, so its zeros are moved along with those of C.
    """
    angles = np.pi * (np.arange(n_angles) + 0.5) / n_angles
    near = 1 - 1.0 / n_angles
    moves: list[list[tuple[Factor, float]]] = [
        [(factor, near)]
        for block in (*spec.denominators, spec.ma)
        for factor in block.factors
        if factor.is_full
    ]
    for zeros in spec.ma.factors:
        for poles in spec.noise_ar.factors:
            if zeros.is_full and poles.is_full and zeros.lags[0] == poles.lags[0]:
                moves += [[(zeros, near), (poles, near**4)], [(zeros, near**4), (poles, near)]]
    for move in moves:
        for count in (1, 2):
            families = [np.tile(params, (2 if count == 1 else n_angles, 1))]
            for factor, radius in move:
                if count == len(move) == 1 and factor in spec.ma.factors:
                    radius **= 0.05  # The likelihood often has a narrow peak on the circle.
                new, grown = _new_zeros(count, radius, angles), []
                for rest in _remainders(factor, params, count):
                    coef = new @ lagged(np.append(rest, np.zeros(count)), range(count + 1))
                    for family in families:
                        grown.append(family.copy())
                        grown[-1][:, factor.index] = factor.sign * coef[:, 1:]
                families = grown
            yield from families
