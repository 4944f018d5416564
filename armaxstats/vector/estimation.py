"""Estimating a model with several outputs with the package's one optimiser."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.linalg import block_diag, lapack

from ..core.linalg import Array, lag_window, lagged, solve_upper
from ..estimation.fit import record
from ..estimation.optimizer import Optimum, Point, Quadratic, distinct, tolerance_for
from ..estimation.rank import first_dependency, refuse_collinear, rounding
from ..estimation.region import EDGE, pull_back
from ..estimation.search import Local
from ..exceptions import DataError, LimitError, SpecificationError
from .likelihood import VectorEvaluation, VectorSample
from .matrices import companion, radius


class VectorObjective:
    """The criterion as a function of C and the covariance; the rest is solved for."""

    def __init__(self, sample: VectorSample, method: str, fixed: Mapping[int, float]) -> None:
        sample.check_fit()
        spec = self.spec = sample.spec
        self.sample, self.method = sample, method
        self.base = np.zeros(spec.size)
        self.base[list(fixed)] = list(fixed.values())
        self.solved = ~np.isin(spec.linear, list(fixed))
        self.ma_free = np.setdiff1d(spec.ma_index, list(fixed)).astype(int)
        self.sigma_free = np.setdiff1d(np.arange(spec.n_coefficients, spec.size), list(fixed))
        self.nonlinear = np.append(self.ma_free, self.sigma_free).astype(int)
        self.tolerance = tolerance_for(sample.target.size)

    def expand(self, theta: Array) -> Array:
        params = self.base.copy()
        params[self.nonlinear] = theta
        return params

    def evaluate(self, theta: Array) -> VectorTrial | None:
        try:
            found = VectorEvaluation(self.sample, self.expand(theta), self.method, self.solved)
        except LimitError:
            raise
        except SpecificationError:
            return None
        return VectorTrial(self, theta, found) if np.isfinite(found.loglike()) else None

    def _violations(self, theta: Array) -> tuple[list[Array], list[float]] | None:
        """The zeros of det C that are outside the circle, and how their moduli change."""
        spec = self.spec
        zeros, right = np.linalg.eig(companion(spec.ma(self.expand(theta))))
        normals, excess = [], []
        for number in np.flatnonzero((np.abs(zeros) >= 1) & (zeros.imag >= 0)):
            zero = zeros[number]
            # On the circle the likelihood is level, so a long jump there could strand the search.
            if abs(zero) > 1.02:
                return None
            left = np.linalg.pinv(right)[number]
            lag, row, column = spec.ma_cells
            change = -left[row] * right[(lag - 1) * spec.m + column, number]
            normal = np.zeros(spec.size)
            normal[spec.ma_index] = (change * zero.conjugate()).real / abs(zero)
            normals.append(normal[self.nonlinear])
            excess.append(abs(zero) - EDGE)
        return normals, excess

    def restrain(self, theta: Array, basis: Array) -> Array | None:
        return pull_back(theta, basis, self._violations) if len(self.ma_free) else theta

    def fold(self, theta: Array, final: bool) -> Array:
        return theta

    def evidence(self, point: Point) -> float:
        """The information, in rows, about the least determined combination of C."""
        count = len(self.ma_free)
        if not count:
            return np.inf
        _, curvature, metric = point.quadratic()
        shares = lapack.dsygv(curvature[:count, :count], metric[:count, :count], jobz="N")[0]
        return float(self.sample.n * shares[0])


class VectorTrial:
    """The objective at one point."""

    def __init__(self, objective: VectorObjective, theta: Array, found: VectorEvaluation) -> None:
        self.objective, self.theta = objective, theta
        self.params, self.value = found.params, -2 * found.loglike()
        self._known: VectorEvaluation | Quadratic = found

    def quadratic(self) -> Quadratic:
        if isinstance(self._known, VectorEvaluation):
            found, objective = self._known, self.objective
            jacobian = found.jacobian(objective.ma_free)
            gradient = -2 * found.partial_score(objective.ma_free, jacobian)[objective.nonlinear]
            rows = found.sigma_rows()[objective.sigma_free.astype(int) - found.spec.n_coefficients]
            metric = 2 * block_diag(jacobian @ jacobian.T, rows @ rows.T)
            absorbed = solve_upper(found.factor, found.regressors @ jacobian.T, True)
            curvature = metric.copy()
            curvature[: len(jacobian), : len(jacobian)] -= 2 * absorbed.T @ absorbed
            self._known = Quadratic(gradient, curvature, metric)
        return self._known


def _least_squares(rows: Array, targets: Array) -> tuple[Array, Array]:
    """The coefficients (k, m) and residuals (n, m) of regressions with a constant."""
    rows, targets = rows - rows.mean(axis=1, keepdims=True), targets - targets.mean(axis=0)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    lengths[lengths == 0] = 1.0  # The constant, once it is centred.
    weights = np.linalg.lstsq((rows / lengths).T, targets, rcond=1e-10)[0] / lengths
    return weights, targets - rows.T @ weights


def refuse_dependent(objective: VectorObjective, outputs: list[str]) -> None:
    """Refuse collinear regressors, and outputs that the others and the regressors determine."""
    sample, spec = objective.sample, objective.spec

    of_y, of_x = ([rounding(row) * bool(spec.diff) for row in s] for s in (sample.y, sample.x))
    by_lag = [size for size, item in zip(of_x, spec.inputs) for _ in item.lags]
    noise = np.array([0.0] * spec.n_trend + of_y * len(spec.ar_lags) + by_lag)

    def dependency(rows: Array, sizes: Array, centre: bool) -> list[int]:
        means = rows.mean(axis=1) * (np.arange(len(rows)) > 0) * centre
        return first_dependency(rows - means[:, np.newaxis], means, sizes)

    for positions, free in zip(spec.linear, objective.solved):
        found = dependency(sample.regressors[free], noise[free], bool(spec.n_trend and free[0]))
        refuse_collinear([spec.names[positions[free][row]] for row in found])
    everywhere = np.asarray(objective.solved.all(axis=0))
    shared = sample.regressors[everywhere]
    found = dependency(
        np.vstack([shared, sample.target.T]),
        np.append(noise[everywhere], of_y),
        bool(spec.n_trend and everywhere[0]),
    )
    if names := [outputs[row - len(shared)] for row in found if row >= len(shared)]:
        raise DataError(
            f"The outputs {names} are collinear with each other or with the regressors, so the "
            "noise has no covariance to estimate. Drop one of them."
        )


def _ma_starts(sample: VectorSample) -> Iterator[Array]:
    """Values of C: Hannan and Rissanen's, zero, and then scattered ones without end."""
    spec, n = sample.spec, sample.n
    order = max(min(int(1.5 * np.log(n + 1)), n // (5 * (spec.m + len(sample.x)))), 1)
    series = np.vstack([sample.target.T, spec.delta.multiply(sample.x)[:, spec.first :]])
    rows = [sample.regressors[:, order:], *lag_window(series, range(1, order + 1), order)]
    errors = np.zeros((n, spec.m))
    errors[order:] = _least_squares(np.vstack(rows), sample.target[order:])[1]
    shocks = np.stack([lagged(column, spec.ma_lags) for column in errors.T], axis=1)
    weights = _least_squares(np.vstack([*shocks, sample.regressors]), sample.target)[0]
    lag, row, column = spec.ma_cells
    yield weights[np.searchsorted(spec.ma_lags, lag) * spec.m + column, row]
    yield np.zeros(len(lag))
    scale, rng = errors.std(axis=0) + 1e-300, np.random.default_rng(0)
    while True:
        yield rng.normal(0, 0.6, len(lag)) * scale[row] / scale[column]


def start_point(objective: VectorObjective, ma: Array) -> VectorTrial | None:
    """The objective at an invertible C near ``ma``, and the covariance that goes with it."""
    spec, sample = objective.spec, objective.sample
    params = np.zeros(spec.size)
    params[spec.ma_index] = ma
    params[spec.ma_index] *= (0.95 / max(radius(spec.ma(params)), 0.95)) ** spec.ma_cells[0]
    sigma = np.diag(sample.target.var(axis=0) + 1e-300)
    for _ in range(30):
        if radius(spec.ma(objective.expand(params[objective.nonlinear]))) < 1:
            break
        params[spec.ma_index] *= 0.7
    params[: spec.n_coefficients] = objective.expand(params[objective.nonlinear])[
        : spec.n_coefficients
    ]
    for method in ("ds", objective.method):
        params[spec.n_coefficients :] = sigma[spec.sigma_cells]
        try:
            errors = VectorEvaluation(sample, params, method, objective.solved).errors
        except LimitError:
            raise
        except SpecificationError:
            return None
        sigma = errors.T @ errors / sample.n
    for shrunk in (sigma, np.diag(sigma.diagonal())):  # Fixed entries may need the second.
        params[spec.n_coefficients :] = shrunk[spec.sigma_cells]
        if (trial := objective.evaluate(params[objective.nonlinear])) is not None:
            return trial
    return None


def search(
    objective: VectorObjective, start: Array | None, starts: int | None, maxiter: int, local: Local
) -> tuple[Array, dict[str, Any], float]:
    """The parameters, the record of the search and its evidence."""
    spec = objective.spec
    optima: list[Optimum] = []
    if start is not None:
        if radius(spec.ma(objective.expand(start[objective.nonlinear]))) > 1:
            raise SpecificationError("start_params has a C that is not invertible. Choose another.")
        points = [objective.evaluate(start[objective.nonlinear])]
        optima += [local(objective, point, maxiter) for point in points if point is not None]
    count = len(optima)
    guesses = (
        _ma_starts(objective.sample)
        if len(objective.ma_free)
        else iter([np.zeros(len(spec.ma_index))])
    )
    for guess in guesses:
        # By default there are two starts, and four more if those two disagree.
        agreed = len(distinct(optima)) == 1 and optima[0].converged
        if count >= (starts or (1 if start is not None else 2 if agreed else 6)):
            break
        count += 1
        if (point := start_point(objective, guess)) is not None:
            optima.append(local(objective, point, maxiter))
    if not optima:
        raise SpecificationError(
            "The criterion is not defined at these fixed or starting values. The covariance must "
            "be positive definite and C invertible."
        )
    optima = distinct(optima)
    best = optima[0].point
    return best.params, record(optima, count), objective.evidence(best)


def trace_search(
    sample: VectorSample, weights: Array, fixed: Mapping[int, float], *options: Any
) -> tuple[Array, dict[str, Any], float]:
    """Minimise tr(W·R): the direct-start likelihood, with the covariance a multiple of W⁻¹."""
    spec = sample.spec
    errors = _least_squares(sample.regressors, sample.target)[1]
    held = np.linalg.inv(weights) * np.mean((errors @ weights) * errors)
    pinned = {**fixed, **dict(enumerate(held[spec.sigma_cells], spec.n_coefficients))}
    params, retvals, evidence = search(VectorObjective(sample, "ds", pinned), *options)
    errors = VectorEvaluation(sample, params, "ds").errors
    params[spec.n_coefficients :] = (errors.T @ errors / sample.n)[spec.sigma_cells]
    params[list(fixed)] = list(fixed.values())
    return params, retvals, evidence
