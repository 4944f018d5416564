"""A statsmodels summary in which users' text stays text."""

from __future__ import annotations

import html
import re
import textwrap
from typing import Any

import numpy as np
from statsmodels.iolib import summary

from ..exceptions import ARMAXError
from ..fitted import Fitted
from .tables import WIDTH, Table, centred, csv_text, escape_latex, panel


class Summary(summary.Summary):
    """Tables, then the fitted equation and notes. All formats show ``tables`` and ``extra_txt``."""

    def __init__(self, tables: list[Table], equation: list[str], notes: list[str]) -> None:
        super().__init__()
        self.tables, self._equation, self._notes = tables, equation, notes
        wrapped = [
            textwrap.fill(f"[{number}] {note}", WIDTH, subsequent_indent="    ")
            for number, note in enumerate(notes, 1)
        ]
        self.extra_txt = "\n".join(["Fitted equation:", *equation, "", "Notes:", *wrapped])

    def __repr__(self) -> str:
        return self.as_text()

    def add_table_params(
        self, res: Any, yname: Any = None, xname: Any = None, alpha: float = 0.05, use_t: Any = True
    ) -> None:
        """Add statsmodels' table of estimates, whose rows are the parameters, not the inputs."""
        names = getattr(res, "param_names", None) if xname is None else xname
        super().add_table_params(res, yname, names, alpha, use_t)
        self.tables[-1] = Table.adopt(self.tables[-1])

    def add_table_2cols(self, *args: Any, **kwargs: Any) -> None:
        """Add statsmodels' table of labels and values."""
        super().add_table_2cols(*args, **kwargs)
        self.tables[-1] = Table.adopt(self.tables[-1])

    def as_text(self) -> str:
        """The summary as plain text."""
        lines: list[str] = []
        for table in self.tables:
            if lines and set(lines[-1]) == {"="}:
                lines.pop()  # Two tables share the rule between them.
            lines += table.as_text().split("\n")
        lines += ["", *self.extra_txt.split("\n")] if self.extra_txt else []
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        """The summary as HTML."""
        parts = [Table.adopt(table).as_html() for table in self.tables]
        parts += [f"<pre>{html.escape(self.extra_txt)}</pre>"] if self.extra_txt else []
        return "\n".join(parts)

    def as_latex(self) -> str:
        """The summary as LaTeX, for the booktabs package."""
        parts = [Table.adopt(table).as_latex_tabular(center=False) for table in self.tables]
        lines = [escape_latex(line) for line in (self.extra_txt or "").split("\n") if line]
        return centred("\n\n\\medskip\n".join(parts)) + "\n\n" + " \\newline\n".join(lines)

    def as_csv(self) -> str:
        """The summary as CSV."""
        unwrapped = re.sub(r"\n {4}(?=\S)", " ", self.extra_txt or "")
        notes = csv_text([[line.strip()] for line in unwrapped.split("\n") if line])
        return "\n\n".join([*(Table.adopt(table).as_csv() for table in self.tables), notes]) + "\n"


def number(value: float, decimals: int = 4) -> str:
    """A figure with a fixed number of decimals, unless that would hide it."""
    plain = value == 0 or 10.0 ** (1 - decimals) <= abs(value) < 1e6 or not np.isfinite(value)
    return f"{value:.{decimals}f}" if plain else f"{value:.3e}"


def sum_of_terms(left: str, terms: list[tuple[float | None, str]]) -> list[str]:
    """``left = c·name + ...`` in lines of the summary's width. None is a coefficient of 1."""
    pieces = []
    for value, name in terms:
        size = "" if value is None else f"{abs(value):.4g}"
        pieces.append(
            f"{'-' if value is not None and value < 0 else '+'} {f'{size} {name}'.strip()}"
        )
    first = pieces[0][2:] if pieces[0][0] == "+" else "-" + pieces[0][2:]
    lines = [f"  {left} = {first}"]
    for piece in pieces[1:]:
        if len(lines[-1]) + len(piece) >= WIDTH:
            lines.append("     ")
        lines[-1] += f" {piece}"
    return lines


def at_lag(name: str, lag: int) -> str:
    """A series at a lag, such as y[t-2]."""
    return f"{name}[t-{lag}]" if lag else f"{name}[t]"


def differenced(fit: Fitted, name: str) -> str:
    """The name of a series after the model's differencing."""
    return f"d({name})" if fit.spec.diff else name


