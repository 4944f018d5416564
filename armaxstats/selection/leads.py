"""Which series leads which: late effects of an input, and feedback to it."""

from __future__ import annotations

import numpy as np
from scipy import signal, stats

from ..core.linalg import Array, lag_window, orthonormal, project_out, solve_upper, triangle
from ..core.polynomials import Operator
from ..estimation.identifiability import first_dependency

#: The level of the searches that nobody asked for. It is low, as they run on every call.
SCREENING_LEVEL = 0.001
#: The longest delay that is looked for.
MAX_DELAY = 1_000
#: The most numbers in one regression on lags here, so that long series stay quick.
_BUDGET = 2 * 10**7
#: A controller acts on recent outputs: a PID on the present one and two more.
_FEEDBACK_LAGS = 4

FEEDBACK = (
    "{name!r} has an effect at lag 0, but it seems to be set from the output. In such a closed "
    "loop, lag 0 gives the inverse of the controller in place of the plant; the data cannot tell "
    "feedback from a direct term. Unless the input acts within its own row, pass min_delay=1."
)


def whitening_filter(dx: Array) -> Operator:
    """The least-squares autoregression of a series, of the order that BIC picks."""
    # Schwert's rule, unless the series is very short or very long.
    longest = min(int(12 * (len(dx) / 100) ** 0.25), len(dx) // 5, max(_BUDGET // len(dx), 2))
    rows = np.array(lag_window(dx, [*range(1, longest + 1), 0], longest))
    means, n = rows.mean(axis=1), rows.shape[1]
    rows -= means[:, np.newaxis]
    # A periodic input has only so many independent lags.
    usable = max(first_dependency(rows[:-1], means[:-1]), default=longest)
    factor = triangle(rows)
    squares = np.cumsum(factor[::-1, -1] ** 2)[::-1][: usable + 1]
    order = int(np.argmin(n * np.log(squares) + np.log(n) * np.arange(usable + 1)))
    return Operator(np.append(1.0, -solve_upper(factor[:order, :order], factor[:order, -1])))


def is_deterministic(white: Array, series: Array) -> bool:
    """Whether whitening ``series`` left nothing but the rounding of its coefficients."""
    return bool(white.std() <= 1e-9 * series.std())


def cross_products(y: Array, u: Array, lags: Array) -> Array:
    """Σ y[t]·u[t − k] at each lag k, in memory that does not grow with the lags."""
    products = np.pad(signal.correlate(y, u, method="fft"), 1)  # Zero where none overlap.
    return products.take(len(u) + lags, mode="clip")


def bonferroni(z: Array, level: float) -> Array:
    """Which z-values are significant among all of them (Bonferroni)."""
    return np.abs(z) > stats.norm.isf(level / (2 * len(z)))


def farthest(rows: int) -> int:
    """The longest delay that a sample can show, while it keeps most of its rows."""
    return min(rows // 4, MAX_DELAY)


def strongest_lag(e: Array, dx: Array, first: int) -> tuple[int, bool] | None:
    """
    The lag from ``first`` on at which the whitened input explains the residuals best, if clearly.

    This is Haugh and Box's cross-correlation. The flag says that many rows bear it out: a single
    event in the input lines up with any later outlier. ``e`` has zeros at gaps.
    """
    whitener = whitening_filter(dx)
    u = whitener.multiply(dx)[whitener.degree :][-len(e) :]
    e, u, lags = e[-len(u) :], u - u.mean(), np.arange(first, farthest(len(dx)) + 1)
    lags = lags[lags < len(u)]
    if not len(lags) or not e.any() or is_deterministic(u, dx):
        return None
    z = cross_products(e, u, lags) / (np.linalg.norm(e) * u.std())
    if not bonferroni(z, SCREENING_LEVEL).any():
        return None
    lag = int(lags[np.abs(z).argmax()])
    products = e[lag:] * u[: len(u) - lag]
    return lag, bool(
        abs(products.sum()) > stats.norm.isf(SCREENING_LEVEL) * np.linalg.norm(products)
    )


def has_feedback(dy: Array, dx: Array, number: int) -> bool:
    """Granger's test that past outputs help to predict one of the inputs ``dx``."""
    own, recent = dx[number], range(1, _FEEDBACK_LAGS + 1)
    # The output remembers old inputs, so the input's own lags must reach further than its.
    first = whitening_filter(own).degree + 2 * _FEEDBACK_LAGS
    if len(own) <= first:
        return False
    rows = [np.ones(len(own) - first), *lag_window(own, range(1, first + 1), first)]
    for other in (series for j, series in enumerate(dx) if j != number):
        rows += lag_window(other, range(_FEEDBACK_LAGS + 1), first)
    count = len(rows)
    rows += [*lag_window(dy, recent, first), own[first:]]
    table = np.array([row[: _BUDGET // len(rows)] for row in rows])
    table = table[:, np.isfinite(table).all(axis=0)]
    if table.shape[1] <= len(rows):
        return False
    table[1:] -= table[1:].mean(axis=1, keepdims=True)
    known = orthonormal(table[:count])
    left = project_out(table[count:], known)
    if is_deterministic(left[-1], own) or not table[-1].any():
        return False
    # Nothing is left of the past outputs if the input is made of them exactly.
    if is_deterministic(left[0], table[count]):
        return True
    tested = orthonormal(left[:-1])
    partial_r2 = ((tested @ left[-1]) ** 2).sum() / (left[-1] @ left[-1])
    df_resid = table.shape[1] - len(known) - len(tested)
    return bool(stats.beta.sf(partial_r2, len(tested) / 2, df_resid / 2) < SCREENING_LEVEL)
