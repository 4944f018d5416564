"""The residuals against the inputs."""

from __future__ import annotations

import numpy as np
from scipy import stats
from statsmodels.tsa.stattools import levinson_durbin

from ..core.autoregression import Autoregression
from ..core.linalg import Array, lagged, orthonormal, project_out
from ..core.polynomials import Operator
from ..exceptions import SpecificationError
from .tested_residuals import TestedResiduals, has_noise_model


def shifted_input(series: TestedResiduals, number: int, lags: Array) -> tuple[Array, Array]:
    """Centred Δx at each lag (negative is the future) on the residuals' rows; where it is known."""
    dx, length = series.fit.sample.dx[number], len(series.e)
    rows = lagged(dx - dx.mean(), lags)[:, -length:]
    known = lagged(np.ones(len(dx)), lags)[:, -length:] > 0
    return rows, known & series.seen


def _noise_colour(e: Array, n: int) -> Autoregression:
    """An autoregression for the residuals, of the order that BIC picks."""
    depth = max(min(20, n // 10), 1)
    covariances = lagged(e, range(depth + 1)) @ e / n
    _, _, _, variances, coefficients = levinson_durbin(covariances, depth, isacov=True)
    variances[0] = covariances[0]
    order = int(np.argmin(n * np.log(variances) + np.log(n) * np.arange(depth + 1)))
    return Autoregression(Operator(np.append(1.0, -coefficients[1 : order + 1, order])))


def score_test(series: TestedResiduals, number: int, lags: Array, controls: Array) -> list[float]:
    """
    Whether an input at ``lags`` explains the residuals: statistic, df and p-value.

    It is n·R² of the regression on those lags, once the fit's own derivatives and the
    input at the lags ``controls`` are projected out. So the input may be autocorrelated,
    and lags that the model already spans use no degree of freedom. No row is padded.
    """
    rows, known = shifted_input(series, number, np.append(lags, controls))
    used = known.all(axis=0)
    count, e = int(used.sum()), series.e
    rows = np.vstack([rows, series.derivatives, np.ones(len(e)), e])
    if not has_noise_model(series.fit):
        # An output-error fit leaves the noise coloured, so whiten both sides.
        rows = _noise_colour(e, series.n).whiten(rows * used)
    rows = rows[:, used]
    nuisance = orthonormal(rows[len(lags) : -1], 1e-7) if count else rows[:0]
    if count <= len(nuisance) + len(lags):
        raise SpecificationError(
            f"{series.n} residuals are too few to test {len(lags)} lags. Use fewer lags."
        )
    # What is left of a lag that the model almost spans is start-up transient, not signal.
    left = project_out(orthonormal(rows[: len(lags)], 1e-7), nuisance)
    _, sines, directions = np.linalg.svd(left, full_matrices=False)
    tested, e = directions[sines > 0.02], project_out(rows[-1], nuisance)
    if not len(tested):
        return [0.0, 0.0, 1.0]
    statistic = (count - len(nuisance)) * float(((tested @ e) ** 2).sum() / (e @ e))
    # R² has a beta distribution, whose tail is that of the statistic's χ² in long samples.
    spare = count - len(nuisance) - len(tested)
    share = statistic / (count - len(nuisance))
    return [statistic, len(tested), stats.beta.sf(share, len(tested) / 2, spare / 2)]


def cross_correlation(series: TestedResiduals, number: int, lags: Array) -> tuple[Array, Array]:
    """Corr(e[t], Δx[t − k]) at each lag, and its standard error if there is none."""
    rows, known = shifted_input(series, number, lags)
    rows *= known
    e, spread = series.e, np.sqrt(series.n) * series.fit.sample.dx[number].std()
    if not spread:
        return np.zeros(len(lags)), np.zeros(len(lags))
    left = project_out(rows, series.derivatives)
    if not has_noise_model(series.fit):
        colour = _noise_colour(e, series.n)
        gain = np.linalg.norm(colour.whiten(e)) / np.linalg.norm(e)
        left = gain * colour.operator.divide(left[:, ::-1])
    # As for autocorrelations, terms of order 1/n are what is left of an absorbed lag.
    share = np.maximum((left**2).sum(axis=1) / spread**2, 2 / series.n)
    return rows @ e / (spread * np.linalg.norm(e)), np.sqrt(share / series.n)


def excitation(dx: Array, needed: int) -> int:
    """The order, up to ``needed``, to which an input is persistently exciting."""
    rows = lagged(dx, range(needed))[:, needed - 1 :]
    return len(orthonormal(rows - dx.mean() * bool(dx.std()), 1e-6))
