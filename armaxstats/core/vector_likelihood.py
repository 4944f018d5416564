"""The criteria of a model with several outputs, and their derivatives."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..core.linalg import Array, check_squares, regress
from ..tools.memory import check_size
from .vector_specification import VectorSpecification
from .vector_whiteners import VectorDirectStart, VectorExact, gradient_series

#: The series (n, m) that any evaluation holds: y, the target, the errors and their temporaries.
_WORK_SERIES = 8
#: The order of the starting autoregression at a million rows, where memory begins to matter.
_LONG_LAGS = 21


class VectorSample:
    """The differenced outputs (n, m) and the regressors (k, n), on the modelled rows."""

    def __init__(self, spec: VectorSpecification, y: Array, x: Array) -> None:
        self.spec, self.y, self.x = spec, y, x
        self.n = y.shape[1] - spec.first
        self.check_memory(0)
        self.target = spec.delta.multiply(y)[:, spec.first :].T
        self.regressors = spec.regressors(y, x, spec.first)

    @cached_property
    def variances(self) -> Array:
        """The variance of each differenced output."""
        return self.target.var(axis=0)

    def check_memory(self, series: float, what: str = "The likelihood") -> None:
        """Refuse work that holds too many ``series`` (n, m), beside the data and the band."""
        spec = self.spec
        band = 2 * spec.m * (spec.q + 1)
        rows = 2 * len(self.x) + spec.linear.shape[1] + spec.m * (series + band + _WORK_SERIES)
        check_size(rows * self.y.shape[1], what, "Use fewer rows, lags or outputs.")

    def check_fit(self) -> None:
        """Refuse a fit that is too large, or whose covariance overflows, before it starts."""
        spec = self.spec
        check_squares(self.variances[:, np.newaxis])
        count = spec.n_coefficients
        # The regression holds three copies of its rows. C starts from a long autoregression.
        start = 4 * _LONG_LAGS * (1 + len(self.x) / spec.m) * bool(spec.q)
        gradient = 2 * count + gradient_series(spec.m, spec.q)
        self.check_memory(max(3 * count, gradient, start), "This fit")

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
        if solved is not None:
            sample.check_fit()
        kind = VectorExact if method == "exact" else VectorDirectStart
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
        self.regressors = check_squares(white[:-1])
        weights, self.white, self.factor = regress(white)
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
        sample.check_memory(3 * len(which), "The likelihood's gradient")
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

    def covariance_series(self, free: int) -> int:
        """The memory of the covariance of this many parameters, in series (n, m)."""
        return 2 * free + gradient_series(self.spec.m, self.spec.q)

    def sigma_rows(self) -> Array:
        """Rows whose Gram matrix is the information about the covariance's entries."""
        left, right = (self.noise.inverse_root.T[cells] for cells in self.spec.sigma_cells)
        outer = left[:, :, np.newaxis] * right[:, np.newaxis]
        twice = np.not_equal(*self.spec.sigma_cells)[:, np.newaxis, np.newaxis]
        rows = (outer + twice * outer.swapaxes(1, 2)).reshape(len(outer), -1)
        return check_squares(np.sqrt(self.nobs / 2) * rows)

    def partial_score(self, which: Array, jacobian: Array) -> Array:
        """The score at the coefficients ``which`` and at the covariance; not valid elsewhere."""
        spec = self.spec
        held = len(jacobian) + gradient_series(spec.m, spec.q)
        self.sample.check_memory(held, "The likelihood's gradient")
        by_ma, by_sigma = self.noise.logdet_gradient()
        scaled = self.errors @ self.noise.precision
        by_sigma = by_sigma - scaled.T @ scaled
        gradient = np.zeros(spec.size)
        gradient[which] = 2 * jacobian @ self.white
        gradient[spec.ma_index] += by_ma[spec.ma_cells]
        both = by_sigma + by_sigma.T - np.diag(by_sigma.diagonal())
        gradient[spec.variance] = both[spec.sigma_cells]
        return -gradient / 2

    def score(self) -> Array:
        """The gradient of ``loglike``."""
        which = np.arange(self.spec.n_coefficients)
        return self.partial_score(which, self.jacobian(which))
