import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter

from armaxstats import (
    ARMAX,
    ARX,
    FIR,
    ARMAXProcess,
    BoxJenkins,
    ConvergenceWarning,
    IdentificationWarning,
    OutputError,
    PolynomialModel,
    SpecificationError,
    UnitRootWarning,
    signals,
)

from ..cases import LECTURE_PARAMS, cases, knudsen_model, lecture, lecture_fit, quietly
from ..dense import ma_deviance


@pytest.mark.parametrize("method", ["exact", "bc", "ds"])
def test_the_lecture_example_is_recovered(method):
    results = lecture_fit(2000, method=method)
    assert results.mle_retvals["converged"]
    assert (np.abs(results.params - LECTURE_PARAMS) < 3 * results.bse).all()
    assert results.llf == results.model.loglike(results.params)
    assert results.resid.equals(results.model.fix(results.params).resid)


def criterion(model, method):
    def value(params):
        if method == "exact":
            return -model.loglike(params)
        residuals = model.fix(np.append(params[:-1], 1)).residuals(method, presample=method == "bc")
        return len(residuals) / 2 * np.log((residuals**2).sum())

    return value


def family():
    rng = np.random.default_rng(5)
    u = signals.prbs(300, 0.3, rng).rename("u")
    y = ARMAXProcess(B={"u": [0, 1, 0.5]}, F={"u": [1, -0.7]}, C=[1, 0.4], D=[1, -0.6], sigma2=0.1)
    y = y.simulate(u, rng=rng)
    return [
        knudsen_model(0.5, 300, seed=1)[0],
        ARX(y, u, ar=[[1], [4]], exog_lags=2),
        FIR(y, u, exog_lags=4),
        OutputError(y, u, exog_lags=[1, 2], denominator=1),
        BoxJenkins(y, u, exog_lags=[1, 2], denominator=1, noise_ar=1, ma=1),
        PolynomialModel(y, u, ar=1, exog_lags=[1], denominator=1, ma=1, input_start="zero"),
    ]


@pytest.mark.parametrize("model", family(), ids=lambda model: type(model).__name__)
@pytest.mark.parametrize("method", ["exact", "bc", "ds"])
def test_each_method_reaches_the_minimum_of_its_own_criterion(model, method):
    results = model.fit(method, cov_type="gauss-newton")
    value, start = criterion(model, method), results.params.to_numpy()
    axes = np.linalg.cholesky(results.cov_params())
    polished = minimize(lambda z: value(start + axes @ z), 0 * start, options={"maxiter": 3})
    assert results.mle_retvals["converged"]
    assert value(start) - polished.fun < 1e-6


@pytest.mark.parametrize("optimizer", ["newton", "bfgs", "lbfgs", "cg", "nm", "powell"])
@pytest.mark.parametrize("method", ["exact", "ds"])
def test_optimizers_agree(optimizer, method):
    for model in family()[::4]:
        expected, results = model.fit(method), model.fit(method, optimizer=optimizer, starts=1)
        assert results.mle_retvals["converged"]
        assert results.mle_settings["optimizer"] == optimizer
        assert_allclose(results.params, expected.params, atol=1e-3)


@pytest.mark.parametrize("optimizer", ["gauss-newton", "newton", "bfgs", "nm"])
def test_no_convergence_is_reported(optimizer):
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        results = knudsen_model(0.5, 300, seed=1)[0].fit(maxiter=1, optimizer=optimizer)
    assert not results.mle_retvals["converged"]
    with quietly():
        assert "did not converge" in str(results.summary())


def test_history_climbs_to_the_likelihood():
    results = knudsen_model(0.5, 300, seed=1)[0].fit()
    record = results.mle_retvals
    assert len(record["history"]) == record["iterations"] + 1
    assert (np.diff(record["history"]) > 0).all()
    assert_allclose([record["history"][-1], record["optima"][0]], results.llf)


def test_an_optimum_on_the_unit_circle_is_reached_and_named():
    y = np.random.default_rng(0).normal(size=100)
    with pytest.warns(UnitRootWarning, match="unit circle"):
        results = ARMAX(y, ma=1, diff=1).fit()
    assert results.mle_retvals["converged"]
    assert -1 <= results.params["ma.L1"] < -0.9999


def test_cancelling_roots_warn():
    y = np.random.default_rng(0).normal(size=400)
    with pytest.warns(IdentificationWarning, match="cancels"):
        ARMAX(y, ar=1, ma=1).fit(starts=1)


def test_an_unstable_a_is_not_constrained():
    y = lfilter([1, 0.5], [1, -1.03], np.random.default_rng(0).normal(size=200))
    assert ARMAX(y, ar=1, ma=1).fit().params["ar.L1"] == pytest.approx(1.03, abs=0.005)


@pytest.mark.parametrize("noise", [1e-7, 0])
def test_output_error_from_a_record_that_does_not_start_at_rest(noise):
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(1, 1, (500, 2)), columns=["u", "w"])
    y = lfilter([0, 1, 0.5], [1, -1.5, 0.7], x["u"]) + lfilter([0, 0, 2], [1, -0.9], x["w"])
    y += noise * rng.normal(size=500)
    results = OutputError.from_orders(y[200:], x[200:], [[2, 1], [2, 1], [1, 2]]).fit()
    assert results.mle_retvals["converged"]
    assert_allclose(results.params.iloc[:-1], [1, 0.5, 1.5, -0.7, 2, 0.9], atol=1e-7)
    assert results.df_model == 7 + 3


def test_gaps_are_recovered():
    y, u = lecture(1500)
    y[np.random.default_rng(1).random(1500) < 0.1] = np.nan
    results = ARMAX.from_orders(y, u, [2, 2, 2, 1]).fit()
    assert (np.abs(results.params - LECTURE_PARAMS) < 3 * results.bse).all()
    assert_allclose(results.model.score(results.params) * results.bse, 0, atol=1e-3)


