"""The Danish money data, against statsmodels' UECM and the published bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import danish_data
from statsmodels.tsa.ardl import UECM

from armaxstats import ARMAX, ARX, OutputError, SpecificationError, UnitRootWarning

DATA = danish_data.load_pandas().data.to_period("Q")
Y, X, LAGS = DATA["lrm"], DATA[["lry", "ibo", "ide"]], {"lry": 1, "ibo": 3, "ide": 2}


def test_the_table_equals_uecm():
    table = ARX(Y, X, ar=3, exog_lags=LAGS).fit(use_t=True).error_correction()
    peer = UECM(Y, 3, X, LAGS).fit(use_t=True)
    long_run = ["const", *X]
    assert_allclose(table["coef"][long_run], -peer.ci_params[long_run], 1e-7)
    assert_allclose(table["std err"][long_run], peer.ci_bse[long_run], 1e-5)
    others = table.drop(long_run).rename({"adjustment": "lrm.L1"})
    assert len(table) == len(peer.params)
    expected = np.c_[peer.params, peer.bse, peer.tvalues, peer.pvalues, peer.conf_int()]
    assert_allclose(others, expected[peer.params.index.get_indexer(others.index)], 1e-6)


def test_the_table_reproduces_the_equation_with_delays_and_static_inputs():
    results = ARX(Y, X, ar=[1, 4], exog_lags={"lry": 0, "ibo": [2], "ide": []}).fit()
    coef = results.error_correction()["coef"]
    gap = (Y - coef["const"] - coef["lry"] * X["lry"] - coef["ibo"] * X["ibo"]).shift()
    change = coef["adjustment"] * gap
    for name, value in coef.filter(like="D.").items():
        _, column, lag = name.split(".")
        change += value * DATA[column].diff().shift(int(lag[1:]))
    assert_allclose((Y.shift() + change).iloc[4:], results.fittedvalues)


@pytest.mark.parametrize("case", range(1, 6))
def test_the_statistic_equals_statsmodels(case):
    peer = UECM(Y, 3, X, LAGS).fit().bounds_test(case)
    expected = peer.statistic if hasattr(peer, "statistic") else peer.stat
    test = ARX(Y, X, ar=3, exog_lags=LAGS).fit().bounds_test(case)
    assert test.statistic == pytest.approx(expected, rel=1e-6)
    for side in ("lower", "upper"):
        passed = test.statistic > test.critical_values[side]
        assert passed.tolist() == (test.pvalue[side] < 1 - passed.index / 100).tolist()


def test_the_bounds_are_the_published_ones():
    """Table CI(iii) of Pesaran, Shin and Smith (2001), at 5%, with three inputs and with one."""
    results = ARX(Y, X, ar=3, exog_lags=LAGS).fit()
    assert_allclose(results.bounds_test().critical_values.loc[95], [3.23, 4.35], atol=0.04)
    one = results.bounds_test(inputs=["lry"])
    assert_allclose(one.critical_values.loc[95], [4.94, 5.73], atol=0.04)


def test_refusals():
    for call, cause in (
        (ARX(Y, X, ar=1, diff=1).fit().error_correction, "levels"),
        (OutputError(Y, X["ibo"], denominator=1).fix([12, -1, 0.5, 1]).error_correction, "denom"),
        (ARMAX(Y, X, ar=1, ma=1).fit().bounds_test, "ARX"),
        (ARX(Y, ar=1).fit().bounds_test, "adfuller"),
        (lambda: ARX(Y, X, ar=1).fit().bounds_test(6), "case"),
    ):
        with pytest.raises(SpecificationError, match=cause):
            call()
    with pytest.warns(UnitRootWarning):
        table = ARX(Y, X["ibo"], ar=1).fit(fixed={"ar.L1": 1}).error_correction()
    assert table["coef"].isna().tolist() == [False, True, True, False]


def test_the_case_decides_the_constant():
    model = ARX(Y, X, ar=3, exog_lags=LAGS)
    assert (
        model.fit(fixed={"const": 0}).bounds_test().statistic == model.fit().bounds_test().statistic
    )
