"""The covariance of the estimates."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..core.linalg import Array, solve_upper, triangle
from ..exceptions import SpecificationError

COV_TYPES = ("oim", "gauss-newton", "opg", "robust")


class Likelihood(Protocol):
    """A log-likelihood around the point ``params``."""

    params: Array

    def information_rows(self, free: Array) -> Array:
        """Rows, one for each free parameter, whose Gram matrix is the Gauss-Newton information."""

    def score_at(self, params: Array) -> Array:
        """The gradient of the log-likelihood."""

    def straighten(self, params: Array) -> tuple[Array, Array]:
        """
        A change of coordinates that is the identity to first order and makes the likelihood
        more nearly quadratic: the true parameters, and the extra gradient of the first one.
        """

    def terms_at(self, params: Array) -> Array:
        """Each row's term of the log-likelihood."""


class Covariance(NamedTuple):
    """
    The matrix, with zeros for fixed parameters, and how it came about.

    ``kind`` is the type that was used, which is "gauss-newton" when the one asked for is
    not positive definite. ``condition`` is that of the information at unit diagonal.
    """

    matrix: Array
    kind: str
    condition: float


def directional(function: Callable[[Array], Array], params: Array, directions: Array) -> Array:
    """
    Central differences of ``function`` along each row of ``directions``.

    The directions are about one standard error long. Next to the edge of the allowed
    region the step shrinks, and at the edge the difference is one-sided.
    """

    def at(change: Array) -> Array | None:
        try:
            return function(params + change)
        except SpecificationError:
            return None

    slopes = []
    for direction in directions:
        for size in (1e-3, 1e-4, 1e-5, 1e-6):
            ahead, behind = at(size * direction), at(-size * direction)
            if ahead is not None and behind is not None:
                slopes.append((ahead - behind) / (2 * size))
                break
        else:
            centre = function(params)
            ahead, behind = (centre if side is None else side for side in (ahead, behind))
            slopes.append((ahead - behind) / size)
    return np.array(slopes)


class Curvature:
    """
    Second derivatives of a likelihood, in the basis where Gauss-Newton says they are I.

    Differencing in that basis makes them independent of the data's units and offsets,
    and of how collinear the regressors are.
    """

    def __init__(self, likelihood: Likelihood, free: Array) -> None:
        self.likelihood, self.free = likelihood, free
        rows = likelihood.information_rows(free)
        self.factor = triangle(rows)
        #: Directions (free, all parameters) that are uncorrelated and one standard error long.
        self.axes = np.zeros((len(free), len(likelihood.params)))
        self.axes[:, free] = solve_upper(self.factor, np.eye(len(free))).T

    def condition(self, constants: Array) -> float:
        """The condition number of the information, once ``constants`` are partialled out."""
        order = np.argsort(~np.isin(self.free, constants), kind="stable")
        skip = int(np.isin(self.free, constants).sum())
        factor = np.linalg.qr(self.factor[:, order])[1][skip:, skip:]
        if not factor.size:
            return 1.0
        singular = np.linalg.svd(factor / np.linalg.norm(factor, axis=0), compute_uv=False)
        return float((singular[0] / max(singular[-1], 1e-16)) ** 2)

    def _observed(self, score: Callable[[Array], Array]) -> Array:
        """Minus the derivative of a score, in the basis ``axes``."""
        matrix = -directional(score, self.likelihood.params, self.axes) @ self.axes.T
        return (matrix + matrix.T) / 2

    def _straight_score(self, params: Array) -> Array:
        params, bend = self.likelihood.straighten(params)
        score = self.likelihood.score_at(params)
        return score + score[0] * bend

    def _straight_terms(self, params: Array) -> Array:
        return self.likelihood.terms_at(self.likelihood.straighten(params)[0])

    def hessian(self) -> Array:
        """The Hessian with respect to the free parameters."""
        return -self.factor.T @ self._observed(self.likelihood.score_at) @ self.factor

    def covariance(self, kind: str, constants: Array) -> Covariance:
        """The covariance of one of ``COV_TYPES``."""
        condition = self.condition(constants) if len(self.free) else 1.0
        inner = np.eye(len(self.free))
        if kind != "gauss-newton" and len(self.free) and condition < 1e18:
            if kind != "oim":
                scores = directional(self._straight_terms, self.likelihood.params, self.axes)
                outer = scores @ scores.T
            information = outer if kind == "opg" else self._observed(self._straight_score)
            if np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-6:
                inner = np.linalg.inv(information)
            elif kind != "robust":
                kind = "gauss-newton"
            if kind == "robust":
                inner = inner @ outer @ inner
        elif len(self.free):
            kind = "gauss-newton"
        matrix = self.axes.T @ inner @ self.axes
        return Covariance((matrix + matrix.T) / 2, kind, condition)
