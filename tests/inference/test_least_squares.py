"""Small-sample and HAC inference, input history and R², against statsmodels' OLS."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.sandwich_covariance import S_hac_simple, weights_bartlett

from armaxstats import (
    ARX,
    FIR,
    ARMAXResults,
    ARMAXWarning,
    DataError,
    OutputError,
    SpecificationError,
)

from ..cases import macro, rdata


def pair(trend="c"):
    data = macro().iloc[1:60]
    y, x = data["realcons"], data["realdpi"]
    columns = pd.concat([y * 0 + 1, y.shift(), x, x.shift(), x.shift(2)], axis=1).to_numpy()
    return ARX(y, x, ar=1, exog_lags=2, trend=trend), OLS(y[2:], columns[2:, trend == "n" :])


def hac(**options):
    return {"cov_type": "HAC", "cov_kwds": {"maxlags": 3, **options}}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"use_t": True}, {}),
        ({"use_t": True, "cov_type": "gauss-newton"}, {}),
        ({"cov_type": "Robust"}, {"cov_type": "HC0"}),
        ({"cov_type": "robust", "use_t": True}, {"cov_type": "HC1", "use_t": True}),
        ({"cov_type": "hac"}, hac()),
        (hac(kernel="uniform"),) * 2,
        (hac(kernel=lambda m: weights_bartlett(m) ** 2),) * 2,
        (hac(use_correction=True),) * 2,
        ({**hac(), "use_t": True}, {**hac(use_correction=True), "use_t": True}),
    ],
)
def test_a_regression_equals_ols(ours, theirs):
    model, peer = pair()
    results, peer = model.fit(**ours), peer.fit(**theirs)
    longer = results.append(macro()["realcons"].iloc[60:], macro()["realdpi"])
    for each in (results, ARMAXResults.from_json(results.to_json()), longer):
        assert_allclose(each.cov_params().iloc[:-1, :-1], peer.cov_params(), 1e-9)
        assert_allclose(each.pvalues.iloc[:-1], peer.pvalues, 1e-8)
        assert_allclose(each.conf_int().iloc[:-1], peer.conf_int(), 1e-9)
    again = results.apply(macro()["realcons"].iloc[:60], macro()["realdpi"], refit=True)
    assert_allclose(again.bse, results.bse)


@pytest.mark.parametrize("trend", ["c", "n"])
def test_f_test_and_rsquared_are_those_of_ols(trend):
    results, peer = (each.fit() for each in pair(trend))
    rows = np.eye(len(results.params))[1:3]
    assert_allclose(results.f_test(rows).pvalue, peer.f_test(rows[:, :-1]).pvalue, 1e-9)
    results.remove_data()
    loaded = ARMAXResults.from_json(results.to_json())
    assert_allclose([loaded.rsquared, loaded.rsquared_adj], [peer.rsquared, peer.rsquared_adj])


def test_orange_juice():
    """Stock and Watson's table of dynamic multipliers, whose first is 0.50."""
    data = rdata("AER", "FrozenJuice").set_axis(pd.period_range("1950-01", periods=612, freq="M"))
    change, cold = 100 * np.log(data["price"] / data["ppi"]).diff(), data["fdd"]
    lags = pd.concat([cold * 0 + 1, *(cold.shift(k) for k in range(19))], axis=1).to_numpy()
    results = FIR(change, cold, exog_lags=18, use_history=True).fit(**hac(maxlags=7))
    peer = OLS(change[18:].to_numpy(), lags[18:]).fit(**hac(maxlags=7))
    assert (results.nobs, round(results.params["fdd.L0"], 1)) == (594, 0.5)
    assert_allclose(results.bse.iloc[:-1], peer.bse, 1e-9)
    totals = peer.t_test(np.tri(20)[1:] - np.eye(20)[0])
    found = results.input_response(18, cumulative=True)
    assert_allclose(found[["response", "se"]].T, [totals.effect, totals.sd], 1e-7)


def test_hac_of_an_output_error_fit_against_scores_written_out():
    u, e = np.random.default_rng(0).standard_normal((2, 3_000))
    y = lfilter([1], [1, -0.7], u) + lfilter([1], [1, -0.6], e)
    results = OutputError(y, u, denominator=1, input_start="zero", trend="n").fit(**hac(maxlags=20))
    b, f, _ = results.params
    once = lfilter([1], [1, -f], u)
    slopes = np.column_stack([once, lfilter([0, b], [1, -f], once)])
    bread = np.linalg.inv(slopes.T @ slopes)
    expected = bread @ S_hac_simple(slopes * (y - b * once)[:, None], 20) @ bread
    assert_allclose(results.bse.iloc[:2], np.sqrt(expected.diagonal()), 0.02)
    assert "20 lags" in " ".join(str(results.summary()).split())


def test_the_likelihood_ratio_test():
    model, peer = pair()
    data = macro().iloc[1:60]
    y, x = data["realcons"], data["realdpi"]
    full, small = model.fit(), ARX(y, x, ar=1, hold_back=2).fit()
    expected = peer.fit().compare_lr_test(OLS(peer.endog, peer.exog[:, :3]).fit())
    assert_allclose(full.compare_lr_test(small), expected)
    with pytest.raises(DataError, match="hold_back=2"):
        full.compare_lr_test(ARX(y, x, ar=1).fit())
    with pytest.raises(DataError, match="different outputs"):
        full.compare_lr_test(ARX(2 * y, x, ar=1, hold_back=2).fit())
    with pytest.warns(ARMAXWarning, match="nested"):
        full.compare_lr_test(ARX(y, np.cos(x).rename("w"), ar=1, hold_back=2).fit())
    with pytest.raises(SpecificationError, match="larger fit"):
        small.compare_lr_test(full)


def test_a_nonlinear_function():
    results = pair()[0].fit(use_t=True)
    found = results.nonlinear(lambda p: p.filter(like="realdpi").sum() / (1 - p["ar.L1"]))
    assert_allclose(found, results.long_run_gain())
    assert_allclose(results.nonlinear(lambda p: p)["se"], results.bse)
    with pytest.raises(SpecificationError, match="finite"):
        results.nonlinear(lambda p: np.nan)
