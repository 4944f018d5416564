"""Intervals that invert the likelihood ratio."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize
from scipy.signal import lfilter

from armaxstats import (
    ARMAX,
    ARX,
    BoxJenkins,
    PolynomialModel,
    SpecificationError,
    UnitRootWarning,
    VectorARMAX,
)
from tests.cases import rdata

from ..cases import lecture, quietly

CRITICAL = stats.chi2.isf(0.05, 1)


@pytest.mark.parametrize("cov_type", ["oim", "robust", "hac"])
def test_in_a_regression_it_is_the_t_interval(cov_type):
    results = ARX(*lecture(40), ar=2, exog_lags=2).fit(use_t=True, cov_type=cov_type)
    assert_allclose(
        results.conf_int(method="profile").iloc[:-1], results.conf_int().iloc[:-1], 1e-5
    )


@pytest.mark.parametrize(
    "keywords", [{"ar": 2, "ma": 2}, {"denominator": 2, "noise_ar": 2, "ma": 1}]
)
@pytest.mark.slow
def test_the_ratio_at_each_limit_is_the_critical_one(keywords):
    y, u = lecture(200)
    model = PolynomialModel(y.mask(y.index == 50), u, exog_lags=[1, 2], **keywords)
    results = model.fit()
    for name, limits in results.conf_int(method="profile").iterrows():
        assert limits[0] < results.params[name] < limits[1]
        with quietly():
            ratios = [2 * (results.llf - model.fit(fixed={name: v}).llf) for v in limits]
        at_edge = (name == "ma.L1") & (limits < -0.9999) & np.less(ratios, CRITICAL)
        assert_allclose(np.array(ratios)[~at_edge], CRITICAL, 1e-3, err_msg=name)


@pytest.mark.parametrize("keywords", [{"ar": 2}, {"denominator": 2}, {"ar": 1, "denominator": 1}])
def test_the_gain_against_a_general_optimiser(keywords):
    model = PolynomialModel(*lecture(120), exog_lags=[1, 2], input_start="zero", **keywords)
    results = model.fit()

    def loss(values, gain):
        p = results.params + values / 10
        at_one = (1 - p.filter(regex="^ar").sum()) * (1 - p.filter(like="den").sum())
        p["u.L2"] = gain * at_one - p["u.L1"]
        return min(2 * (results.llf - model.loglike(p)), 1e6)

    for gain in results.long_run_gain(method="profile").iloc[0, 2:]:
        best = minimize(loss, np.zeros(len(results.params)), (gain,), options={"gtol": 1e-2})
        assert best.fun == pytest.approx(CRITICAL, abs=0.01)


def test_the_gain_of_a_slow_plant_is_fiellers_interval():
    kinds = set()
    for seed in range(30):
        u, e = np.random.default_rng(seed).standard_normal((2, 300))
        results = ARX(lfilter([1], [1, -0.998], u + e), u, ar=1).fit(use_t=True)
        (_, a, b, _), v, t = (
            results.params,
            results.cov_params().to_numpy(),
            stats.t.isf(0.025, 296),
        )
        # (b − g·(1 − a))² = t²·var(b + g·a)
        square = (1 - a) ** 2 - t**2 * v[1, 1]
        roots = np.sort(
            np.roots([square, -2 * (b * (1 - a) + t**2 * v[1, 2]), b**2 - t**2 * v[2, 2]])
        )
        if a > 1 and square > 0:
            continue
        with quietly():
            found = results.long_run_gain(method="profile").iloc[0]
        assert_allclose(found.iloc[2:], roots if square > 0 else [roots[1], np.inf], 1e-4)
        kinds.add((square > 0, bool(np.isinf(found["gain"]))))
    assert len(kinds) == 3


def test_an_interval_ends_at_the_edge_of_the_invertible_region():
    with pytest.warns(UnitRootWarning):
        results = ARMAX(np.random.default_rng(0).normal(size=100), ma=1, diff=1).fit()
    low, high = results.conf_int(cols=["ma.L1"], method="profile").iloc[0]
    assert (low, high < -0.8) == (pytest.approx(-1, abs=1e-4), True)
    assert "bootstrap().conf_int()" in str(results.summary())


def test_refusals():
    y, u = lecture(60)
    results = ARX(y[:50], u, ar=1).fit(fixed={"const": 0})
    assert results.conf_int(method="profile").loc["const"].isna().all()
    for fit, method, cause in (
        (results, "lr", "'wald', 'profile'"),
        (results.append(y[50:], u), "profile", "refit=True"),
        (VectorARMAX(np.c_[y, u], ar=1).fit(), "profile", "one output"),
    ):
        with pytest.raises(SpecificationError, match=cause):
            fit.conf_int(method=method)


def test_a_gain_that_a_constraint_pins_down():
    results = ARX(*lecture(80), ar=1, exog_lags=1).fit(constraints="u.L0 + u.L1 + ar.L1 = 1")
    for table in (
        results.long_run_gain(method="profile"),
        results.bootstrap(19, rng=0).long_run_gain(),
    ):
        assert_allclose(table, [[1, 0, 1, 1]], atol=1e-12)
    assert np.isnan(results.error_correction().loc["u", "std err"])


def test_a_side_that_only_the_edge_holds_back_is_unbounded():
    data = rdata("fpp2", "insurance")
    results = BoxJenkins(
        data["Quotes"], data["TV.advert"], exog_lags=1, denominator=1, noise_ar=1
    ).fit()
    assert results.long_run_gain(method="profile")["lower"].item() == -np.inf
    assert results.conf_int(cols=["const"], method="profile")[1].item() == np.inf


@pytest.mark.slow
@pytest.mark.parametrize("cov_type", ["oim", "robust"])
def test_no_interval_collapses_on_the_unit_circle(cov_type):
    with quietly():
        for seed in range(6):
            results = ARMAX(np.random.default_rng(seed).normal(size=40), ma=1, diff=1).fit(
                cov_type=cov_type
            )
            for table in (
                results.conf_int(method="profile"),
                results.bootstrap(19, rng=0).conf_int(),
            ):
                assert np.ptp(table.loc["ma.L1"]) > 0.03