def legend(fit: Fitted) -> list[str]:
    """The lines that say what d() and t are, if the equations use them."""
    factors = "".join(f"(1 - L^{lag})" if lag > 1 else "(1 - L)" for lag in fit.spec.diff)
    lines = [f"  d(z) = {factors} z, where L z[t] = z[t-1]"] if factors else []
    return lines + [f"  t = {fit.spec.trend_offset + 1} at the first row of the data"] * (
        fit.spec.n_trend == 2
    )


def overview(results: Any) -> Table:
    """What was fitted to which rows, and how well."""
    fit = results._fit
    converged = {True: "yes", False: "NO", None: "not fitted"}[fit.retvals.get("converged")]
    left = [
        ("Dep. Variable:", ", ".join(fit.dataset.outputs)),
        ("Model:", type(results.model).__name__),
        ("Method:", fit.method or "given values"),
        ("Sample:", fit.span[0]),
        ("", f"to {fit.span[1]}"),
        ("Converged:", converged),
        ("Covariance Type:", fit.covariance.kind),
    ]
    right = [("No. Observations:", str(results.nobs)), ("Df Model:", str(results.df_model))]
    labels = {
        "llf": "Log Likelihood:",
        "aic": "AIC:",
        "aicc": "AICc:",
        "bic": "BIC:",
        "hqic": "HQIC:",
    }
    right += [(label, f"{getattr(results, name):.3f}") for name, label in labels.items()]
    title = f"{type(results.model).__name__} Results"
    return panel([[*a, *b] for a, b in zip(left, right)], title=title)


def coefficients(results: Any, alpha: float, positions: Any, title: str = "") -> Table:
    """The table of estimates for the parameters at ``positions``."""
    names, fixed = results.param_names, results.fixed_params
    figures = np.column_stack(
        [results.params, results.bse, results.tvalues, results.pvalues, results.conf_int(alpha)]
    )
    rows = []
    for position in positions:
        value, se, z, p, low, high = figures[position]
        rest = [number(se), f"{z:.3f}" if abs(z) < 1e6 else f"{z:.2e}", f"{p:.3f}"]
        rest += [number(low), number(high)]
        if names[position] in fixed:
            rest = ["(fixed)", "", "", "", ""]
        rows.append([names[position], number(value), *rest])
    test = ["t", "P>|t|"] if results.use_t else ["z", "P>|z|"]
    header = [title, "coef", "std err", *test, f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return panel(rows, header)


def tests(results: Any, residuals: str, methods: dict[str, str]) -> tuple[list[Table], list[str]]:
    """The panel for the tests named in ``methods``, by label, and notes on them."""
    if results._fit.dataset.timeline.dropped:
        return [], []
    results._fit.residual_values(residuals)  # A method that does not apply is an error.
    rows, notes, rejected, used = [], [], [], residuals
    for name, method in methods.items():
        try:
            frame = getattr(results, method)(residuals=residuals)
        except ARMAXError as error:
            notes.append(f"Not tested: {error}")
            continue
        used = frame.attrs["residuals"]
        for label, row in (frame if frame.index.name == "input" else frame.tail(1)).iterrows():
            figures = f"{row.statistic:.2f}", f"{round(row.df, 2):g}", f"{row.pvalue:.3f}"
            rows.append([name.format(label), *figures])
            rejected += [name.format(label)] * bool(row.pvalue < 0.01)
    if rejected:
        advice = " diagnose() says what to try next." * hasattr(results, "diagnose")
        notes.append(f"Rejected at 1%: {'; '.join(rejected)}.{advice}")
    header = [f"Tests on the {used} residuals", "statistic", "df", "p-value"]
    return [panel(rows, header)] if rows else [], list(dict.fromkeys(notes))


def general_notes(fit: Fitted) -> list[str]:
    """The warnings about a fit, and where its parameters come from."""
    notes = list(fit.notes)
    if (message := fit.covariance_caution(fit.covariance)) is not None:
        notes.append(message)
    notes = [f"Warning: {note}" for note in notes]
    if fit.dataset.timeline.dropped:
        notes.append("The data were removed, so the residuals are not tested.")
    elif fit.estimated:
        notes.append("The Ljung-Box p-value is calibrated for the estimated parameters.")
    else:
        notes.append("The parameters were not estimated on these rows, so no test is corrected.")
    return notes