@settings(max_examples=25)
@given(cases(n=120))
@pytest.mark.slow
def test_a_converged_fit_of_any_specification_is_stationary(case):
    with quietly():
        results = case.model.fit(starts=1, cov_type="gauss-newton")
        assert results.llf >= case.model.loglike(case.model.start_params) - 1e-8
        assert results.mle_retvals["converged"]
        # Only an optimum at the edge of the stable region has another message, and a slope.
        if results.mle_retvals["message"] == "converged":
            score = case.model.score(results.params)
            assert_allclose(score * results.bse.clip(upper=1), 0, atol=0.01)


@pytest.mark.parametrize(
    "fixed", [{"ar.L2": -0.7}, {"ma.L2": 0.2, "u.L1": 1}, {"sigma2": 2}, {"ma.L1": -1.4}]
)
def test_fixed_parameters(fixed):
    results = lecture_fit(fixed=fixed)
    names, free = list(fixed), results.params.index.difference(list(fixed))
    assert results.params[names].to_dict() == fixed
    assert results.df_model == 7 - len(fixed)
    assert results.bse[names].isna().all()
    score = pd.Series(results.model.score(results.params), results.params.index)
    assert_allclose((score * results.bse)[free], 0, atol=1e-3)
    assert str(results.summary()).count("(fixed)") == len(fixed)
    assert np.isfinite(results.wald_test("ar.L1 = 1.5").pvalue)


def test_fixing_at_zero_is_leaving_out():
    y, u = lecture(300)
    held = ARMAX(y, u, ar=2, exog_lags=2, ma=2).fit(fixed={"u.L0": 0, "const": 0})
    left = ARMAX(y, u, ar=2, exog_lags=[1, 2], ma=2, trend="n").fit()
    assert_allclose([held.llf, held.aic], [left.llf, left.aic])
    assert_allclose(held.bse.dropna(), left.bse, rtol=1e-3)


def test_fixed_values_outside_the_usual_region():
    y, u = lecture(200)
    with pytest.warns(UnitRootWarning):
        held = ARMAX(y, u, ar=2, exog_lags=2, ma=2).fit(fixed={"ma.L2": 1.5})
    lags = [y.shift(1), y.shift(2), u, u.shift(1), u.shift(2)]
    rows = np.array([np.ones(200), *lags, y])[:, 2:]

    def profile(theta):
        return -ma_deviance(rows, [theta, 1.5]) / 2

    assert held.llf == pytest.approx(profile(held.params["ma.L1"]), abs=1e-6)
    assert held.llf > max(map(profile, np.linspace(-5, 5, 101)))
    with pytest.raises(SpecificationError, match="stationary"):
        BoxJenkins(y, noise_ar=1, ma=1).fit(fixed={"noise_ar.L1": 1.2})
    ramp = OutputError(y + u.cumsum(), u, denominator=1).fit(fixed={"u.den.L1": 1})
    # With F = 1 − L it is a regression on the running sum; the start-up repeats the constant.
    assert ramp.mle_retvals["converged"]
    assert ramp.params["u.L0"] == pytest.approx(np.polyfit(u.cumsum(), y + u.cumsum(), 1)[0])


def test_start_params():
    expected = lecture_fit()
    for start in (LECTURE_PARAMS, LECTURE_PARAMS[:-1], expected.params.iloc[::-1]):
        assert lecture_fit(start_params=start).llf == pytest.approx(expected.llf)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "bfgs"}, "optimizer"),
        ({"optimizer": "adam"}, "optimizer must be"),
        ({"cov_type": "HC3"}, "cov_type must be"),
        ({"cov_type": "HC1"}, "'robust' with use_t=True"),
        ({"cov_kwds": {"maxlags": 2}}, "Pass cov_type='hac'"),
        ({"cov_type": "hac", "cov_kwds": 4}, "must be a dict"),
        ({"cov_type": "hac", "cov_kwds": {"lags": 4}}, "maxlags"),
        ({"cov_type": "hac", "cov_kwds": {"maxlags": -1}}, "negative"),
        ({"cov_type": "hac", "cov_kwds": {"maxlags": 400}}, "fewer lags"),
        ({"cov_type": "hac", "cov_kwds": {"kernel": "parzen"}}, "bartlett"),
        ({"cov_type": "hac", "cov_kwds": {"kernel": lambda m: [1]}}, "a weight for each"),
        ({"use_t": "yes"}, "True or False"),
        ({"constraints": "u.L7 = 1"}, "cannot be read"),
        ({"constraints": "u.L1 * u.L2 = 1"}, "cannot be read"),
        ({"constraints": "u.L1 = u.L2, u.L1 - u.L2 = 1"}, "contradict"),
        ({"constraints": "u.L1 = 1", "fixed": {"u.L1": 2}}, "contradict"),
        ({"constraints": "sigma2 = u.L1"}, "sigma2"),
        ({"fixed": {"ma.L9": 0}}, "ma.L9"),
        ({"fixed": {"ma.L1": np.nan}}, "finite"),
        ({"fixed": {"sigma2": 0}}, "positive"),
        ({"start_params": [1, 2]}, "one value for each"),
        ({"starts": 0}, "at least 1"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(SpecificationError, match=cause):
        lecture_fit(**options)


def test_a_start_on_the_unit_circle_can_leave_it():
    y = ARMAXProcess(C=[1, -0.6]).simulate(nobs=300, rng=0)
    model = ARMAX(y, ma=1, trend="n")
    assert model.fit(start_params=[-1, 1]).llf == pytest.approx(model.fit().llf)
