"""
An objective in coordinates that put the edge of the stable region at infinity.

A stable polynomial is one whose reflection coefficients (partial autocorrelations) ρ lie between
−1 and 1 (Barndorff-Nielsen and Schou 1973), and x = atanh ρ is free. In x, slow poles are spread
out, and the ridge along which a pole and a zero approach the circle together is straight.
"""

from __future__ import annotations

import numpy as np

from ..core.linalg import Array
from .objective import Objective, Point, Quadratic, ScalarObjective
from .settings import SETTINGS
from .stable_region import project_by_cuts

_BOUND = float(np.arctanh(SETTINGS.largest_reflection))


def step_up(reflections: Array) -> Array:
    """The coefficients from lag 1 of the polynomials with these reflections (the last axis)."""
    coef = reflections.copy()
    for k in range(1, coef.shape[-1]):
        coef[..., :k] += coef[..., k, np.newaxis] * coef[..., k - 1 :: -1]
    return coef


def step_down(coef: Array) -> Array:
    """The reverse of `step_up`, for one polynomial. Zeros that are not inside are moved in."""
    shrink, largest = 1 - SETTINGS.largest_reflection, SETTINGS.largest_reflection
    while True:
        rho, k = coef.copy(), len(coef) - 1
        while k > 0 and abs(rho[k]) < 1:
            ahead, behind = rho[:k], rho[k - 1 :: -1]
            rho[:k] = ((ahead + behind) / (1 + rho[k]) + (ahead - behind) / (1 - rho[k])) / 2
            k -= 1
        if abs(rho[k]) < 1 or not np.isfinite(coef).all():
            return np.clip(rho, -largest, largest)
        coef, shrink = coef * (1 - min(shrink, 0.5)) ** np.arange(1, len(coef) + 1), 10 * shrink


class Reflected(Objective):
    """A `ScalarObjective` of x. The parameters of other factors are their own coordinates."""

    def __init__(self, inner: ScalarObjective) -> None:
        self.inner, self.tolerance, region = inner, inner.tolerance, inner.region
        self.own = region.is_transformed
        self.longest_step = np.where(self.own, SETTINGS.longest_step, np.inf)
        #: Each factor's places in x, and what turns coefficients in the circle of radius ``edge``
        #: into its parameters.
        self.places = [
            (
                inner.nonlinear.searchsorted(f.index),
                f.sign * SETTINGS.edge ** np.arange(1, len(f.index) + 1),
            )
            for f in region.transformed
        ]
        self.others = [f for f in region.constrained if f not in region.transformed]

    def x_of(self, theta: Array) -> Array:
        """The coordinates of the parameters ``theta``."""
        x = theta.copy()
        for places, scale in self.places:
            x[places] = np.arctanh(step_down(theta[places] / scale))
        return x

    def coefficients(self, x: Array) -> Array:
        """The reflection coefficients, and the other factors' parameters."""
        return np.where(self.own, np.tanh(x), x)

    def theta_of(self, x: Array) -> tuple[Array, Array]:
        """The parameters, and their derivatives (x, theta)."""
        theta, slopes = x.copy(), np.eye(len(x))
        for places, scale in self.places:
            rho = np.tanh(x[places])
            # The coefficients are linear in each ρ alone, so a unit difference is exact.
            coef = scale * step_up(rho + np.eye(len(rho) + 1, len(rho), -1))
            theta[places] = coef[0]
            slopes[np.ix_(places, places)] = (coef[1:] - coef[0]) * (1 - rho**2)[:, np.newaxis]
        return theta, slopes

    def _point(self, x: Array) -> Point:
        theta, slopes = self.theta_of(x)
        point, unit = self.inner._point(theta), np.eye(len(x))

        def quadratic() -> Quadratic:
            gradient, curvature, metric = point.quadratic()
            return Quadratic(
                slopes @ gradient,
                slopes @ curvature @ slopes.T + SETTINGS.flat_curvature * unit,
                slopes @ (metric - unit) @ slopes.T * (1 + 1e-12 * unit) + unit,
            )

        return Point(x, point.value, point.params, point.errors, point.nobs, quadratic)

    def _violations(self, x: Array) -> tuple[list[Array], list[float]] | None:
        region = self.inner.region
        # Only through a tie do the other factors depend on the reflection coefficients.
        theta, slopes = self.theta_of(x) if region.ties else (x, np.eye(len(x)))
        found = region.violations(theta, self.others)
        if found is None:
            return None
        found[0][:] = [slopes @ normal for normal in found[0]]
        for j in np.flatnonzero(self.own & (np.abs(x) > _BOUND + 1e-9)):
            found[0].append(np.sign(x[j]) * np.eye(len(x))[j])
            found[1].append(abs(x[j]) - _BOUND)
        return found

    def project(self, theta: Array, basis: Array) -> Array | None:
        return project_by_cuts(theta, basis, self._violations)

    def reflect(self, theta: Array, final: bool) -> Array:
        # Steps approach the edge only geometrically, so in the end it is tried outright.
        near = self.own & (np.abs(np.tanh(theta)) > SETTINGS.near_edge) & final
        if not near.any():
            return theta
        points = map(self.evaluate, (theta, np.where(near, np.copysign(_BOUND, theta), theta)))
        return min(filter(None, points), key=lambda point: point.value).theta

    def near_edge(self, theta: Array) -> bool:
        return bool((np.abs(np.tanh(theta[self.own])) > SETTINGS.near_edge).any())

    def in_parameters(self, point: Point) -> Point:
        """The point at ``theta``, with the derivatives that `Descents` describes."""
        scale = np.maximum(1 - (np.tanh(point.theta) * self.own) ** 2, 1 - SETTINGS.edge)
        unit = np.eye(len(scale))
        gradient, curvature, metric = point.quadratic()
        outer = np.outer(scale, scale)
        rescaled = Quadratic(
            gradient,
            (curvature - SETTINGS.flat_curvature * unit) / outer,
            (metric - unit) / outer * (1 + 1e-9 * unit) + unit,
        )
        theta = point.params[self.inner.nonlinear]
        return Point(theta, point.value, point.params, point.errors, point.nobs, rescaled)
