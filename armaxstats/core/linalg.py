"""Least squares on series stored as rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from ..exceptions import DataError
from ..tools.memory import check_size

Array = NDArray[Any]

_RIDGE = 1e-12
#: Up to this condition, Cholesky's method gives a basis that is orthogonal to ten digits.
_WELL_CONDITIONED = 1e3
#: Large arrays are worked on in pieces of this many numbers, which keeps temporaries small.
CHUNK = 4_000_000
#: The largest number whose square, and the inverse of that, float64 holds with digits to spare.
_LARGEST_ROOT = 1e153
OUT_OF_RANGE = (
    "In these units the variances of the estimates are beyond the range of float64. Rescale the "
    "outputs and inputs, so that their values are nearer to 1."
)


def chunks(count: int, length: int) -> list[slice]:
    """Slices that split ``count`` series of this length into pieces of about ``CHUNK`` numbers."""
    step = max(CHUNK // max(length, 1), 1)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def by_chunks(function: Callable[[Array], Array], rows: Array, length: int) -> Array:
    """``function(rows)``, for one that maps each row by itself to a series of this length."""
    if len(rows) == 1 or len(rows) * length <= CHUNK:
        return function(rows)
    out = np.empty((len(rows), length))
    for part in chunks(len(rows), length):
        out[part] = function(rows[part])
    return out


def check_squares(rows: Array) -> Array:
    """Return ``rows`` if their Gram matrix and its inverse are within the range of float64."""
    with np.errstate(over="ignore", under="ignore"):
        squares = np.einsum("ij,ij->i", rows, rows)
    vanishing = [row.any() for row, square in zip(rows, squares) if square < _LARGEST_ROOT**-2]
    if any(vanishing) or (squares > _LARGEST_ROOT**2).any():
        raise DataError(OUT_OF_RANGE)
    return rows


def triangle(rows: Array, tolerance: float = 1e-4) -> Array:
    """
    Upper triangular R (k, k) with RᵀR = rows·rowsᵀ, for ``rows`` (k, n).

    Cholesky is several times faster than QR but squares the condition number, so it is
    kept only if every row has at least ``tolerance`` of its length outside the span of
    the rows before it. R is never singular: QR gets a ridge at the level of rounding.
    """
    gram = rows @ rows.T
    lengths = np.sqrt(gram.diagonal())
    factor, failed = lapack.dpotrf(gram)
    if not failed and (factor.diagonal() > tolerance * lengths).all():
        return factor
    factor = np.diag(np.where(lengths > 0, _RIDGE * lengths, 1.0))
    for part in chunks(rows.shape[1], len(rows)):
        stacked = np.hstack([rows[:, part], factor.T]).T
        packed = lapack.dgeqrf(stacked, overwrite_a=True, lwork=64 * len(rows))[0]
        factor = np.triu(packed[: len(rows)])
    return factor * np.sign(factor.diagonal())[:, None]


def solve_upper(factor: Array, right: Array, transposed: bool = False) -> Array:
    """R⁻¹·right, or R⁻ᵀ·right, for upper triangular R and ``right`` (k,) or (k, m)."""
    if right.size == 0:
        return np.zeros(right.shape)
    if right.ndim == 1:
        return blas.dtrsv(factor, right, trans=int(transposed))
    return blas.dtrsm(1.0, factor, right.T, side=1, trans_a=int(not transposed)).T


def regress(rows: Array) -> tuple[Array, Array, Array]:
    """Regress the last row on the others: coefficients, residual and the regressors' R."""
    if len(rows) == 1:
        return np.zeros(0), rows[0], np.zeros((0, 0))
    factor = triangle(rows)
    coefficients = solve_upper(factor[:-1, :-1], factor[:-1, -1])
    return coefficients, np.append(-coefficients, 1.0) @ rows, factor[:-1, :-1]


def centred_regression(rows: Any, targets: Array) -> tuple[Array, Array]:
    """The slopes (..., k) and residuals (..., n) of ``targets`` on k rows and a constant."""
    stacked = np.array([*rows, *np.atleast_2d(targets)])
    stacked -= stacked.sum(axis=1, keepdims=True) / stacked.shape[1]
    if targets.ndim == 1:
        return regress(stacked)[:2]
    # Several outputs' lags may repeat among the rows, which the SVD allows.
    left, right = np.split(stacked, [len(stacked) - len(targets)])
    lengths = np.linalg.norm(left, axis=1)
    lengths[lengths == 0] = 1.0
    slopes = np.linalg.lstsq(left.T / lengths, right.T, rcond=1e-10)[0].T / lengths
    return slopes, right - slopes @ left


def orthonormal(rows: Array, tolerance: float = 1e-9) -> Array:
    """An orthonormal basis (rank, n) of the span of ``rows``, whatever their units."""
    # The rows, their scaled copy, and three more inside the SVD.
    check_size(5 * rows.size, "This projection", "Use fewer rows, lags or parameters.")
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    scaled = rows[lengths > 0] / lengths[lengths > 0, None]
    if not len(scaled):
        return scaled
    factor, failed = lapack.dpotrf(scaled @ scaled.T)
    if not failed and np.abs(inverse := lapack.dtrtri(factor)[0]).max() < _WELL_CONDITIONED:
        return inverse.T @ scaled
    _, singular, basis = np.linalg.svd(scaled, full_matrices=False)
    return basis[singular > tolerance]


def project_out(rows: Array, basis: Array) -> Array:
    """What is left of ``rows`` outside the span of an orthonormal ``basis``."""
    inside = (rows @ basis.T) @ basis
    return np.subtract(rows, inside, out=inside)


def lagged(series: Array, lags: Any) -> Array:
    """Rows (len(lags), n) that hold ``series`` delayed by each lag, zero where it is unknown."""
    n = len(series)
    rows = np.zeros((len(lags), n))
    for row, lag in zip(rows, lags):
        if 0 <= lag < n:
            row[lag:] = series[: n - lag]
        elif -n < lag < 0:
            row[:lag] = series[-lag:]
    return rows


def lag_window(series: Array, lags: Any, first: int) -> list[Array]:
    """Views of ``series`` delayed by each lag, on the rows from ``first`` on."""
    n = series.shape[-1]
    return [series[..., first - lag : n - lag] for lag in lags]


def lag_products(left: Array, right: Array, lags: Any) -> Array:
    """Σ left[i, t]·right[i, t − k] over rows i and times t, for each lag k."""
    n = left.shape[1]
    if len(left) == 1:
        return np.array([left[0, k:] @ right[0, : max(n - k, 0)] for k in lags])
    return np.array([np.einsum("ij,ij", left[:, k:], right[:, : max(n - k, 0)]) for k in lags])
