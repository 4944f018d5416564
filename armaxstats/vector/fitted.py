"""The state behind the results of a model with several outputs."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..alerts import IdentificationWarning, UnitRootWarning
from ..core.linalg import Array, regress
from ..core.moments import transient_length
from ..core.origin import Origin
from ..data.dataset import refuse_gaps
from ..estimation.rank import unpaired_message
from ..exceptions import DataError, SpecificationError, check_size
from ..fitted import EXPLOSIVE, OVERFLOW, Fitted
from ..scalar import invertibility_advice
from . import matrices
from .estimation import VectorObjective
from .likelihood import VectorEvaluation, VectorSample
from .spec import VectorSpecification


class VectorFit(Fitted):
    """A vector ARMAX model at given parameters. Its state is the last outputs and errors."""

    spec: VectorSpecification
    residual_methods = ("exact", "ds", "kalman")

    @property
    def singular_advice(self) -> str:
        remedy = "impose zeros with fixed, or lower the orders."
        if self.spec.ma_form == "diagonal":
            return remedy.capitalize()
        return f'A full VARMA need not be identified: use ma_form="diagonal", {remedy}'

    @cached_property
    def sample(self) -> VectorSample:
        dataset = self.dataset
        self.require_data()
        refuse_gaps(np.isnan(dataset.y), dataset.outputs, dataset.timeline.index, "Output")
        if len(dataset) <= self.spec.first:
            raise DataError(f"Too few rows: the lags need at least {self.spec.first + 1}.")
        return VectorSample(self.spec, dataset.y, dataset.x)

    def evaluate(self, params: Array) -> VectorEvaluation:
        return VectorEvaluation(self.sample, params)

    def noise_covariance(self) -> Array:
        return self.spec.sigma(self.params)

    def information_rows(self, free: Array) -> Array:
        split = self.spec.n_coefficients
        by_sigma = self.point.sigma_rows()[free[free >= split] - split]
        return block_diag(self.point.jacobian(free[free < split]), by_sigma)

    def innovations_at(self, params: Array) -> tuple[Array, Array]:
        point, m = self.evaluate(params), self.spec.m
        white, spreads = point.white.reshape(-1, m), point.noise.band[0].reshape(-1, m)
        terms = -(np.log(2 * np.pi * spreads**2) + white**2).sum(axis=1) / 2
        return point.noise.root @ white.T, terms

    def residual_values(self, method: str) -> tuple[Array, int]:
        refuse_backforecasting(method)
        return super().residual_values(method)

    def smoothed(self, method: str) -> tuple[Array, int]:
        spec = self.spec
        if method == "exact":
            return self.point.errors.T, spec.q
        if matrices.radius(spec.ma(self.params)) > 1e100 ** (1 / self.sample.n):
            raise SpecificationError(OVERFLOW)
        return VectorEvaluation(self.sample, self.params, "ds").errors[spec.q :].T, 0

    def transient_rows(self, n: int) -> int:
        noise, excess = self.point.noise, np.zeros(n)
        with np.errstate(over="ignore", invalid="ignore"):
            for lag in range(1, noise.q + 1):
                response = matrices.impulse(noise.ma, noise.ma[lag:] @ noise.root, n)
                excess += ((noise.inverse_root @ response) ** 2).sum(axis=(1, 2))
        return transient_length(np.nan_to_num(excess, nan=np.inf))

    def predictions(self, horizon: int) -> tuple[Array, Array]:
        spec, noise, n = self.spec, self.point.noise, self.sample.n
        white, output = self.point.white.reshape(n, -1), spec.output_operator(self.params)
        # ``errors[-1][o]`` is the error of y at ``step`` rows after origin o, for all origins.
        count, surprise = n - horizon + 1, np.zeros((n, spec.m))
        errors: list[Array] = []
        for step in range(horizon):
            if step <= spec.q:
                surprise[step:] += np.einsum("tij,tj->ti", noise.blocks(step), white[: n - step])
            error = surprise[step : step + count].copy()
            for coef, earlier in zip(output[1:], errors[::-1]):
                error -= earlier @ coef.T
            errors = [*errors[-len(output) :], error]
        predicted = np.full((spec.m, n), np.nan)
        predicted[:, -count:] = self.dataset.y[:, -count:] - errors[-1].T
        return predicted, (noise.blocks(0) ** 2).sum(axis=2).T

    def origin_at(self, position: int) -> Origin:
        spec, y, x = self.spec, self.sample.y[:, :position], self.sample.x[:, :position]
        m, q, rows = spec.m, spec.q, position - spec.first
        root = np.kron(np.eye(q), self.point.noise.root.T)
        recent = np.zeros((q, m))
        if rows and q:
            point = VectorEvaluation(VectorSample(spec, y, x), self.params)
            shocks = np.zeros((q * m, q + rows, m))
            shocks[:, rows:] = root.reshape(-1, q, m)
            seen = point.noise.whiten(matrices.multiply(point.noise.ma, shocks)[:, q:])
            seen = seen.reshape(q * m, -1)
            values, vectors = np.linalg.eigh(np.eye(q * m) - seen @ seen.T)
            root, recent = (vectors * np.sqrt(np.maximum(values, 0))).T @ root, point.errors[-q:]
        past = y[:, position - spec.p - spec.delta.degree :].T
        root = np.hstack([np.zeros((len(root), past.size)), root])
        history = x[:, position - spec.memory :].copy()
        return Origin(position, np.append(past, recent), root, np.zeros((len(x), 0)), history)

    def _forcing(self, params: Array, origin: Origin, x: Array) -> Array:
        """trend + B·Δx, (steps, m)."""
        spec, inputs = self.spec, np.hstack([origin.x, x])
        silent = np.zeros((spec.m, inputs.shape[1]))
        rows = spec.regressors(silent, inputs, spec.memory, origin.position - spec.memory)
        return (params[spec.linear] @ rows).T

    def _run(self, params: Array, states: Array, e: Array, forcing: Array | float) -> Array:
        """The outputs (k, steps, m) after ``states`` (k, size), under the errors e."""
        spec = self.spec
        depth = spec.p + spec.delta.degree
        past, recent = np.split(
            states.reshape(len(states), depth + spec.q, spec.m), [depth], axis=1
        )
        v = matrices.multiply(spec.ma(params), np.concatenate([recent, e], axis=1))[:, spec.q :]
        return matrices.resume(spec.output_operator(params), past, v + forcing)

    def project(self, params: Array, origin: Origin, x: Array) -> tuple[Array, Array]:
        spec, steps = self.spec, x.shape[1]
        check_size(origin.root.shape[1] * steps * spec.m, "This forecast", "Ask for fewer steps.")
        calm, forcing = (
            np.zeros((len(origin.root) + 1, steps, spec.m)),
            self._forcing(params, origin, x),
        )
        mean = self._run(params, origin.mean[np.newaxis], calm[:1], forcing)[0]
        weights = matrices.impulse(spec.output_operator(params), spec.ma(params), steps)
        variance = ((weights @ spec.sigma(params)) * weights).sum(axis=2).cumsum(axis=0)
        variance += (self._run(params, origin.root, calm[1:], 0.0) ** 2).sum(axis=0)
        return mean.T, variance.T

    def draw(self, origin: Origin, x: Array, count: int, rng: np.random.Generator) -> Array:
        root = np.linalg.cholesky(self.noise_covariance())
        shocks = rng.standard_normal((count, x.shape[1], self.spec.m)) @ root.T
        states = origin.mean + rng.standard_normal((count, len(origin.root))) @ origin.root
        forcing = self._forcing(self.params, origin, x)
        return self._run(self.params, states, shocks, forcing).swapaxes(1, 2)

    def free_run(self) -> Array:
        spec, n = self.spec, self.sample.n
        if matrices.radius(spec.ar(self.params)) > 1e9 ** (1 / n):
            raise SpecificationError(EXPLOSIVE)
        self.sample.check_memory(7 * spec.m * spec.n_states, "This comparison")
        origin, y = self.origin_at(spec.first), self.dataset.y[:, spec.first :].T
        run = self.project(self.params, origin, self.dataset.x[:, spec.first :])[0].T
        states = np.eye(len(origin.mean) - spec.q * spec.m, len(origin.mean))
        free = self._run(self.params, states, np.zeros((len(states), n, spec.m)), 0.0)
        scaled = np.concatenate([free, [y - run]]) / (y.std(axis=0) + 1e-300)
        weights = regress(scaled.reshape(len(scaled), -1))[0]
        return (run + np.tensordot(weights, free, 1)).T

    @cached_property
    def evidence(self) -> float:
        """The information, in rows, about the least determined combination of C."""
        objective = VectorObjective(self.sample, "exact", {j: self.params[j] for j in self.fixed})
        point = objective.evaluate(self.params[objective.nonlinear])
        return np.inf if point is None else objective.evidence(point)

    def cautions(self) -> list[tuple[str, Any]]:
        spec = self.spec
        found: list[tuple[str, Any]] = []
        unpaired = spec.ma_index[spec.ma_cells[0] >= len(self.dataset) - spec.first]
        if self.estimated and (names := [spec.names[j] for j in unpaired if j not in self.fixed]):
            found.append((unpaired_message(names), IdentificationWarning))
        if matrices.radius(self.spec.ma(self.params)) > self.circle:
            message = (
                "C (ma) has a zero on or outside the unit circle, so its standard errors mean "
                f"little. {invertibility_advice(spec)}"
            )
            found.append((message, UnitRootWarning))
        if self.spec.p and not self.dataset.timeline.dropped and self.evidence < 10:
            message = (
                "The information matrix is singular, or nearly so: the data do not tell ar and ma "
                f"apart. {self.singular_advice}"
            )
            found.append((message, IdentificationWarning))
        return found


def refuse_backforecasting(method: Any) -> None:
    """Backforecasting needs a backward model with the same C, which matrices do not have."""
    if isinstance(method, str) and method == "bc":
        raise SpecificationError(
            "Backforecasting ('bc') does not carry over to matrix polynomials. Use 'exact', which "
            "it only approximates."
        )
