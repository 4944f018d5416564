"""A criterion as a function of the parameters in which it is not linear."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..core.likelihood import Criterion, Evaluation
from ..core.linalg import Array, solve_upper
from ..core.sample import Sample
from ..exceptions import LimitError, SpecificationError
from .optimizer import Quadratic, tolerance_for
from .region import Region


class Objective:
    """
    The criterion with the linear parameters and ``sigma2`` solved for (variable projection).

    The trend and every B are linear, and so is A unless it is a product or multiplies a gap.
    """

    def __init__(self, sample: Sample, method: str, fixed: Mapping[int, float]) -> None:
        spec = self.spec = sample.spec
        self.sample, self.method, self.fixed = sample, method, fixed
        linear = set(range(spec.n_trend)).union(*(i.index.tolist() for i in spec.inputs))
        if len(spec.ar.factors) == 1 and not sample.has_gaps:
            linear.update(spec.ar.index.tolist())
        free = [position for position in range(spec.size - 1) if position not in fixed]
        self.linear = np.array([j for j in free if j in linear], dtype=int)
        self.nonlinear = np.array([j for j in free if j not in linear], dtype=int)
        base = np.zeros(spec.size)
        base[list(fixed)] = list(fixed.values())
        self.sigma2 = fixed.get(spec.size - 1)
        self.criterion = Criterion(sample, method, self.linear)
        self.criterion.check_memory(len(self.nonlinear))
        mirror = method == "exact" and self.sigma2 is None
        self.region = Region(spec, self.nonlinear, base, mirror, sample.n)
        self.restrain, self.fold = self.region.restrain, self.region.fold
        self.tolerance = tolerance_for(sample.n)
        #: The variance of errors that are nothing but the rounding of the output.
        self.floor = 1e-30 * float(sample.y @ sample.y) / len(sample.y) + 1e-300
        owner = np.zeros(spec.size, dtype=int)
        for number, block in enumerate((spec.ar, *spec.denominators, spec.noise_ar, spec.ma)):
            owner[block.index] = number
        self.same_block = owner[self.nonlinear, np.newaxis] == owner[self.nonlinear]

    def on(self, sample: Sample) -> Objective:
        """The same objective on other rows."""
        return self if sample is self.sample else Objective(sample, self.method, self.fixed)

    def evaluate(self, theta: Array) -> Trial | None:
        """The objective at ``theta``, or None where it is not defined."""
        try:
            trial = Trial(self, theta, self.criterion(self.region.expand(theta)))
        except LimitError:
            raise
        except SpecificationError:
            return None
        return trial if np.isfinite(trial.value) else None


class Trial:
    """The objective at one point."""

    def __init__(self, objective: Objective, theta: Array, evaluation: Evaluation) -> None:
        self.objective, self.theta = objective, theta
        self.params, self.errors = evaluation.params, evaluation.errors
        self._spread = evaluation.ssr / evaluation.nobs
        self.params[-1] = objective.sigma2 or self._spread + objective.floor
        self.value = evaluation.deviance(self.params[-1])
        self._known: Evaluation | Quadratic = evaluation

    def quadratic(self) -> Quadratic:
        """The derivatives. They replace the evaluation, whose arrays are large."""
        if isinstance(self._known, Evaluation):
            evaluation, which, sigma2 = self._known, self.objective.nonlinear, self.params[-1]
            jacobian = evaluation.jacobian(which)
            gradient = evaluation.gradient(which, jacobian, sigma2)
            if self._spread < 100 * self.objective.floor:
                gradient[:] = 0.0
            gram = jacobian @ jacobian.T
            absorbed = solve_upper(evaluation.factor, evaluation.regressors @ jacobian.T, True)
            metric = gram * self.objective.same_block * (2 / sigma2)
            metric.flat[:: len(which) + 1] *= 1 + 1e-12
            metric.flat[:: len(which) + 1] += 1.0
            self._known = Quadratic(gradient, (gram - absorbed.T @ absorbed) * (2 / sigma2), metric)
        return self._known
