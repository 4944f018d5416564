"""A statsmodels summary in which users' text stays text."""

from __future__ import annotations

import csv
import html
import io
import textwrap
from typing import Any, NamedTuple

import numpy as np
from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from ..exceptions import ARMAXError
from ..fitted import Fitted

WIDTH = 78

_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class Panel(NamedTuple):
    """One table of text. Without a ``header`` its rows are two pairs of label and value."""

    rows: list[list[str]]
    header: list[str] | None = None
    title: str | None = None

    def simple(self) -> SimpleTable:
        """The table for text, padded to the common width."""
        rows = self.rows if self.header is None else [self.header, *self.rows]
        widths = np.max([[len(cell) for cell in row] for row in rows], axis=0)
        spare = max(WIDTH - widths.sum() - 2 * (len(widths) - 1), 0)
        widths[0] += spare - spare // len(widths) * (len(widths) - 1)
        widths[1:] += spare // len(widths)
        layout = {
            "data_aligns": "lrlr" if self.header is None else "l" + "r" * (len(widths) - 1),
            "colwidths": widths.tolist(),
            "header_align": "r",
            "colsep": "  ",
            "table_dec_above": "=",
            "table_dec_below": "=",
        }
        headers = self.header and [self.header[0].ljust(widths[0]), *self.header[1:]]
        return SimpleTable(self.rows, headers, title=self.title, txt_fmt=layout)

    def as_html(self) -> str:
        def line(row: list[str], labels: Any) -> str:
            cells = [
                f'<th style="text-align:{"left" if column == 0 or not self.header else "right"}">'
                f"{html.escape(cell)}</th>"
                if column in labels
                else f'<td style="text-align:right">{html.escape(cell)}</td>'
                for column, cell in enumerate(row)
            ]
            return f"<tr>{''.join(cells)}</tr>"

        lines = [f"<caption>{html.escape(self.title)}</caption>"] if self.title else []
        lines += [line(self.header, range(len(self.header)))] if self.header else []
        lines += [line(row, (0,) if self.header else (0, 2)) for row in self.rows]
        return "\n".join(['<table class="simpletable">', *lines, "</table>"])

    def as_latex(self) -> str:
        def line(row: list[str]) -> str:
            return " & ".join(map(_latex, row)) + r" \\"

        count = len(self.rows[0])
        columns = "l" + "r" * (count - 1) if self.header else "lrlr"
        lines = [rf"\begin{{tabular}}{{{columns}}}"]
        lines += [rf"\multicolumn{{{count}}}{{c}}{{{_latex(self.title)}}} \\"] if self.title else []
        lines += [r"\toprule", *([line(self.header), r"\midrule"] if self.header else [])]
        return "\n".join([*lines, *map(line, self.rows), r"\bottomrule", r"\end{tabular}"])


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text)


def _inert(cell: str) -> str:
    """A cell that a spreadsheet does not run as a formula."""
    try:
        float(cell)
    except ValueError:
        return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return cell


class Summary(summary.Summary):
    """Tables, then the lines of the fitted equation, then notes."""

    def __init__(self, panels: list[Panel], equation: list[str], notes: list[str]) -> None:
        super().__init__()
        self._panels, self._equation, self._notes = panels, equation, notes
        self.tables = [panel.simple() for panel in panels]
        wrapped = [
            textwrap.fill(f"[{number}] {note}", WIDTH, subsequent_indent="    ")
            for number, note in enumerate(notes, 1)
        ]
        self.extra_txt = "\n".join(["Fitted equation:", *equation, "", "Notes:", *wrapped])

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """The summary as plain text."""
        tables = [table.as_text().rpartition("\n")[0] for table in self.tables[:-1]]
        lines = "\n".join([*tables, self.tables[-1].as_text(), "", self.extra_txt]).split("\n")
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self) -> str:
        """The summary as HTML."""
        tables = "\n".join(panel.as_html() for panel in self._panels)
        return f"{tables}\n<pre>{html.escape(self.extra_txt)}</pre>"

    def as_latex(self) -> str:
        """The summary as LaTeX, for the booktabs package."""
        tables = "\n\n\\medskip\n".join(panel.as_latex() for panel in self._panels)
        lines = [_latex(line) for line in self.extra_txt.split("\n") if line]
        return f"\\begin{{center}}\n{tables}\n\\end{{center}}\n\n" + " \\newline\n".join(lines)

    def as_csv(self) -> str:
        """The summary as CSV."""
        rows: list[list[str]] = []
        for panel in self._panels:
            rows += [[panel.title]] if panel.title else []
            rows += [*([panel.header] if panel.header else []), *panel.rows, []]
        rows += [[line.strip()] for line in [*self._equation, *self._notes]]
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows([map(_inert, row) for row in rows])
        return out.getvalue()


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
    return lines + ["  t = 1 at the first row of the data"] * (fit.spec.n_trend == 2)


def overview(results: Any) -> Panel:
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
    return Panel([[*a, *b] for a, b in zip(left, right)], title=title)


def coefficients(results: Any, alpha: float, positions: Any, title: str = "") -> Panel:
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
    header = [title, "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return Panel(rows, header)


def tests(results: Any, residuals: str, methods: dict[str, str]) -> tuple[list[Panel], list[str]]:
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
    return [Panel(rows, header)] if rows else [], list(dict.fromkeys(notes))


def general_notes(fit: Fitted) -> list[str]:
    """The warnings about a fit, and where its parameters come from."""
    notes = [message for message, _ in fit.warnings()]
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
