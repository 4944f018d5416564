"""The three criteria at given parameters, with their derivatives."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import blas

from ..exceptions import SpecificationError
from .banded import Banded
from .direct import Backforecast, DirectStart
from .equation import Equation
from .linalg import Array, regress
from .lowrank import LONG, LowRank
from .noise import ExactWhitener, Whitener
from .sample import Sample

METHODS = ("exact", "bc", "ds")

# The low-rank form loses about the square of the largest term of 1/C in accuracy.
_LARGEST_RESPONSE = 3e3
_NONE = np.zeros(0, dtype=int)


def make_whitener(sample: Sample, params: Array, method: str) -> Whitener:
    """The whitener of a method; for ``"exact"``, the cheapest one that is accurate."""
    spec = sample.spec
    ma, noise_ar = spec.ma.operator(params), spec.noise_ar.operator(params)
    if method != "exact":
        return {"ds": DirectStart, "bc": Backforecast}[method](sample, ma, noise_ar)
    output = spec.output_operator(params) if len(sample.gaps) else spec.delta
    few_gaps = len(sample.gaps) <= 30 + 3 * max(output.degree, ma.degree, 2 * noise_ar.degree)
    if few_gaps and ma.inside(1 + 20 / (sample.n + 20)):
        response = ma.impulse(ma.degree + sample.n, cut=True) if ma.degree else np.ones(1)
        if np.abs(response).max() < _LARGEST_RESPONSE:
            return LowRank(sample, ma, noise_ar, output, response)
    return Banded(sample, ma, noise_ar, output)


class Criterion:
    """
    One method's criterion on a sample.

    The parameters at the positions ``solved``, in which v is linear, are not taken from
    the caller but fitted by least squares at each call, as the start-up always is.
    """

    def __init__(self, sample: Sample, method: str = "exact", solved: Array = _NONE) -> None:
        self.sample, self.spec, self.method = sample, sample.spec, method
        self.solved: list[int] = solved.tolist()
        #: With a free constant, centring the regressors changes nothing but the rounding.
        self.centred = bool(self.spec.n_trend) and 0 in self.solved
        self._kept: tuple[bytes, tuple[Equation, Array, Array]] | None = None
        self._shaping = np.arange(self.spec.size) < self.spec.n_equation
        self._shaping[solved] = False

    def design(self, params: Array) -> tuple[Equation, Array, Array]:
        """
        The equation, the regression's rows and their means.

        The rows are the regressors of ``solved``, those of the start-up and the target.
        They do not depend on C or D, so the last ones are kept.
        """
        key = params[self._shaping].tobytes()
        if self._kept is not None and self._kept[0] == key:
            return self._kept[1]
        sample, spec = self.sample, self.spec
        for item in spec.inputs:
            if item.denominator.degree and not item.denominator.operator(params).inside(1 + 1e-6):
                raise SpecificationError(
                    f"The denominator of {item.name!r} is unstable: it has a zero outside the "
                    "unit circle. Choose other values, or model the dynamics with ar."
                )
        equation = Equation(sample, params)
        regressors = equation.regressors()
        target = sample.dy[sample.first :]
        if len(spec.ar.factors) == 1:
            lags = equation.output_regressors(params, sample.dy)
            regressors.update(zip(spec.ar.index.tolist(), lags))
        elif spec.ar.factors:
            target = spec.ar.operator(params).multiply(sample.dy)[sample.first :]
        solved = [regressors.pop(position) for position in self.solved]
        rows = np.array([*solved, *equation.startup_regressors(params), target])
        for position, row in regressors.items():
            blas.daxpy(row, rows[-1], a=-params[position])  # In place, with no temporary.
        means = np.zeros(len(rows))
        if self.centred:
            means[1:] = rows[1:].sum(axis=1) / sample.n
            if sample.n >= LONG:
                # Lags of one series share a mean, so that they stay shifts of each other.
                means[np.isin(self.solved, spec.ar.index).nonzero()] = target.mean()
                for item in spec.inputs:
                    own = np.flatnonzero(np.isin(self.solved, item.index))
                    means[own] = means[own[:1]]
            rows[1:] -= means[1:, np.newaxis]
        self._kept = key, (equation, rows, means)
        return equation, rows, means

    def __call__(self, params: Array) -> Evaluation:
        return Evaluation(self, params)


class Evaluation:
    """A criterion at one point. ``params`` holds the solved values too."""

    def __init__(self, criterion: Criterion, params: Array) -> None:
        self.sample, self.spec = criterion.sample, criterion.spec
        self.whitener = make_whitener(self.sample, params, criterion.method)
        self.equation, self._rows, means = criterion.design(params)
        self._centred = criterion.centred
        whitened = self.whitener.whiten(self._rows)
        self._weights, self.errors, self.factor = regress(whitened)
        #: The whitened regressors of the solved parameters and then of the start-up.
        self.regressors = whitened[:-1]
        count = len(criterion.solved)
        self.params = params.copy()
        self.params[criterion.solved] = self._weights[:count]
        if criterion.centred:
            self.params[0] += means[-1] - self._weights @ means[:-1]
        self.startup = self._weights[count:]
        self.ssr = float(self.errors @ self.errors)
        self.nobs = len(self.errors) - self.whitener.presample - len(self.sample.gaps)
        self.logdet = self.whitener.logdet - self.sample.anchors[1]

    @cached_property
    def disturbance(self) -> Array:
        """v, with the gaps as they were filled."""
        return self._rows[-1] - self._weights @ self._rows[:-1]

    def deviance(self, sigma2: float) -> float:
        """−2 times the log-likelihood that the criterion stands for."""
        return float(self.nobs * np.log(2 * np.pi * sigma2) + self.logdet + self.ssr / sigma2)

    def loglike(self) -> float:
        """The log-likelihood at ``params``, ``sigma2`` included."""
        return -self.deviance(self.params[-1]) / 2

    def output(self, smoothed: bool = True) -> Array:
        """y with the early gaps at their estimates, and the others too if ``smoothed``."""
        sample = self.sample
        if not sample.has_gaps:
            return sample.y
        y = sample.y.copy()
        y[sample.first + sample.early] += self.equation.split_startup(self.startup)[-1]
        if smoothed and len(sample.gaps) and isinstance(self.whitener, ExactWhitener):
            y[sample.first + sample.gaps] += self.whitener.gap_errors(self.disturbance)
        return y

    def jacobian(self, which: Array) -> Array:
        """The derivatives (len(which), errors) of the errors, at sorted parameter positions."""
        spec, params, whitener = self.spec, self.params, self.whitener
        positions = which.tolist()
        wanted = set(positions)
        rows: dict[int, Array] = {}
        in_equation = [position for position in positions if position < spec.n_equation]
        if in_equation:
            regressors = self._equation_regressors(wanted)
            stacked = np.array([regressors[position] for position in in_equation])
            if self._centred:
                stacked -= stacked.sum(axis=1, keepdims=True) / self.sample.n
            rows.update(zip(in_equation, -whitener.whiten(stacked)))
        for block in (spec.noise_ar, spec.ma):
            if not wanted.isdisjoint(block.index.tolist()):
                if block is spec.ma:
                    by_lag = whitener.ma_jacobian(self.errors)
                else:
                    by_lag = whitener.noise_ar_jacobian(self.errors, self.disturbance)
                if len(block.factors) > 1:
                    by_param = block.slopes(params)[:, block.support] @ by_lag
                else:
                    by_param = by_lag if block is spec.ma else -by_lag
                if len(positions) == len(by_param) and wanted.issuperset(block.index.tolist()):
                    return by_param
                rows.update(zip(block.index.tolist(), by_param))
        return np.array([rows[position] for position in positions]).reshape(-1, len(self.errors))

    def _equation_regressors(self, wanted: set[int]) -> dict[int, Array]:
        spec, equation = self.spec, self.equation
        regressors = equation.regressors()
        if not wanted.isdisjoint(spec.ar.index.tolist()):
            lags = equation.output_regressors(self.params, spec.delta.multiply(self.output()))
            regressors.update(zip(spec.ar.index.tolist(), lags))
        for number, item in enumerate(spec.inputs):
            if not wanted.isdisjoint(item.denominator.index.tolist()):
                lags = equation.denominator_regressors(number, self.params, self.startup)
                regressors.update(zip(item.denominator.index.tolist(), lags))
        return regressors

    def gradient(self, which: Array, jacobian: Array, sigma2: float) -> Array:
        """The derivatives of ``deviance(sigma2)`` at the positions of ``jacobian``'s rows."""
        spec, params, whitener = self.spec, self.params, self.whitener
        gradient = np.zeros(spec.size)
        gradient[which] = (jacobian @ self.errors) * (2 / sigma2)
        if isinstance(whitener, ExactWhitener):
            noise_ar = spec.noise_ar.slopes(params)
            if len(noise_ar):
                lags = spec.noise_ar.support
                by_lag = whitener.noise_ar_gradient(self.errors) / sigma2
                by_lag += whitener.prior.logdet_gradient(lags)
                gradient[spec.noise_ar.index] = noise_ar[:, lags] @ by_lag
            slopes = spec.ar.slopes(params) if len(self.sample.gaps) else ()
            output = np.array([np.convolve(slope, spec.delta.coef) for slope in slopes])
            found = whitener.logdet_slopes(output, noise_ar, spec.ma.slopes(params))
            gradient[spec.n_trend : spec.n_trend + len(output)] += found[: len(output)]
            gradient[spec.n_equation : -1] += found[len(output) :]
        return gradient[which]

    def score(self) -> Array:
        """The gradient of −deviance/2 with respect to every parameter, ``sigma2`` last."""
        which, sigma2 = np.arange(self.spec.size - 1), self.params[-1]
        gradient = self.gradient(which, self.jacobian(which), sigma2)
        return -0.5 * np.append(gradient, (self.nobs - self.ssr / sigma2) / sigma2)
