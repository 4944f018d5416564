import csv
import io
import re
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

from armaxstats import ARMAX, ARX, PolynomialModel, backtest, fit_many, prewhiten, select_order

from ..cases import lecture, lecture_fit, macro, quietly

plt = pytest.importorskip("matplotlib.pyplot")

HOSTILE = ["<script>x</script>", "=1+cmd", r"\input{a}_$^~%&", '$\\frac$,"q"']


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def hostile():
    y, u = lecture(150, index=pd.period_range("2000-01", periods=150, freq="M"))
    x = pd.DataFrame(np.random.default_rng(1).normal(size=(150, 3)), y.index, HOSTILE[1:])
    x[HOSTILE[1]] = u
    return ARMAX(y.rename(HOSTILE[0]), x, ar=2, exog_lags={HOSTILE[1]: 2}, ma=2, trend="n").fit()


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.sources = set(), "", []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_summary():
    data = macro()
    summary = ARMAX(data["realcons"], data["realdpi"], ar=1, exog_lags=1, ma=1).fit().summary()
    assert isinstance(summary, Summary)
    text = " ".join(summary.as_text().split())
    equation = (
        "realcons[t] = 0.4628 + 0.4518 realcons[t-1] + 0.3276 realdpi[t] + 0.08303 realdpi[t-1] "
        "+ e[t] - 0.3941 e[t-1]"
    )
    for part in ("1959Q3", "2009Q3", "-452.851", "Ljung-Box", "exact residuals", equation):
        assert part in text
    assert max(map(len, summary.as_text().splitlines())) <= 78


def test_the_equation_of_the_general_model():
    model = PolynomialModel(
        *lecture(99), exog_lags=[2], denominator=1, noise_ar=1, ma=[[1], [4]], diff=[1, 4]
    )
    with quietly():
        text = str(model.fix([-2, 0.5, -0.3, 0.4, -0.5, 1]).summary())
    for line in (
        "d(y)[t] = w1[t] + v[t]",
        "w1[t] = 0.5 w1[t-1] - 2 d(u)[t-2]",
        "v[t] = -0.3 v[t-1] + e[t] + 0.4 e[t-1] - 0.5 e[t-4] - 0.2 e[t-5]",
        "d(z) = (1 - L)(1 - L^4) z",
    ):
        assert line in text


def test_names_stay_text(hostile):
    summary = hostile.summary()
    for html in (summary.as_html(), hostile._repr_html_()):
        page = Page(html)
        assert "script" not in page.tags
        assert all(name in page.text for name in HOSTILE)
    latex = summary.as_latex()
    assert r"\textbackslash{}input\{a\}\_\$\textasciicircum{}\textasciitilde{}\%\&" in latex
    assert not re.search(r"\\input|\\frac|(?<!\\)[$%_^~]", latex)
    cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
    assert f"{HOSTILE[3]}.L0" in cells
    assert f"'{HOSTILE[1]}.L0" in cells
    assert not [cell for cell in cells if re.match(r"[=+@]|-\D", cell)]


PLOTS = {
    "plot_diagnostics": 4,
    "plot_residuals": 4,
    "plot_correlations": 4,
    "plot_roots": 1,
    "plot_transient": 1,
    "plot_input_response": 3,
    "plot_frequency_response": 6,
}


@pytest.mark.parametrize("name", PLOTS)
def test_plots_draw_with_any_names(hostile, name):
    figure = getattr(hostile, name)()
    figure.canvas.draw()
    assert len(figure.axes) == PLOTS[name]
    own = plt.figure()
    assert getattr(hostile, name)(fig=own) is own


def test_plots_show_the_numbers(hostile):
    future = np.zeros((6, 3))
    _, ax = plt.subplots()
    assert hostile.plot_forecast(6, future, ax=ax) is ax.figure
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), hostile.forecast(6, future))
    comparison = hostile.compare(horizon=2)
    (ax,) = comparison.plot().axes
    ax.figure.canvas.draw()
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), comparison.predicted)
    assert "2-step" in ax.get_title()
    assert "delay 1" in prewhiten(*lecture(400)).plot().axes[0].get_title()


@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.timedelta_range(0, periods=80, freq="s"),
        pd.date_range("2020", periods=80, tz="Asia/Tokyo"),
        list(map(chr, range(200, 280))),
    ],
)
def test_plots_take_any_index_and_gaps(index):
    y = lecture(80, index=index)[0]
    y.iloc[30] = np.nan
    with quietly():
        results = ARX(y, ar=2).fit()
    assert len(results.plot_residuals().axes) == 2
    for figure in (results.plot_forecast(), results.plot_diagnostics(), results.plot_roots()):
        figure.canvas.draw()


def test_a_missing_extra_is_named(monkeypatch):
    results = lecture_fit()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        results.plot_roots()
    with pytest.raises(ImportError, match="'control' extra"):
        results.process.to_control()


def test_report(hostile, tmp_path):
    hostile.report(tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert len(page.sources) == 4
    assert all(source.startswith("data:image/png") for source in page.sources)
    for part in (*HOSTILE, "Fitted equation", "serial correlation", "exact maximum likelihood"):
        assert part in page.text
    assert not plt.get_fignums()


def test_results_and_tables_display_in_jupyter(hostile):
    y, u = lecture(150)
    shown = [
        hostile.diagnose(),
        hostile.get_forecast(2, np.zeros((2, 3))),
        backtest(hostile, step=10),
        select_order(y, u.rename(HOSTILE[0]), model=ARX, max_delay=1),
        fit_many("y ~ 1", y.to_frame().assign(shop=HOSTILE[0]), by="shop"),
    ]
    for thing in shown:
        tags = Page(thing._repr_html_()).tags
        assert "table" in tags
        assert "script" not in tags
        assert " object at " not in repr(thing)
    advice = hostile.diagnose(alpha=0.99).loc["normality", "advice"]
    assert advice in " ".join(repr(hostile.diagnose(alpha=0.99)).split())
