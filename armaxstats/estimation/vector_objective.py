"""The objective of a model with several outputs."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from ..core.linalg import Array, centred_regression, solve_upper
from ..core.matrix_polynomials import companion
from ..core.vector_likelihood import VectorEvaluation, VectorSample
from .objective import Objective, Point, Quadratic, tolerance_for
from .settings import SETTINGS
from .stable_region import project_by_cuts


class VectorObjective(Objective):
    """The criterion as a function of C and the covariance; the rest is solved for."""

    def __init__(self, sample: VectorSample, method: str, fixed: Mapping[int, float]) -> None:
        sample.check_fit()
        spec = self.spec = sample.spec
        super().__init__(spec.size, method, fixed)
        self.sample = sample
        self.solved = ~np.isin(spec.linear, list(fixed))
        self.ma_free = np.setdiff1d(spec.ma_index, list(fixed)).astype(int)
        self.sigma_free = np.setdiff1d(np.arange(spec.n_coefficients, spec.size), list(fixed))
        self.nonlinear = np.append(self.ma_free, self.sigma_free).astype(int)
        self.noise, self.tolerance = slice(len(self.ma_free)), tolerance_for(sample.target.size)

    def _point(self, theta: Array) -> Point:
        found = VectorEvaluation(self.sample, self.expand(theta), self.method, self.solved)
        quadratic = partial(self._quadratic, found)
        return Point(theta, -2 * found.loglike(), found.params, found.white, found.nobs, quadratic)

    def _quadratic(self, found: VectorEvaluation) -> Quadratic:
        jacobian = found.jacobian(self.ma_free)
        gradient = -2 * found.partial_score(self.ma_free, jacobian)[self.nonlinear]
        rows = found.sigma_rows()[self.sigma_free.astype(int) - self.spec.n_coefficients]
        metric = 2 * block_diag(jacobian @ jacobian.T, rows @ rows.T)
        absorbed = solve_upper(found.factor, found.regressors @ jacobian.T, True)
        curvature = metric.copy()
        curvature[self.noise, self.noise] -= 2 * absorbed.T @ absorbed
        return Quadratic(gradient, curvature, metric)

    def _violations(self, theta: Array) -> tuple[list[Array], list[float]] | None:
        """The zeros of det C that are outside the circle, and how their moduli change."""
        spec = self.spec
        zeros, right = np.linalg.eig(companion(spec.ma(self.expand(theta))))
        normals, excess = [], []
        for number in np.flatnonzero((np.abs(zeros) >= 1) & (zeros.imag >= 0)):
            zero = zeros[number]
            if abs(zero) > SETTINGS.far_outside_matrix:
                return None
            left = np.linalg.pinv(right)[number]
            lag, row, column = spec.ma_cells
            change = -left[row] * right[(lag - 1) * spec.m + column, number]
            normal = np.zeros(spec.size)
            normal[spec.ma_index] = (change * zero.conjugate()).real / abs(zero)
            normals.append(normal[self.nonlinear])
            excess.append(abs(zero) - SETTINGS.edge)
        return normals, excess

    def project(self, theta: Array, basis: Array) -> Array | None:
        return project_by_cuts(theta, basis, self._violations) if len(self.ma_free) else theta


def trace_objective(
    sample: VectorSample, weights: Array, fixed: Mapping[int, float]
) -> VectorObjective:
    """tr(W·R), which is the direct-start deviance if the covariance is a multiple of W⁻¹."""
    spec, errors = sample.spec, centred_regression(sample.regressors, sample.target.T)[1].T
    held = np.linalg.inv(weights) * np.mean((errors @ weights) * errors)
    pinned = dict(enumerate(held[spec.sigma_cells], spec.n_coefficients))
    return VectorObjective(sample, "ds", {**fixed, **pinned})
