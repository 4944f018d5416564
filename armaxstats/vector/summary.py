"""The summary of a model with several outputs."""

from __future__ import annotations

from typing import Any

from ..reporting import summary
from ..reporting.summary import Summary, at_lag, differenced, sum_of_terms
from .fitted import VectorFit


def _equations(fit: VectorFit) -> list[str]:
    spec, outputs = fit.spec, fit.dataset.outputs
    regressors = ["", "t"][: spec.n_trend]
    regressors += [at_lag(differenced(fit, name), lag) for lag in spec.ar_lags for name in outputs]
    regressors += [at_lag(differenced(fit, i.name), lag) for i in spec.inputs for lag in i.lags]
    lines = []
    for number, (name, positions) in enumerate(zip(outputs, spec.linear)):
        terms: list[tuple[Any, str]] = list(zip(fit.params[positions], regressors))
        terms.append((None, at_lag(f"e({name})", 0)))
        terms += [
            (fit.params[position], at_lag(f"e({outputs[column]})", lag))
            for position, lag, row, column in zip(spec.ma_index, *spec.ma_cells)
            if row == number
        ]
        kept = [term for term in terms if term[0] != 0]
        lines += sum_of_terms(at_lag(differenced(fit, name), 0), kept)
    return lines + summary.legend(fit)


def summarize(results: Any, alpha: float, residuals: str) -> Summary:
    """The summary of a `VectorARMAXResults`."""
    fit, spec = results._fit, results._fit.spec
    panels, width = [summary.overview(results)], spec.n_coefficients // spec.m
    for number, name in enumerate(fit.dataset.outputs if width else ()):
        positions = range(number * width, (number + 1) * width)
        panels.append(summary.coefficients(results, alpha, positions, f"Equation {name}"))
    covariances = range(spec.n_coefficients, spec.size)
    panels.append(summary.coefficients(results, alpha, covariances, "Covariance of e"))
    notes = summary.general_notes(fit)
    if fit.settings.get("criterion") == "trace":
        notes.append(
            "The trace criterion was minimised. Standard errors are those of maximum likelihood, "
            "and may be too small unless the weights are near the inverse of sigma."
        )
    tests, remarks = summary.tests(
        results, residuals, {"Ljung-Box, lag {}": "test_serial_correlation"}
    )
    return Summary(panels + tests, _equations(fit), notes + remarks)
