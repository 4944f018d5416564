"""Keeping the zeros of C, D and F where they are allowed to be."""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np

from ..core.linalg import Array
from ..core.polynomials import reflect, zeros_inside
from ..core.spec import Factor, Specification

EDGE = 1 - 1e-6


def compact(factor: Factor, params: Array) -> tuple[Array, Array]:
    """A factor as a polynomial in L^s for the largest s, and its parameters' lags there."""
    lags = factor.lags if factor.lags[0] == 1 else factor.lags // np.gcd.reduce(factor.lags)
    return Factor(lags, factor.index, factor.sign).coef(params), lags


def pull_back(
    theta: Array,
    basis: Array,
    violations: Callable[[Array], tuple[list[Array], list[float]] | None],
) -> Array | None:
    """
    Bring zeros that left the unit circle back to it, by the shortest step in ``basis``.

    ``violations`` gives the gradient of each such zero's modulus and how far out it is, or
    None if it is too far to trust a linear correction.
    """
    for _ in range(8):
        found = violations(theta)
        if found is None or not found[0]:
            return None if found is None else theta
        theta = theta - basis @ np.linalg.lstsq(found[0] @ basis, found[1], rcond=None)[0]
    return None


class Region:
    """
    The allowed values of the parameters at ``free``.

    D and F stay stable and C invertible; A is not restricted. The exact likelihood does
    not change when a zero of C is mirrored in the unit circle, so where the mirror image
    has the same lags the optimiser may cross the circle and is folded back afterwards.
    """

    def __init__(self, spec: Specification, free: Array, base: Array, mirror: bool, n: int) -> None:
        self.free, self.base, self.slack = free, base, 1 + 3 / (n + 30)
        moving = set(free.tolist())
        self.mirrored: list[Factor] = []
        self.walled: list[Factor] = []
        for block in (*spec.denominators, spec.noise_ar, spec.ma):
            for factor in block.factors:
                own = set(factor.index.tolist())
                if block is spec.ma and mirror and factor.is_full and own <= moving:
                    self.mirrored.append(factor)
                elif own & moving:
                    self.walled.append(factor)

    def expand(self, theta: Array) -> Array:
        """The full parameter vector."""
        params = self.base.copy()
        params[self.free] = theta
        return params

    def allows(self, theta: Array) -> bool:
        """Whether every walled factor has its zeros inside the unit circle."""
        params = self.expand(theta)
        return all(zeros_inside(compact(factor, params)[0]) for factor in self.walled)

    def release(self, factors: Collection[Factor], theta: Array) -> None:
        """Drop the wall of those ``factors`` that fixed values have put beyond it."""
        params = self.expand(theta)
        self.walled = [
            factor
            for factor in self.walled
            if factor not in factors or zeros_inside(compact(factor, params)[0])
        ]

    def _violations(self, theta: Array) -> tuple[list[Array], list[float]] | None:
        if self.allows(theta):
            return [], []
        params, normals, excess = self.expand(theta), [], []
        for factor in self.walled:
            coef, lags = compact(factor, params)
            zeros = np.roots(coef)
            for zero in zeros[(np.abs(zeros) > EDGE) & (zeros.imag >= 0)]:
                slope = np.polyval(np.polyder(coef), zero)
                if abs(slope) < 1e-12 or abs(zero) > 1.5:
                    return None
                change = -factor.sign * zero ** (len(coef) - 1 - lags) / slope
                normal = np.zeros(len(params))
                normal[factor.index] = (change * zero.conjugate()).real / abs(zero)
                normals.append(normal[self.free])
                excess.append(abs(zero) - EDGE)
        return (normals, excess) if normals else None

    def restrain(self, theta: Array, basis: Array) -> Array | None:
        """The nearest allowed point."""
        return pull_back(theta, basis, self._violations) if self.walled else theta

    def off_circle(self, theta: Array, n: int) -> Array:
        """A start inside the circle. On it the likelihood is level, so a search could not leave."""
        params = self.expand(self.fold(theta, True))
        for factor in self.mirrored:
            if not zeros_inside(factor.coef(params), 1 - 0.5 / n):
                params[factor.index] *= (1 - 1 / n) ** factor.lags
        return params[self.free]

    def fold(self, theta: Array, final: bool) -> Array:
        """Mirror the zeros of C that are outside the circle (well outside, until ``final``)."""
        params, changed = self.expand(theta), False
        for factor in self.mirrored:
            coef, _ = compact(factor, params)
            if not zeros_inside(coef, 1.0 if final else self.slack ** min(factor.lags[0], 50)):
                params[factor.index], changed = reflect(coef)[1:], True
        return params[self.free] if changed else theta
