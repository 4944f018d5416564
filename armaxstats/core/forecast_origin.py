"""All that the past says about the future, in a form whose size does not depend on n."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .equation import Equation
from .kalman import State
from .likelihood import Evaluation
from .linalg import Array
from .polynomials import convolve
from .sample import Sample
from .specification import Specification


class Origin(NamedTuple):
    """
    The model just before the row at ``position``.

    ``mean`` and ``root`` are the Gaussian state. ``x`` holds the inputs' last rows, and
    ``carry`` (inputs, longest F) what the past adds to the next values of each F·(B/F)·Δx.
    """

    position: int
    mean: Array
    root: Array
    carry: Array
    x: Array

    def flatten(self, params: Array) -> Array:
        """What a forecast's mean depends on and estimation makes uncertain, as one vector."""
        return np.concatenate([params, self.mean, self.carry.ravel()])

    def unflatten(self, vector: Array) -> tuple[Array, Origin]:
        """The reverse of ``flatten``."""
        end = len(vector) - self.carry.size
        params, mean, carry = np.split(vector, [end - len(self.mean), end])
        return params, self._replace(mean=mean, carry=carry.reshape(self.carry.shape))


def make_origin(point: Evaluation, position: int, state: State) -> Origin:
    """The origin at a position in a sample, from the filter's state there."""
    spec, params, x = point.spec, point.params, point.sample.x
    depth = max((block.degree for block in spec.denominators), default=0)
    carry = np.zeros((len(x), depth))
    if depth:
        longer = np.pad(x, ((0, 0), (0, depth)), mode="edge")[:, : position + depth]
        sample = Sample(spec, np.zeros(position + depth), longer)
        equation = Equation(sample, params)
        for number, item in enumerate(spec.inputs):
            ahead = equation.contribution(number, params, point.startup)[-depth:]
            direct = convolve(item.numerator(params), sample.dx[number])[-depth:]
            carry[number] = equation.poles[number].multiply(ahead) - direct
    return Origin(position, *state, carry, x[:, position - spec.memory : position].copy())


def future_forcing(spec: Specification, params: Array, origin: Origin, x: Array) -> Array:
    """trend + Σ (B/F)·Δx from an origin on, for the inputs ``x`` (inputs, steps)."""
    steps = x.shape[1]
    total = np.zeros(steps)
    for value, row in zip(
        params[spec.trend_index], spec.trend_rows(origin.position, origin.position + steps)
    ):
        total += value * row
    if len(spec.known):
        levels = spec.known.levels(origin.position - spec.memory, origin.position + steps)
        rows = spec.known.regressors(spec.delta.multiply(levels), spec.ar.operator(params))
        total += params[spec.known.index] @ rows[:, spec.memory :]
    changes = spec.delta.multiply(np.hstack([origin.x, x]))
    for item, dx, carry in zip(spec.inputs, changes, origin.carry):
        driven = convolve(item.numerator(params), dx)[spec.memory :]
        driven[: len(carry)] += carry[:steps]
        total += item.denominator.operator(params).divide(driven)
    return total
