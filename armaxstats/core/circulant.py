"""The exact likelihood of a regression with MA errors, for many C at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .linalg import Array, solve_upper, triangle

# Candidates are taken in groups whose arrays have about this many values, to stay in cache.
_VALUES = 60_000


class Slopes(NamedTuple):
    """For each candidate: −2·llf, its gradient and Hessian, and a positive definite metric."""

    value: Array
    gradient: Array
    hessian: Array
    metric: Array


class Circulant:
    """
    −2·llf as a function of C's q coefficients, with the regression and σ² solved for.

    The covariance of n values of a moving average is a corner of a skew-circulant matrix of
    order n + q, whose eigenvalues are |C|² at equally spaced frequencies. So with q more
    values, treated as missing, the likelihood is weighted least squares on one Fourier
    transform of ``rows`` (the regressors, then the target), and C only sets the weights.

    Nothing is filtered, so a matrix product serves all candidates. The price is normal
    equations, which lose digits at repeated zeros on the unit circle: it is for searching.
    """

    def __init__(self, rows: Array, order: int) -> None:
        n = self.n = rows.shape[1]
        self.order, self.extra = order, order + (n + order) % 2
        size = n + self.extra
        factor = triangle(rows)
        self.constant = n * (np.log(2 * np.pi / n) + 2 * np.log(factor[-1, -1]) + 1)
        padded = np.zeros((self.extra + len(rows), size))
        padded[: self.extra, n:] = np.eye(self.extra)
        padded[self.extra :, :n] = solve_upper(factor, rows, transposed=True)
        # Half a step off the usual grid, no frequency is 0 or π, where zeros of C gather.
        twist = np.exp(-1j * np.pi * np.arange(size) / size) * np.sqrt(2 / size)
        waves = np.fft.fft(padded * twist)[:, : size // 2]
        self.waves = np.hstack([waves.real, waves.imag])
        upper = np.triu_indices(len(waves))
        self.products = (waves[upper[0]] * waves[upper[1]].conj()).real.T.copy()
        self.cells = np.zeros((len(waves), len(waves)), dtype=int)
        self.cells[upper] = self.cells[upper[::-1]] = np.arange(len(upper[0]))

        lags = np.arange(order + 1)
        angles = np.outer(lags, np.pi * np.arange(1, size, 2) / size)
        self.cos, self.sin = np.cos(angles), np.sin(angles)
        #: The distance between two lags, which turns a row of lags into a Toeplitz matrix.
        self.apart = np.abs(lags[:, np.newaxis] - lags)
        self.turned = 2 * self.cos[self.apart[:, 1:]].reshape(order + 1, -1)

    def _groups(self, thetas: Array, width: int) -> list[Array]:
        coef = np.column_stack([np.ones(len(thetas)), thetas])
        count = max(_VALUES // (width * len(self.products)), 1)
        return [coef[start : start + count] for start in range(0, len(coef), count)]

    def _solve(self, coef: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The value, the weights 1/|C|², the Gram matrix, v's transform times them, and |e|²."""
        power = (coef @ self.cos) ** 2 + (coef @ self.sin) ** 2 + 1e-14
        weights = 1 / power
        gram = (weights @ self.products)[:, self.cells]
        diagonal = np.einsum("kii->ki", gram)
        diagonal += 1e-15 * diagonal + 1e-30  # A regressor may be zero on these rows.
        solved = np.linalg.solve(gram[:, :-1, :-1], gram[:, :-1, -1:])[:, :, 0]
        v = (self.waves[-1] - solved @ self.waves[:-1]).reshape(len(coef), 2, -1)
        weighted = v * weights[:, np.newaxis]
        squares = np.einsum("kij,kij->kj", weighted, v) + 1e-40  # A fit can be perfect.
        logdet = np.linalg.slogdet(gram[:, : self.extra, : self.extra])[1]
        logdet += 2 * np.log(power).sum(axis=1)
        value = self.constant + self.n * np.log(squares.sum(axis=1)) + logdet
        return value, weights, gram, weighted, squares

    def values(self, thetas: Array) -> Array:
        """−2·llf for each row of ``thetas`` (candidates, q)."""
        return np.concatenate([self._solve(coef)[0] for coef in self._groups(thetas, 2)])

    def slopes(self, thetas: Array) -> Slopes:
        """The same with its derivatives."""
        found = [self._slopes(coef) for coef in self._groups(thetas, self.order)]
        return found[0] if len(found) == 1 else Slopes(*map(np.concatenate, zip(*found)))

    def _slopes(self, coef: Array) -> Slopes:
        count, n, q, extra = len(coef), self.n, self.order, self.extra
        value, weights, gram, weighted, squares = self._solve(coef)
        scale = n / squares.sum(axis=1, keepdims=True)
        squares *= scale
        # The derivatives (candidates, q, frequencies) of log|C|².
        logs = (coef @ self.turned).reshape(count, q, -1)
        logs *= weights[:, np.newaxis]

        # The missing values' block of the Gram matrix is Toeplitz; so are its derivatives.
        shifts, apart = self.products[:, :extra], self.apart[:extra, :extra]
        inverse = np.linalg.inv(gram[:, :extra, :extra])
        by_lag = inverse.reshape(count, -1) @ np.eye(extra)[apart.ravel()]
        used = squares + weights * (by_lag @ shifts.T)
        changes = inverse[:, np.newaxis] @ ((logs * weights[:, np.newaxis]) @ shifts)[:, :, apart]

        gradient, of_squares = np.moveaxis(logs @ np.stack([2 - used, squares], axis=2), 2, 0)
        lagged = np.stack([2 - used, squares]) * weights @ self.cos.T
        bend, metric = 2 * lagged[:, :, self.apart[1:, 1:]]
        moved = (logs[:, :, np.newaxis] * weighted[:, np.newaxis]).reshape(count * q, -1)
        moved = (moved @ self.waves[:-1].T).reshape(count, q, -1)
        absorbed = moved @ np.linalg.solve(gram[:, :-1, :-1], moved.transpose(0, 2, 1))

        hessian = bend + (logs * (2 * used - 2)[:, np.newaxis]) @ logs.transpose(0, 2, 1)
        hessian -= of_squares[:, :, np.newaxis] * of_squares[:, np.newaxis] / n
        hessian -= np.einsum("kiab,kjba->kij", changes, changes)
        hessian -= 2 * scale[:, :, np.newaxis] * absorbed
        return Slopes(value, gradient, hessian, metric * (1 + 1e-10 * np.eye(q)) + np.eye(q))
