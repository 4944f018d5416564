"""The criteria of a model with several outputs, and their derivatives."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.linalg import Array, regress
from ..exceptions import check_size
from .noise import DirectStart, Exact
from .spec import VectorSpecification


class VectorSample:
    """The differenced outputs (n, m) and the regressors (k, n), on the modelled rows."""

    def __init__(self, spec: VectorSpecification, y: Array, x: Array) -> None:
        self.spec, self.y, self.x = spec, y, x
        self.target = spec.delta.multiply(y)[:, spec.first :].T
        self.regressors = spec.regressors(y, x, spec.first)
        self.n = len(self.target)
        check_size(spec.size * self.target.size, "This model", "Use fewer rows or lower orders.")

    def spread(self, rows: Array, equations: Array) -> Array:
        """Series (k, n, m) that are zero but for one row in one equation each."""
        series = np.zeros((len(rows), self.n, self.spec.m))
        series[np.arange(len(rows)), :, equations] = rows
        return series


class VectorEvaluation:
    """A criterion at one point. The linear parameters where ``solved`` is True are fitted."""

    def __init__(
        self,
        sample: VectorSample,
        params: Array,
        method: str = "exact",
        solved: Array | None = None,
    ) -> None:
        spec = self.spec = sample.spec
        self.sample, self.nobs, self.params = sample, sample.n, params.copy()
        kind = Exact if method == "exact" else DirectStart
        self.noise: Any = kind(spec.ma(params), spec.sigma(params), sample.n)
        solved = np.zeros(spec.linear.shape, dtype=bool) if solved is None else solved
        target = sample.target - (np.where(solved, 0.0, params[spec.linear]) @ sample.regressors).T
        equations, which = solved.nonzero()
        # In an equation with a free constant, centring changes nothing but the rounding.
        centred = solved[:, 0] if spec.n_trend else np.zeros(spec.m, dtype=bool)
        means = sample.regressors.mean(axis=1)[which] * (centred[equations] & (which > 0))
        levels = target.mean(axis=0) * centred
        rows = sample.spread(sample.regressors[which] - means[:, np.newaxis], equations)
        white = self.noise.whiten(np.concatenate([rows, [target - levels]]))
        white = white.reshape(len(white), -1)
        weights, self.white, self.factor = regress(white)
        self.regressors = white[:-1]
        self.params[spec.linear[solved]] = weights
        if spec.n_trend:
            self.params[spec.constants] += levels - np.bincount(equations, weights * means, spec.m)
        #: The estimates (q + n, m) of e.
        self.errors = self.noise.errors(self.white.reshape(-1, spec.m))

    def loglike(self) -> float:
        """The log-likelihood that the criterion stands for."""
        constant = self.white.size * np.log(2 * np.pi)
        return -float(constant + self.noise.logdet + self.white @ self.white) / 2

    def jacobian(self, which: Array) -> Array:
        """The derivatives (len(which), n·m) of the whitened errors, for coefficients."""
        spec, sample = self.spec, self.sample
        rows, equations = (
            np.empty((spec.n_coefficients, sample.n)),
            np.empty(spec.n_coefficients, int),
        )
        rows[spec.linear], equations[spec.linear] = sample.regressors, np.arange(spec.m)[:, None]
        for position, lag, row, column in zip(spec.ma_index, *spec.ma_cells):
            rows[position] = self.errors[spec.q - lag : spec.q - lag + sample.n, column]
            equations[position] = row
        changes = self.noise.whiten(sample.spread(-rows[which], equations[which]))
        return changes.reshape(len(which), self.white.size)

    def sigma_rows(self) -> Array:
        """Rows whose Gram matrix is the information about the covariance's entries."""
        left, right = (self.noise.inverse_root.T[cells] for cells in self.spec.sigma_cells)
        outer = left[:, :, np.newaxis] * right[:, np.newaxis]
        twice = np.not_equal(*self.spec.sigma_cells)[:, np.newaxis, np.newaxis]
        return np.sqrt(self.nobs / 2) * (outer + twice * outer.swapaxes(1, 2)).reshape(
            len(outer), -1
        )

    def partial_score(self, which: Array, jacobian: Array) -> Array:
        """The score at the coefficients ``which`` and at the covariance; not valid elsewhere."""
        spec = self.spec
        by_ma, by_sigma = self.noise.logdet_gradient()
        scaled = self.errors @ self.noise.precision
        by_sigma = by_sigma - scaled.T @ scaled
        gradient = np.zeros(spec.size)
        gradient[which] = 2 * jacobian @ self.white
        gradient[spec.ma_index] += by_ma[spec.ma_cells]
        both = by_sigma + by_sigma.T - np.diag(by_sigma.diagonal())
        gradient[spec.n_coefficients :] = both[spec.sigma_cells]
        return -gradient / 2

    def score(self) -> Array:
        """The gradient of ``loglike``."""
        which = np.arange(self.spec.n_coefficients)
        return self.partial_score(which, self.jacobian(which))
