"""Keeping the zeros of C, D and F where they are allowed to be."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial

import numpy as np
from scipy.optimize import nnls

from ..core.constraints import Ties
from ..core.linalg import Array, lagged
from ..core.polynomials import Operator, from_zeros, reflect, zeros_inside, zeros_of
from ..core.specification import Factor, Specification
from .settings import SETTINGS

#: Zeros are brought back to this radius, and left alone up to the second.
_EDGE, _TOLERATED = SETTINGS.edge, 1 - 0.95 * (1 - SETTINGS.edge)


def with_values(base: Array, positions: Array, values: Array) -> Array:
    """A copy of ``base`` with these values at these positions."""
    params = base.copy()
    params[positions] = values
    return params


def in_seasonal_lags(factor: Factor, params: Array) -> tuple[Array, Array]:
    """A factor as a polynomial in L^s for the largest s, and its parameters' lags there."""
    lags = factor.lags if factor.lags[0] == 1 else factor.lags // np.gcd.reduce(factor.lags)
    return Factor(lags, factor.index, factor.sign).coef(params), lags


def pull_in(factor: Factor, params: Array, radius: float) -> None:
    """Bring a factor's zeros in L^s within a radius, in place; if it can, just those beyond."""
    coef, lags = in_seasonal_lags(factor, params)
    if factor.is_full and not zeros_inside(coef, radius):
        zeros = zeros_of(coef)
        params[factor.index] = (
            factor.sign * from_zeros(zeros * radius / np.maximum(abs(zeros), radius))[1:]
        )
    shrink = 1 - SETTINGS.edge
    while not zeros_inside(in_seasonal_lags(factor, params)[0], radius):
        params[factor.index] *= (1 - shrink) ** lags
        shrink = min(2 * shrink, 1 - SETTINGS.shrink_zeros)


def project_by_cuts(
    aim: Array,
    basis: Array,
    violations: Callable[[Array], tuple[list[Array], list[float]] | None],
) -> Array | None:
    """
    Bring zeros that left the unit circle back to it, by the shortest step in ``basis``.

    ``violations`` gives the gradient of each broken constraint and its excess, or None if
    it is too far to trust a linear correction. Every such cut is kept, or the steps would
    zigzag in a corner, as at a double zero.
    """
    theta, cuts = aim, []
    for _ in range(SETTINGS.projection_rounds):
        found = violations(theta)
        if found is None or not found[0]:
            return None if found is None else theta
        for normal, excess in zip(*found):
            cuts.append(np.append(normal @ basis, excess + normal @ (aim - theta)))
        step = _least_distance(np.array(cuts))
        if step is None:
            return None
        theta = aim - basis @ step
    return None


def _least_distance(cuts: Array) -> Array | None:
    """The shortest u with g·u ≥ h for each row (g, h), through Lawson and Hanson's dual."""
    cuts = cuts / (np.linalg.norm(cuts[:, :-1], axis=1, keepdims=True) + 1e-300)
    scale = cuts[:, -1].max()
    if len(cuts) == 1:
        return scale * cuts[0, :-1]
    cuts[:, -1] /= scale
    target = np.eye(cuts.shape[1])[-1]
    try:
        left = cuts.T @ nnls(cuts.T, target)[0] - target
    except (RuntimeError, np.linalg.LinAlgError):  # Cuts that are parallel to rounding.
        return None
    return -scale * left[:-1] / left[-1] if left[-1] < -1e-12 else None


def _cuts(coef: Array) -> list[tuple[Array, float]] | None:
    """The constraints that a polynomial breaks: each one's gradient by lag, and its excess."""
    lags = np.arange(len(coef))
    # One real zero beyond an end of the circle changes the sign there, which is linear.
    cuts = [(-(end**-lags), 1e-12 - coef @ end**-lags) for end in (_EDGE, -_EDGE)]
    if cuts := [cut for cut in cuts if cut[1] > 1e-12]:
        return cuts
    zeros = zeros_of(coef)
    outside = zeros[np.abs(zeros) > _EDGE]
    if np.abs(outside).max(initial=0) > SETTINGS.far_outside:
        return None
    real = np.sort(outside[outside.imag == 0].real)
    pairs = [(zero, zero.conjugate()) for zero in outside[outside.imag > 0]]
    for first, second in [*pairs, *zip(real[::2], real[1::2])]:
        # The product of a pair is smooth in the coefficients even where the two coincide.
        pair = from_zeros(np.array([first, second]))
        rest = Operator(pair).divide(coef) * (lags < len(coef) - 2)
        padded = np.append(pair, np.zeros(len(coef) - 3))
        changes = np.vstack([lagged(rest, (1, 2)), lagged(padded, lags[1:-2])])
        gradient = np.linalg.lstsq(changes[:, 1:], np.eye(len(changes))[1], rcond=None)[0]
        cuts.append((np.append(0, gradient), pair[2] - _EDGE**2))
    return cuts or ([] if zeros_inside(coef) else None)


