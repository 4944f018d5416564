"""The exact likelihood at the cost of a filter: direct start plus a low-rank correction."""

from __future__ import annotations

import numpy as np

from .equation import gap_rows
from .linalg import Array, by_chunks, chunks, lag_products, lagged, solve_upper, triangle
from .polynomials import FLOOR, Operator
from .sample import Sample
from .whiteners import ExactWhitener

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
        # The paths and the basis stay; with a D, the whitened paths are a third array.
        self.series = 2 * self.rank * self.length / len(sample.y)
        sample.check_memory(self.series + self.spare_series)
        padded = np.zeros(self.length)
        padded[: len(response)] = response
        # A delay of the whole length leaves a row of zeros, for each gap's response.
        self.paths = lagged(padded, [*range(q), *[self.length] * len(gaps)])
        for part in chunks(len(gaps), self.length):
            self.paths[q:][part, q:] = ma.divide(
                gap_rows(output.coef, gaps[part], sample.n) + FLOOR
            )
        responses = self.paths
        if noise_ar.degree:
            responses = by_chunks(self.prior.whiten, responses, self.length)
        self.factor = triangle(responses, 1e-3)
        self.basis = solve_upper(self.factor, responses, transposed=True)
        self.logdet += 2 * float(np.log(self.factor.diagonal()).sum())

    @property
    def spare_series(self) -> float:
        return self.series / 2 if self.noise_ar.degree else 0.0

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

    def ma_jacobian(self, errors: Array, lags: Array) -> Array:
        # One pass serves all lags: what it gets wrong before the sample is projected out.
        twice = self.ma.divide(self.path_of(errors))
        twice *= -1
        return self._project(self.prior.whiten(lagged(twice, lags)))

    def gap_errors(self, v: Array) -> Array:
        weights = solve_upper(self.factor, self.basis @ self._direct(v[np.newaxis])[0])
        return -weights[self.presample :]

    def logdet_slopes(self, output: Array, noise_ar: Array, ma: Array) -> Array:
        # d log|ZZᵀ| = 2·tr(dZ·Zᵀ(ZZᵀ)⁻¹), which takes one reverse pass through 1/C.
        if not self.rank:
            return np.zeros(len(output) + len(noise_ar) + len(ma))
        spec, q, gaps = self.spec, self.presample, self.sample.gaps
        inverse = solve_upper(self.factor, np.eye(self.rank))
        by_output = np.zeros(len(output))
        by_noise_ar, by_ma = np.zeros(len(spec.noise_ar.support)), np.zeros(len(spec.ma.support))
        for part in chunks(self.rank, self.length):
            dual, paths = inverse[part] @ self.basis, self.paths[part]
            back = self.ma.divide(self.prior.adjoint(dual)[:, ::-1])[:, ::-1]
            # The first q paths are those of the values before the sample, and the rest of gaps.
            own = gaps[max(part.start - q, 0) : max(part.stop - q, 0)]
            for number, row in enumerate(output):
                effects = gap_rows(row, own, self.sample.n)
                by_output[number] += 2 * np.vdot(effects, back[len(back) - len(own) :, q:])
            if len(noise_ar):
                coloured = self.prior.colour(dual)
                by_noise_ar += self.prior.form_gradient(coloured, paths, spec.noise_ar.support)
            if len(ma):
                by_ma -= 2 * lag_products(back, paths, spec.ma.support)
        return np.concatenate(
            [
                by_output,
                noise_ar[:, spec.noise_ar.support] @ by_noise_ar,
                ma[:, spec.ma.support] @ by_ma,
            ]
        )
