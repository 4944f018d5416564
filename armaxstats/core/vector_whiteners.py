"""The moving average v = C(L)·e with several outputs: exactly, and from a direct start."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..core.linalg import Array
from ..exceptions import SpecificationError
from .matrix_polynomials import divide, lower_band, multiply, solve_band


def _stretch(m: int, q: int) -> int:
    """The rows in a step of Takahashi's recursion: at least q, and 16 values to save overhead."""
    return max(q, 16 // m, 1)


def gradient_series(m: int, q: int) -> int:
    """The memory of ``logdet_gradient``, in series (n, m): five stacks of blocks, a band."""
    return (5 * _stretch(m, q) + q + 1) * m if q else 0


class VectorDirectStart:
    """Errors before the first row are zero. Series are (..., n, m)."""

    def __init__(self, ma: Array, sigma: Array, n: int) -> None:
        self.ma, self.sigma, self.n, self.q, self.m = ma, sigma, n, len(ma) - 1, len(sigma)
        self.root, failed = lapack.dpotrf(sigma, lower=True)
        if failed:
            raise SpecificationError(
                "The covariance of the noise must be positive definite. If it was estimated, one "
                "output is determined by the others: drop it."
            )
        self.inverse_root = lapack.dtrtri(self.root, lower=True)[0]
        self.precision = self.inverse_root.T @ self.inverse_root
        self.logdet = 2 * n * float(np.log(self.root.diagonal()).sum())

    def whiten(self, v: Array) -> Array:
        """Uncorrelated values of unit variance, each from the present and the past of v."""
        return divide(self.ma, v) @ self.inverse_root.T

    def errors(self, white: Array) -> Array:
        """The estimates (q + n, m) of e, from the whitened v."""
        return np.vstack([np.zeros((self.q, self.m)), white @ self.root.T])

    def logdet_gradient(self) -> tuple[Array, Array]:
        """The derivatives of ``logdet`` with respect to each entry of C and of the covariance."""
        return np.zeros(self.ma.shape), self.n * self.precision


class VectorExact(VectorDirectStart):
    """The covariance Ω of v is banded, and its Cholesky factor gives the innovations."""

    def __init__(self, ma: Array, sigma: Array, n: int) -> None:
        super().__init__(ma, sigma, n)
        shaped = ma @ sigma
        covariances = [
            np.einsum("kij,klj->il", shaped[lag:], ma[: len(ma) - lag]) for lag in range(len(ma))
        ]
        self.band, failed = lapack.dpbtrf(lower_band(np.array(covariances), n), lower=True)
        if failed:
            raise SpecificationError(
                "The covariance of the moving average is singular to rounding, as C has repeated "
                "zeros on the unit circle. Choose other values."
            )
        self.logdet = 2 * float(np.log(self.band[0]).sum())

    def whiten(self, v: Array) -> Array:
        return solve_band(self.band, v)

    def errors(self, white: Array) -> Array:
        """E[e | v] = Σ·Cᵀ·Ω⁻¹·v."""
        weights = np.vstack([np.zeros((self.q, self.m)), solve_band(self.band, white, True)])
        return multiply(self.ma.swapaxes(1, 2), weights[::-1])[::-1] @ self.sigma

    def blocks(self, lag: int) -> Array:
        """The blocks (n − lag, m, m) of the Cholesky factor that lie ``lag`` below its diagonal."""
        row, column = np.indices((self.m, self.m))
        offset = lag * self.m + row - column
        columns = self.m * np.arange(self.n - lag)[:, np.newaxis, np.newaxis] + column
        return self.band[offset, columns] * (offset >= 0)

    def _inverse_sums(self) -> Array:
        """The sums (q + 1, m, m) of Ω⁻¹'s blocks on each diagonal, by Takahashi's recursion."""
        m, q = self.m, self.q
        # Stretches longer than q rows make the factor block bidiagonal.
        rows = _stretch(m, q)
        size, count = rows * m, -(-self.n // rows)
        band = np.zeros((len(self.band) + 1, count * size))
        offsets, columns = np.indices(self.band.shape, sparse=True)
        band[:-1, : self.n * m] = np.where(offsets + columns < self.n * m, self.band, 0.0)
        band[0, self.n * m :] = 1.0
        row, column = np.indices((2 * size, size))
        offset = np.where((row >= column) & (row - column < len(self.band)), row - column, -1)
        dense = band[offset, size * np.arange(count)[:, np.newaxis, np.newaxis] + column]
        # At unit diagonal the inverse is accurate whatever the outputs' units.
        scales = band[0].reshape(count, size)
        inverses = np.linalg.inv(dense[:, :size] / scales[..., np.newaxis]) / scales[:, np.newaxis]
        inverses[-1, self.n * m - (count - 1) * size :] = 0.0  # The padding of the last stretch.
        links, own = dense[:, size:] @ inverses, inverses.swapaxes(1, 2) @ inverses
        total, later = np.zeros((2 * size, size)), np.zeros((size, size))
        for link, base in zip(links[::-1], own[::-1]):
            below = later @ link
            later = base + link.T @ below
            total[:size] += later
            total[size:] -= below
        table = total.reshape(2 * rows, m, rows, m)
        return np.array([table.trace(-lag, 0, 2) for lag in range(q + 1)])

    def logdet_gradient(self) -> tuple[Array, Array]:
        if not self.q:
            return super().logdet_gradient()
        # d log|Ω| = tr(Ω⁻¹·dΩ), and Ω's block at lag k is Σ_j C[j + k]·Σ·C[j]ᵀ.
        sums, ma = self._inverse_sums(), self.ma
        weighted = np.array(
            [
                sum((sums[i - j] if i >= j else sums[j - i].T) @ ma[j] for j in range(len(ma)))
                for i in range(len(ma))
            ]
        )
        return 2 * weighted @ self.sigma, np.einsum("kij,kil->jl", ma, weighted)