class StableRegion:
    """
    The allowed values of the parameters at ``free``.

    D and F stay stable and C invertible; A is not restricted. The exact likelihood does
    not change when a zero of C is mirrored in the unit circle, so where the mirror image
    has the same lags the optimiser may cross the circle and is reflected back afterwards.
    """

    def __init__(
        self,
        spec: Specification,
        free: Array,
        base: Array,
        mirror: bool,
        n: int,
        ties: Ties | None = None,
    ) -> None:
        self.free, self.base, self.slack = free, base, 1 + SETTINGS.reflection_rows / (n + 30)
        self.ties = ties
        #: The positions of the parameters that move with those at ``free``, and their slopes.
        self.directions = ties.directions(free) if ties else (free, np.eye(len(free)))
        moving, independent = set(self.directions[0].tolist()), set(free.tolist())
        self.reflected: list[Factor] = []
        self.constrained: list[Factor] = []
        #: The factors that can have any stable set of zeros, and so any reflection coefficients.
        self.transformed: list[Factor] = []
        for block in (*spec.denominators, spec.noise_ar, spec.ma):
            for factor in block.factors:
                own = set(factor.index.tolist())
                whole = factor.is_full and own <= independent
                self.transformed += [factor] * whole
                if block is spec.ma and mirror and whole:
                    self.reflected.append(factor)
                elif own & moving:
                    self.constrained.append(factor)
        taken = {j for factor in self.transformed for j in factor.index.tolist()}
        self.is_transformed = np.array([j in taken for j in free.tolist()], dtype=bool)

    def expand(self, theta: Array) -> Array:
        """The full parameter vector."""
        params = with_values(self.base, self.free, theta)
        return self.ties.apply(params) if self.ties else params

    def allows(self, theta: Array) -> bool:
        """Whether every constrained factor has its zeros inside the unit circle."""
        params = self.expand(theta)
        return all(zeros_inside(in_seasonal_lags(factor, params)[0]) for factor in self.constrained)

    def release(self, factors: Collection[Factor], theta: Array) -> None:
        """Drop the constraint on those ``factors`` that fixed values have put beyond it."""
        params = self.expand(theta)
        self.constrained = [
            factor
            for factor in self.constrained
            if factor not in factors or zeros_inside(in_seasonal_lags(factor, params)[0])
        ]

    def violations(
        self, theta: Array, factors: list[Factor]
    ) -> tuple[list[Array], list[float]] | None:
        """The broken constraints of these factors, as `project_by_cuts` takes them."""
        params, normals, excess = self.expand(theta), [], []
        for factor in factors:
            coef, lags = in_seasonal_lags(factor, params)
            if zeros_inside(coef, _TOLERATED):
                continue
            cuts = _cuts(coef)
            if cuts is None:
                return None
            for gradient, amount in cuts:
                normal = np.zeros(len(params))
                normal[factor.index] = factor.sign * gradient[lags]
                normals.append(self.directions[1] @ normal[self.directions[0]])
                excess.append(amount)
        return normals, excess

    def project(self, theta: Array, basis: Array) -> Array | None:
        """The nearest allowed point."""
        return project_by_cuts(theta, basis, partial(self.violations, factors=self.constrained))

    def off_circle(self, theta: Array, n: int) -> Array:
        """A start inside the circle. On it the likelihood is level, so a search could not leave."""
        params = self.expand(self.reflect(theta, True))
        for factor in self.reflected:
            if not zeros_inside(factor.coef(params), 1 - 0.5 / n):
                params[factor.index] *= (1 - 1 / n) ** factor.lags
        return params[self.free]

    def reflect(self, theta: Array, final: bool) -> Array:
        """Mirror the zeros of C that are outside the circle (well outside, until ``final``)."""
        params, changed = self.expand(theta), False
        for factor in self.reflected:
            coef, _ = in_seasonal_lags(factor, params)
            # A season has fewer cycles than rows, and so more slack, up to about a year of weeks.
            if not zeros_inside(coef, 1.0 if final else self.slack ** min(factor.lags[0], 50)):
                params[factor.index], changed = reflect(coef)[1:], True
        return params[self.free] if changed else theta
