"""All checks of a fitted model in one table."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..exceptions import ARMAXError
from ..state.scalar_fit import ScalarFit
from ..tools.aliases import Residuals
from ..tools.arguments import check_choice, check_fraction
from .input_correlation import excitation
from .residual_tests import ResidualTests
from .tested_residuals import NOT_WHITE, has_noise_model, uses_output

#: A zero of B this near one of F leaves no trace in the response; one of C this near is remarked.
_CANCELLING, _NEAR = 0.03, 0.1
#: With this condition number of the information, standard errors keep about six digits.
_ILL_CONDITIONED = 1e10


class _Table(pd.DataFrame):
    """A DataFrame that shows its advice in full. Frames made from it are plain ones."""

    def __repr__(self) -> str:
        lines = [
            textwrap.fill(f"{check}: {advice}", 78, subsequent_indent="    ")
            for check, advice in self["advice"][self["verdict"] != "ok"].items()
        ]
        return "\n\n".join(
            [self.drop(columns="advice").to_string(na_rep="", float_format="{:.4g}".format), *lines]
        )

    def _repr_html_(self) -> str:
        return self.to_html(na_rep="", float_format="{:.4g}".format)

    def __reduce__(self) -> tuple[Any, ...]:
        return pd.DataFrame, (pd.DataFrame(self),)


class Row(NamedTuple):
    check: str
    statistic: float
    pvalue: float
    verdict: str
    advice: str


def _row(check: str, statistic: float, failed: bool, advice: str, pvalue: float = np.nan) -> Row:
    return Row(check, statistic, pvalue, *(("warning", advice) if failed else ("ok", "No action.")))


def _structure(fit: ScalarFit) -> Iterator[Row]:
    spec, params = fit.spec, fit.params
    if fit.retvals:
        advice = f"The fit did not converge ({fit.retvals['message']}). Raise maxiter or starts."
        yield _row("convergence", fit.retvals["iterations"], not fit.retvals["converged"], advice)
    poles = (spec.ar, spec.noise_ar, *spec.denominators)
    # Δ acts on the inputs too, so it takes no pole out of F.
    in_f = any(fit.on_circle(block) for block in spec.denominators)
    remedy = "lower the order of the denominator" if in_f else "difference the data"
    yield _row(
        "stability",
        max(block.operator(params).radius() for block in poles),
        any(fit.on_circle(block) for block in poles),
        "A pole is on or outside the unit circle, so responses do not settle. Unless the system "
        f"really integrates or is unstable, {remedy}.",
    )
    yield _row(
        "invertibility",
        spec.ma.operator(params).radius(),
        fit.on_circle(spec.ma),
        "C has a zero on or outside the unit circle, so its standard errors mean little. "
        + fit.invertibility_advice,
    )
    near = fit.cancellation()
    pairs = [] if near is None else [(near.unidentified, near.distance, f"{near.keyword} and ma")]
    for item in spec.inputs:
        zeros = np.roots(item.numerator(params)) if item.denominator.degree else np.zeros(0)
        if len(zeros):
            gaps = np.abs(zeros[:, np.newaxis] - item.denominator.operator(params).zeros())
            which = f"exog_lags and denominator of {item.name}"
            pairs.append((bool(gaps.min() < _CANCELLING), float(gaps.min()), which))
    unidentified, distance, which = max(
        pairs, key=lambda p: (p[0], -p[1]), default=(False, np.nan, "")
    )
    advice = f"A pole and a zero nearly cancel. Lower both {which} by one."
    row = _row("cancelling roots", distance, unidentified, advice)
    close = distance < _NEAR and not unidentified
    yield (
        row._replace(advice="No action: they are near, but the data determine both.")
        if close
        else row
    )
    for item, dx in zip(spec.inputs, fit.sample.dx):
        needed = len(item.lags) + len(item.denominator.index) + len(spec.ar.index)
        needed = max(min(needed, len(dx) // 2), 1) if dx.std() else 1
        order = excitation(dx, needed)
        yield _row(
            f"excitation: {item.name}",
            order,
            order < needed,
            f"This input excites {order} of the {needed} coefficients of its transfer function. "
            "Use a richer input, such as signals.prbs, or lower the orders.",
        )
    yield _row(
        "conditioning",
        fit.covariance.condition,
        fit.covariance.condition > _ILL_CONDITIONED,
        "The information matrix is nearly singular. Lower the orders, drop an input that "
        "repeats another, or sample less often.",
    )


def _remedies(fit: ScalarFit, closed: bool) -> dict[str, tuple[str, str]]:
    """The verdict and the advice if a test rejects. ``closed``: the test of feedback did."""
    serial = (
        "warning",
        "The residuals are not white. Add ma, ar or noise_ar lags, seasonal ones too.",
    )
    feedback = (
        "This input reacts to past outputs. The fit then needs a correct noise model and a delay "
        "in the loop; or model both series with VectorARMAX."
    )
    if uses_output(fit):
        biased = (
            "The residuals are not white, and with a lagged output in the formula that biases the "
            "estimates. Move its lags to ar=, and add ma or ar lags."
        )
        serial = "warning", biased
        feedback = f"If this term is made of the output, move it to ar=. Otherwise: {feedback}"
    elif not has_noise_model(fit):
        biased = (
            "The residuals are not white, and in closed loop that biases the estimates. Add a "
            "noise model with BoxJenkins."
        )
        serial = ("warning", biased) if closed else ("note", NOT_WHITE)
    transform = "take logarithms" if np.nanmin(fit.dataset.y) > 0 else "model a rescaled output"
    variance = "warning", f"The variance changes over time. Use cov_type='robust', or {transform}."
    if fit.cov_type == "robust":
        variance = (
            "note",
            (
                "The variance changes over time. The standard errors allow for that, but forecast "
                f"intervals do not: if you need those, {transform}."
            ),
        )
    return {
        "serial correlation": serial,
        "input correlation": (
            "warning",
            "Part of this input's effect is missed. Add exog_lags, or check the delay in "
            "resid_ccf.",
        ),
        # With feedback in evidence, a correct model is expected to show it.
        "same-row correlation": (
            "note" if closed else "warning",
            "This input moves with the residual of its own row. That is feedback or a direct "
            "term, and the data cannot say which. If the input is set from the output, as by a "
            "controller, keep lag 0 out (min_delay=1 in select_order). If not, it belongs in "
            "exog_lags.",
        ),
        "feedback": ("warning", feedback),
        "normality": (
            "warning",
            "The residuals are not Gaussian, so forecast intervals are rough. Look for outliers "
            "(signals.pulse), or transform the output.",
        ),
        "heteroskedasticity": variance,
    }


class Verdicts(ResidualTests):
    """The residual tests, and their summary."""

    def _test_rows(self, alpha: float, residuals: Residuals) -> Iterator[Row]:
        tests: dict[str, Callable[..., pd.DataFrame]] = {
            "serial correlation": self.test_serial_correlation,
            "input correlation": self.test_input_correlation,
            "same-row correlation": self.test_same_row_correlation,
            "feedback": self.test_feedback,
            "normality": self.test_normality,
            "heteroskedasticity": self.test_heteroskedasticity,
        }
        frames, refusals = {}, {}
        for name, test in tests.items():
            try:
                frames[name] = test(residuals=residuals)
            except ARMAXError as error:
                refusals[name] = str(error)
        closed = "feedback" in frames and bool((frames["feedback"]["pvalue"] < alpha).any())
        remedies = _remedies(self._fit, closed)
        for name in tests:
            verdict, advice = remedies[name]
            if name in refusals:
                yield Row(name, np.nan, np.nan, "not tested", refusals[name])
                continue
            by_input = frames[name].index.name == "input"
            for label, found in (frames[name] if by_input else frames[name].tail(1)).iterrows():
                check, failed = f"{name}: {label}" if by_input else name, found.pvalue < alpha
                row = _row(check, found.statistic, failed, advice, found.pvalue)
                yield row._replace(verdict=verdict) if failed else row

    def diagnose(self, alpha: float = 0.01, residuals: Residuals = "exact") -> pd.DataFrame:
        """
        Run every check, and say what to do about each.

        Parameters
        ----------
        alpha : float
            The level of each test. It is low by default because there are several.
        residuals : {"exact", "bc", "ds", "kalman"}
            The kind of residuals for the tests.

        Returns
        -------
        DataFrame
            For each check its ``statistic``, ``pvalue`` (tests only), ``verdict`` ("ok",
            "warning", "note" or "not tested") and ``advice``.
        """
        self._fit.residual_values(check_choice(residuals, "residuals", self._fit.residual_methods))
        rows = [*self._test_rows(check_fraction(alpha), residuals), *_structure(self._fit)]
        return _Table(pd.DataFrame(rows).set_index("check"))
