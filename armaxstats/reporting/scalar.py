"""The summary of a model with one output."""

from __future__ import annotations

from typing import Any

from ..core.linalg import Array
from ..core.spec import Block
from ..diagnostics.series import NOT_WHITE, has_noise_model
from ..scalar import ScalarFit
from . import summary
from .summary import Summary, at_lag, differenced, sum_of_terms

Terms = list[tuple[Any, str]]

_TESTS = {
    "Ljung-Box, lag {}": "test_serial_correlation",
    "Input correlation: {}": "test_input_correlation",
    "Same-row correlation: {}": "test_same_row_correlation",
    "Jarque-Bera": "test_normality",
    "Heteroskedasticity": "test_heteroskedasticity",
}


def _lagged_terms(block: Block, params: Array, name: str, sign: float) -> Terms:
    coef = block.operator(params).coef
    return [(sign * coef[lag], at_lag(name, lag)) for lag in block.support]


def equation(fit: ScalarFit) -> list[str]:
    """The fitted model as difference equations, with products of factors multiplied out."""
    spec, params = fit.spec, fit.params
    taken = {*fit.dataset.outputs, *fit.dataset.inputs}

    def fresh(name: str) -> str:
        return fresh(name + "'") if name in taken else name

    output, e, v = differenced(fit, fit.dataset.outputs[0]), fresh("e"), fresh("v")
    terms: Terms = list(zip(params[: spec.n_trend], ("", "t")))
    terms += _lagged_terms(spec.ar, params, output, -1.0)
    parts: list[str] = []
    for number, item in enumerate(spec.inputs, 1):
        name = differenced(fit, item.name)
        direct = [(params[j], at_lag(name, lag)) for j, lag in zip(item.index, item.lags)]
        if item.denominator.degree:
            w = fresh(f"w{number}")
            feedback = _lagged_terms(item.denominator, params, w, -1.0)
            parts += sum_of_terms(at_lag(w, 0), feedback + direct)
            direct = [(None, at_lag(w, 0))]
        terms += direct
    noise: Terms = [(None, at_lag(e, 0)), *_lagged_terms(spec.ma, params, e, 1.0)]
    if spec.noise_ar.degree:
        parts += sum_of_terms(at_lag(v, 0), _lagged_terms(spec.noise_ar, params, v, -1.0) + noise)
        noise = [(None, at_lag(v, 0))]
    lines = sum_of_terms(at_lag(output, 0), terms + noise) + parts + summary.legend(fit)
    return [*lines, f"  {e} is white noise with variance {params[-1]:.4g}"]


def summarize(results: Any, alpha: float, residuals: str) -> Summary:
    """The summary of an `ARMAXResults`."""
    fit = results._fit
    panels = [summary.overview(results), summary.coefficients(results, alpha, range(fit.spec.size))]
    tests, remarks = summary.tests(results, residuals, _TESTS)
    notes = summary.general_notes(fit) + remarks + [NOT_WHITE] * (not has_noise_model(fit))
    if fit.n_startup:
        notes.append(f"Df Model counts {fit.n_startup} fitted start-up value(s).")
    return Summary(panels + tests, equation(fit), notes)
