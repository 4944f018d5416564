"""The summary of a model with one output."""

from __future__ import annotations

from typing import Any

from ..core.linalg import Array
from ..core.spec import Block
from ..diagnostics.series import NOT_WHITE, has_noise_model
from ..exceptions import ARMAXError, check_fraction
from ..scalar import ScalarFit
from . import summary
from .summary import Summary, at_lag, differenced, sum_of_terms

Terms = list[tuple[Any, str]]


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
    lines = sum_of_terms(at_lag(output, 0), terms + noise) + parts + summary.difference_legend(fit)
    lines += ["  t = 1 at the first row of the data"] * (spec.n_trend == 2)
    return [*lines, f"  {e} is white noise with variance {params[-1]:.4g}"]


def _tests(results: Any, residuals: str) -> tuple[list[summary.Panel], list[str]]:
    """The panel of the main tests, and notes on them."""
    tests, notes, used = [], [], residuals
    for name, test in (
        ("Ljung-Box, lag {}", results.test_serial_correlation),
        ("Input correlation: {}", results.test_input_correlation),
        ("Jarque-Bera", results.test_normality),
        ("Heteroskedasticity", results.test_heteroskedasticity),
    ):
        try:
            frame = test(residuals=residuals)
        except ARMAXError as error:
            notes.append(f"Not tested: {error}")
            continue
        used = frame.attrs["residuals"]
        shown = frame if frame.index.name == "input" else frame.tail(1)
        tests += [(name.format(label), row) for label, row in shown.iterrows()]
    if rejected := [name for name, row in tests if row.pvalue < 0.01]:
        notes.append(f"Rejected at 1%: {'; '.join(rejected)}. diagnose() says what to try next.")
    return [summary.panel_of_tests(tests, used)] if tests else [], list(dict.fromkeys(notes))


def summarize(results: Any, alpha: float, residuals: str) -> Summary:
    """The summary of an `ARMAXResults`."""
    fit = results._fit
    check_fraction(alpha)
    panels = [summary.overview(results), summary.coefficients(results, alpha, range(fit.spec.size))]
    notes = summary.general_notes(fit)
    if not fit.dataset.timeline.dropped:
        fit.residual_values(residuals)  # A method that does not apply is an error, not a note.
        tests, remarks = _tests(results, residuals)
        panels += tests
        notes += remarks + [NOT_WHITE] * (not has_noise_model(fit))
    if fit.n_startup:
        notes.append(f"Df Model counts {fit.n_startup} fitted start-up value(s).")
    return Summary(panels, equation(fit), notes)
