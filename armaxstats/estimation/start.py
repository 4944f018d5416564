"""Starting values from regressions, after Hannan and Rissanen."""

from __future__ import annotations

import numpy as np

from ..core.likelihood import Criterion
from ..core.linalg import Array, lag_window, lagged, regress
from ..core.polynomials import Operator, convolve, reflect, zeros_inside
from ..core.sample import Sample
from ..core.spec import Block
from ..exceptions import SpecificationError
from .objective import Objective, Trial
from .region import compact

_ROWS = 2_000


def _own_lags(block: Block) -> list[int]:
    """Each parameter's lag: a product of factors is taken to be their sum."""
    return [lag for factor in block.lags for lag in factor]


def _centred_regression(rows: list[Array]) -> tuple[Array, Array]:
    stacked = np.array(rows)
    stacked -= stacked.sum(axis=1, keepdims=True) / stacked.shape[1]
    return regress(stacked)[:2]


def _long_arx(sample: Sample) -> tuple[Array, Operator, list[Array]]:
    """A long ARX fit: its errors on the modelled rows, its A, and its B for each input."""
    spec, skip = sample.spec, sample.spec.delta.degree
    dy, count = sample.dy[skip:], len(spec.inputs)
    order = min(int(2.5 * np.log(len(dy) + 1)), len(dy) // (4 * (count + 1)))
    spans = [
        sorted({*item.lags, *range(item.lags[0], item.lags[0] + order)}) if item.lags else []
        for item in spec.inputs
    ]
    first = max([order] + [span[-1] for span in spans if span])
    errors = np.zeros(len(dy))
    if len(dy) - first <= order + sum(map(len, spans)) + 1:
        return errors[sample.first - skip :], Operator(), [np.zeros(1)] * count
    rows = lag_window(dy, range(1, order + 1), first)
    for dx, span in zip(sample.dx, spans):
        rows += lag_window(dx, span, first)
    weights, errors[first:] = _centred_regression([*rows, dy[first:]])
    numerators, used = [], order
    for span in spans:
        numerators.append(np.zeros(max(span, default=0) + 1))
        numerators[-1][span] = weights[used : used + len(span)]
        used += len(span)
    return errors[sample.first - skip :], Operator(np.append(1.0, -weights[:order])), numerators


def _stabilise(block: Block, params: Array, radius: float) -> None:
    """Move the zeros of each factor inside a circle, in place."""
    for factor in block.factors:
        coef, lags = compact(factor, params)
        if factor.is_full and not zeros_inside(coef):
            params[factor.index] = factor.sign * reflect(coef)[1:]
        while not zeros_inside(compact(factor, params)[0], radius):
            params[factor.index] *= 0.98**lags


def regression_start(objective: Objective) -> Array:
    """A full parameter vector whose nonlinear part is a consistent first estimate."""
    sample = objective.sample.head(max(_ROWS, 8 * objective.spec.ma.degree)).filled()
    spec, params = sample.spec, np.zeros(sample.spec.size)
    errors, poles, numerators = _long_arx(sample)

    # Each F: fit the low order to the long model's noise-free response to that input.
    for item, dx, numerator in zip(spec.inputs, sample.dx, numerators):
        block = item.denominator
        first = max(item.degree, block.degree)
        if block.degree and len(dx) > first + 1:
            stable = poles if poles.inside() else Operator(reflect(poles.coef))
            response = stable.divide(convolve(numerator, dx - dx[0]))
            rows = lag_window(response, block.support, first) + lag_window(dx, item.lags, first)
            params[block.index] = _centred_regression([*rows, response[first:]])[0][
                : len(block.index)
            ]
            _stabilise(block, params, 0.99)

    # A and C: regress on the linear terms and on lags of the long model's errors.
    unfixed = objective if not objective.fixed else Objective(objective.sample, "exact", {})
    inputs = np.array([j for j in unfixed.linear if j not in spec.ar.index], dtype=int)
    *regressors, target = Criterion(sample, "exact", inputs).design(params)[1]
    regressors = regressors[bool(spec.n_trend) :]
    outputs = lag_window(sample.dy, _own_lags(spec.ar), sample.first)
    shocks = list(lagged(errors, _own_lags(spec.ma)))
    if not spec.noise_ar.degree:
        weights = _centred_regression([*outputs, *shocks, *regressors, target])[0]
        params[spec.ar.index] = weights[: len(outputs)]
        params[spec.ma.index] = weights[len(outputs) : len(outputs) + len(shocks)]
    else:
        # D and C: the same, on what the equation leaves over.
        weights, v = _centred_regression([*outputs, *regressors, target])
        params[spec.ar.index] = weights[: len(outputs)]
        weights = _centred_regression([*lagged(v, _own_lags(spec.noise_ar)), *shocks, v])[0]
        params[np.append(spec.noise_ar.index, spec.ma.index)] = weights
    _stabilise(spec.noise_ar, params, 0.995)
    _stabilise(spec.ma, params, 0.98)
    return params


def first_point(objective: Objective, params: Array | None) -> Trial:
    """The objective at the user's start, or else at the default one."""
    region, theta = objective.region, np.zeros(len(objective.nonlinear))
    if params is not None:
        options = [region.off_circle(params[objective.nonlinear], objective.sample.n)]
    elif len(theta):
        guess = regression_start(objective)[objective.nonlinear]
        options = [guess, guess / 2, theta]
        if objective.fixed:
            # Fixed values can leave only a corner of the space stable.
            draws = np.random.default_rng(0).standard_normal((300, len(theta)))
            options += list(draws)
    else:
        options = [theta]
    for option in options:
        if region.allows(option) and (trial := objective.evaluate(option)) is not None:
            return trial
    option = options[0] if params is not None else theta
    objective.criterion(region.expand(option))  # Raises, with the cause, if it is not defined.
    # The exact likelihood takes any C, so values that rule out an invertible one are honoured.
    if objective.method == "exact":
        region.release(objective.spec.ma.factors, option)
    if region.allows(option) and (trial := objective.evaluate(option)) is not None:
        return trial
    raise SpecificationError(
        "The criterion cannot be minimised from these fixed or starting values: a zero of ma, "
        "noise_ar or a denominator is on or outside the unit circle. Choose other values."
    )
