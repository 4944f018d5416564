"""The exact likelihood at the cost of a filter: direct start plus a low-rank correction."""

from __future__ import annotations

import numpy as np

from ..exceptions import check_size
from .equation import gap_rows
from .linalg import Array, lag_products, lagged, solve_upper, triangle
from .noise import ExactWhitener
from .polynomials import FLOOR, Operator
from .sample import Sample

#: From this many rows on it pays to look for rows that are shifts of each other.
LONG = 5_000


class LowRank(ExactWhitener):
    """
    Treat the q values of v before the sample, and the gaps, as unknown coefficients.

    With d the errors when all of them are zero and the rows of Z their responses, the
    exact errors are d less its projection on Z, and log|Σ| = log|ZZᵀ| + log|Γ|. Without
    gaps Z dies out with ``response``, that of 1/C, so only its head is stored.
    """

    def __init__(
        self, sample: Sample, ma: Operator, noise_ar: Operator, output: Operator, response: Array
    ) -> None:
        super().__init__(sample, ma, noise_ar, output)
        q, gaps = ma.degree, sample.gaps
        self.rank, self.response = q + len(gaps), response
        self.logdet = self.prior.logdet
        if not self.rank:
            return
        self.length = q + sample.n
        if not len(gaps):
            self.length = min(self.length, len(response) + q + noise_ar.degree)
        check_size(self.rank * self.length, "The exact likelihood", "Use fewer rows, or 'ds'.")
        padded = np.zeros(self.length)
        padded[: len(response)] = response
        self.paths = lagged(padded, range(q))
        if len(gaps):
            effects = np.zeros((len(gaps), self.length))
            effects[:, q:] = ma.divide(gap_rows(output.coef, gaps, sample.n) + FLOOR)
            self.paths = np.vstack([self.paths, effects])
        responses = self.prior.whiten(self.paths)
        self.factor = triangle(responses, 1e-3)
        self.basis = solve_upper(self.factor, responses, transposed=True)
        self.logdet += 2 * float(np.log(self.factor.diagonal()).sum())

    def _direct(self, v: Array) -> Array:
        """The errors when every unknown is zero."""
        q = self.presample
        a = np.zeros((len(v), q + v.shape[1]))
        if v.shape[1] < LONG:
            a[:, q:] = self.ma.divide(v)
            return self.prior.whiten(a)
        # A long row that is another one delayed by a step is shifted rather than filtered.
        # The target comes last but is done first, as the output's lags follow from it.
        for row in range(-1, len(v) - 1):
            for other in (row - 1, -1) if row >= 0 else ():
                if v[row, 1] == v[other, 0] and np.array_equal(v[row, 1:], v[other, :-1]):
                    a[row, 1:] = a[other, :-1]
                    a[row, q : q + len(self.response)] += v[row, 0] * self.response[: v.shape[1]]
                    break
            else:
                a[row, q:] = self.ma.divide(v[row])
        return self.prior.whiten(a)

    def _project(self, errors: Array) -> Array:
        if self.rank:
            head = errors[:, : self.length]
            head -= (head @ self.basis.T) @ self.basis
        return errors

    def whiten(self, v: Array) -> Array:
        return self._project(self._direct(v)) if self.rank else self.prior.whiten(v)

    def ma_jacobian(self, errors: Array) -> Array:
        # One pass serves all lags: what it gets wrong before the sample is projected out.
        twice = self.ma.divide(self.path_of(errors))
        twice *= -1
        return self._project(self.prior.whiten(lagged(twice, self.spec.ma.support)))

    def gap_errors(self, v: Array) -> Array:
        weights = solve_upper(self.factor, self.basis @ self._direct(v[np.newaxis])[0])
        return -weights[self.presample :]

    def logdet_slopes(self, output: Array, noise_ar: Array, ma: Array) -> Array:
        # d log|ZZᵀ| = 2·tr(dZ·Zᵀ(ZZᵀ)⁻¹), which takes one reverse pass through 1/C.
        if not self.rank:
            return np.zeros(len(output) + len(noise_ar) + len(ma))
        spec, q, gaps = self.spec, self.presample, self.sample.gaps
        dual = solve_upper(self.factor, self.basis)
        back = self.ma.divide(self.prior.adjoint(dual)[:, ::-1])[:, ::-1]
        slopes = [2 * np.vdot(gap_rows(row, gaps, self.sample.n), back[q:, q:]) for row in output]
        if len(noise_ar):
            lags = spec.noise_ar.support
            change = self.prior.form_gradient(self.prior.colour(dual), self.paths, lags)
            slopes.extend(noise_ar[:, lags] @ change)
        if len(ma):
            lags = spec.ma.support
            slopes.extend(ma[:, lags] @ (-2 * lag_products(back, self.paths, lags)))
        return np.array(slopes)
