"""The same-row correlation, and remedies that fit their causes."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from armaxstats import ARX, FIR, OutputError

from ..cases import quietly


def loop(seed, n=500, colour=0.0):
    r, e = np.random.default_rng(seed).normal(size=(2, n))
    y, u, v = np.zeros(n), np.zeros(n), lfilter([1], [1, -colour], e)
    for t in range(1, n):
        y[t] = 0.8 * y[t - 1] + u[t - 1] + v[t]
        u[t] = r[t] - 0.5 * y[t]
    return y, u


def test_the_input_test_keeps_its_size_in_closed_loop():
    fits = [ARX(*loop(seed), ar=1, exog_lags=[1]).fit() for seed in range(200)]
    rate = np.mean([fit.test_input_correlation()["pvalue"].item() < 0.05 for fit in fits])
    assert rate == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 200))
    row = fits[0].diagnose().loc["same-row correlation: x1"]
    assert row["verdict"] == "note"
    assert "min_delay=1" in row["advice"]


def test_an_omitted_direct_term_is_noticed():
    u, e = np.random.default_rng(0).normal(size=(2, 300))
    y = lfilter([0.3, 1], [1, -0.5], u) + lfilter([1], [1, -0.5], e)
    results = ARX(y, u, ar=1, exog_lags=[1]).fit()
    assert results.diagnose().loc["same-row correlation: x1", "verdict"] == "warning"
    # It is the t-test of lag 0 beside the model's terms and the past inputs.
    columns = [np.ones(297), y[2:-1], *(u[3 - k : 300 - k] for k in range(4))]
    expected = sm.OLS(y[3:], np.transpose(columns)).fit().pvalues[2]
    assert results.test_same_row_correlation(3)["pvalue"].item() == pytest.approx(expected)
    assert results.test_input_correlation(3).attrs["same_row_pvalue"] == {
        "x1": pytest.approx(expected)
    }


def test_a_robust_fit_is_not_told_to_be_robust():
    y = np.random.default_rng(0).normal(size=300) * np.linspace(1, 4, 300)
    plain, robust = (
        ARX(y, ar=1).fit(cov_type=kind).diagnose().loc["heteroskedasticity", "advice"]
        for kind in ("oim", "robust")
    )
    assert "robust" in plain
    assert "robust" not in robust
    assert "logarithm" not in plain  # The output has negative values.


def test_no_promise_of_consistency_with_a_lagged_output_in_the_formula():
    u, e = np.random.default_rng(0).normal(size=(2, 400))
    data = pd.DataFrame({"y": lfilter([1], [1, -0.5], u + lfilter([1, 0.8], [1], e)), "u": u})
    with quietly():
        results = FIR.from_formula("y ~ y.shift(1) + u", data).fit()
        row = results.diagnose().loc["serial correlation"]
        assert "consistent" not in row["advice"] + str(results.summary())
    assert row["verdict"] == "warning"


def test_no_promise_of_consistency_in_closed_loop():
    with quietly():
        results = OutputError(*loop(0, colour=0.5), exog_lags=[1], denominator=1).fit()
    row = results.diagnose().loc["serial correlation"]
    assert row["verdict"] == "warning"
    assert "consistent" not in row["advice"]
