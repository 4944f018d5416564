"""The exact whitening of a stationary autoregression D(L)·a = e."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..exceptions import SpecificationError
from .linalg import Array, lag_products
from .polynomials import Operator


class Autoregression:
    """
    W with WᵀW = Γ⁻¹, where Γ is the covariance of a stretch of a, for unit noise.

    By the Gohberg-Semencul formula Γ⁻¹ = DᵀD − HᵀH, with D the filter started at rest and
    H the Hankel matrix of its coefficients, which touches only the first p values. So W
    is D after p rows, and no Lyapunov equation is solved. Series are rows (k, n ≥ p).
    """

    def __init__(self, operator: Operator) -> None:
        self.operator, self.order = operator, operator.degree
        #: log|Γ|, the same for any n ≥ p.
        self.logdet = 0.0
        if self.order:
            padded, steps = np.append(operator.coef, np.zeros(self.order)), np.arange(self.order)
            start = padded[steps[:, np.newaxis] - steps]
            self.hankel = padded[steps[:, np.newaxis] + steps + 1]
            upper, failed = lapack.dpotrf(start.T @ start - self.hankel @ self.hankel)
            if failed:
                raise SpecificationError(
                    "noise_ar is not stationary: D has a zero on or outside the unit circle. "
                    "Use diff for a unit root, or ar, which may be unstable."
                )
            self.head = upper[::-1, ::-1]
            #: Rows that turn p white values into the first p values of a.
            self.root = lapack.dtrtri(upper)[0][::-1, ::-1].T
            self._entry = self.root @ start.T
            self.logdet = -2 * float(np.log(upper.diagonal()).sum())

    def whiten(self, a: Array) -> Array:
        """W·a."""
        if not self.order:
            return a
        e = self.operator.multiply(a)
        e[..., : self.order] = a[..., : self.order] @ self.head.T
        return e

    def adjoint(self, e: Array) -> Array:
        """Wᵀ·e."""
        if not self.order:
            return e
        tail = e.copy()
        tail[..., : self.order] = 0.0
        a = self.operator.multiply(tail[..., ::-1])[..., ::-1]
        a[..., : self.order] += e[..., : self.order] @ self.head
        return a

    def colour(self, e: Array) -> Array:
        """W⁻¹·e: a stationary series, if e is white."""
        if not self.order:
            return e
        e = e.copy()
        e[..., : self.order] = e[..., : self.order] @ self._entry
        return self.operator.divide(e)

    def errors(self, a: Array) -> Array:
        """E[e | a]: D·a, with the values of a before the stretch backforecast."""
        if not self.order:
            return a
        backwards = self.operator.resume(a[..., : self.order][..., ::-1], 0 * a[..., : self.order])
        longer = np.concatenate([backwards[..., ::-1], a[..., self.order :]], axis=-1)
        return self.operator.multiply(longer)[..., self.order :]

    def form_gradient(self, a: Array, b: Array, lags: Array) -> Array:
        """The derivative of Σ_rows aᵀΓ⁻¹b with respect to D's coefficient at each lag."""
        p, filtered = self.order, self.operator.multiply
        gradient = lag_products(filtered(a), b, lags)
        gradient += gradient if a is b else lag_products(filtered(b), a, lags)
        cross = a[:, :p].T @ b[:, :p]
        return gradient - self._corner((cross + cross.T) @ self.hankel)[lags]

    def _corner(self, matrix: Array) -> Array:
        """The derivatives of Σ matrix·H with respect to D's coefficients, by lag."""
        steps = np.arange(self.order)
        return np.bincount((steps[:, np.newaxis] + steps + 1).ravel(), matrix.ravel())

    def logdet_gradient(self, lags: Array) -> Array:
        """The derivative of log|Γ| with respect to D's coefficient at each lag."""
        # It is −tr(Γ·dΓ⁻¹) for n = p, where DᵀD gives Σ_j (p − max(j, k))·d_j·γ_(j−k).
        covariance, p = self.root.T @ self.root, self.order
        steps, below = np.arange(p), np.minimum(lags, p - 1)
        weights = (p - np.maximum(steps, lags[:, np.newaxis])) * covariance[below]
        return 2 * (
            self._corner(covariance @ self.hankel)[lags] - weights @ self.operator.coef[:-1]
        )

    def precision_diagonal(self, coef: Array, offset: int, n: int) -> Array:
        """One diagonal of Γ⁻¹ (n, n) for D = ``coef``, which may be complex."""
        products = coef[: len(coef) - offset] * coef[offset:]
        values = np.full(n - offset, products.sum())
        beyond = products[:0:-1].cumsum()[::-1]
        values[: len(beyond)] -= beyond
        values[::-1][: len(beyond)] -= beyond
        return values
