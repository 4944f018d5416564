"""A summary's tables can be edited, and used one by one."""

import copy
import csv
import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.table import SimpleTable

from armaxstats import ARX, VectorARMAX

NAME = '=<b>\\x{,"'


@pytest.fixture(params=[ARX, VectorARMAX])
def results(request):
    y, u = np.random.default_rng(0).normal(size=(2, 99))
    return request.param(y, pd.Series(u, name=NAME), ar=1).fit()


@pytest.mark.parametrize("writer", ["as_text", "as_html", "as_latex", "as_csv"])
def test_edits_reach_every_format(results, writer):
    summary = results.summary()
    write = getattr(summary, writer)
    assert "Ljung-Box," in write()
    summary.tables[0].title = "Retitled"
    summary.tables[1][1][0].data = "Relabelled"
    summary.tables[-1] = SimpleTable([[0.123]], ["Head"], ["Stub"], data_fmts=["%.2f"])
    summary.add_table_params(results)
    summary.add_extra_txt(["Remark"])
    for part in ("Retitled", "Relabelled", "Head", "Stub", "0.12", "Remark"):
        assert part in write()
    assert "Ljung-Box" not in write()
    assert getattr(copy.deepcopy(summary), writer)() == write()
    summary.tables, summary.extra_txt = [], None
    assert "Re" not in write()


def test_each_table_escapes(results):
    summary = results.summary()
    summary.add_table_params(results)
    for table in (summary.tables[1], summary.tables[-1]):
        table.title = NAME
        for html in (table.as_html(), table._repr_html_()):
            assert "<b>" not in html
            assert html.count("&lt;b&gt;") == 2
        assert table.as_latex_tabular().count(r"\textbackslash{}x\{") == 2
        first = [row[0] for row in csv.reader(io.StringIO(table.as_csv()))]
        assert {f"'{NAME}", f"'{NAME}.L0"} <= set(first)
    summary.tables.append(SimpleTable([[NAME]]))
    assert "<b>" not in summary.as_html()
