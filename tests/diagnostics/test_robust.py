"""The tests that allow for a changing variance, and how diagnose chooses among the forms."""

import numpy as np
import pytest
from scipy.signal import lfilter

from armaxstats import ARMAX, ARX
from tests.cases import lecture

from ..cases import knudsen_model, lecture_fit, quietly, rdata

TESTS = ("test_serial_correlation", "test_input_correlation", "test_feedback")


def changing(seed, n=300, **options):
    u, e = np.random.default_rng(seed).standard_normal((2, n)) * np.repeat([1, 3], n // 2)
    return ARX(lfilter([1], [1, -0.6], u + e), u, ar=1).fit(**options)


@pytest.mark.slow
def test_size_when_the_variance_changes_ninefold():
    pvalues = [
        [getattr(fit, test)(robust=r)["pvalue"].iloc[-1] for test in TESTS for r in (False, True)]
        for fit in map(changing, range(600))
    ]
    rates = np.mean(np.less(pvalues, 0.05), axis=0)
    assert (rates[::2] > 0.2).all() and (np.abs(rates[1::2] - 0.05) < 0.025).all()


def test_the_statistic_against_wooldridges_regression():
    results = changing(0)
    y, u, e = results.model.endog, results.model.exog[:, 0], results.resid.to_numpy()[1:]
    known = np.c_[np.ones(298), y[1:-1], u[2:]]
    hat = known @ np.linalg.pinv(known)
    tested, e = np.c_[u[1:-1], u[:-2]] - hat @ np.c_[u[1:-1], u[:-2]], e - hat @ e
    terms = tested * (e / np.sqrt(1 - hat.diagonal()))[:, None]
    expected = e @ tested @ np.linalg.inv(terms.T @ terms) @ tested.T @ e
    found = results.test_input_correlation(2, robust=True)["statistic"].item()
    assert found == pytest.approx(expected)


def test_the_default_follows_the_covariance():
    plain, robust = changing(0), changing(0, cov_type="hac")
    for test in TESTS:
        assert getattr(robust, test)().equals(getattr(plain, test)(robust=True))
        assert getattr(robust, test)(robust=False).equals(getattr(plain, test)())
    assert plain.diagnose().attrs["robust"] and not lecture_fit().diagnose().attrs["robust"]


def test_the_temperature_does_not_react_to_electricity_demand():
    formula = "Demand ~ Temperature + I(Temperature**2) + WorkDay"
    results = ARMAX.from_formula(formula, rdata("fpp2", "elecdaily"), ar=2, exog_lags=1, ma=2).fit()
    table = results.diagnose()
    assert results.test_feedback()["pvalue"]["Temperature"] < 0.001
    assert table["verdict"][["feedback: Temperature", "variance clustering"]].tolist() == [
        "ok",
        "warning",
    ]
    assert not table.index.str.startswith("same-row").any()  # It has no degree of freedom.
    assert "1% level" in repr(table) and "5% level" in results.diagnose(0.05)._repr_html_()


@pytest.mark.slow
def test_a_rejection_in_a_short_sample_needs_the_bootstrap():
    first = confirmed = 0
    with quietly():
        for seed in range(40):
            results = knudsen_model(0.1, 100, seed)[0].fit()
            if results.test_feedback()["pvalue"].item() < 0.01:
                table = results.diagnose()
                assert "bootstrap" in table.attrs["method"] or table.attrs["robust"]
                first, confirmed = first + 1, confirmed + (table["verdict"]["feedback: x1"] != "ok")
    assert first > 2 and confirmed < first / 2


def test_a_bootstrap_that_would_be_slow_is_left_to_the_user():
    with quietly():
        table = ARMAX(*lecture(45), exog_lags=[1], ma=1).fit("bc").diagnose()
    assert table["verdict"]["serial correlation"] == "warning"
    assert "tests of bootstrap()" in table.attrs["method"]
