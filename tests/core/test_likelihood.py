import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from statsmodels.tsa.statespace.sarimax import SARIMAX

from armaxstats import (
    ARMAX,
    BoxJenkins,
    DataError,
    OutputError,
    PolynomialModel,
    SpecificationError,
)
from armaxstats.core import lowrank
from armaxstats.core.banded import Banded
from armaxstats.core.likelihood import Criterion

from ..cases import Case, cases, lecture
from ..dense import Twin


def check_against_twin(case):
    results, twin = case.model.fix(case.values), case.twin()
    assert results.nobs == twin.nobs
    assert_allclose(case.model.loglike(case.params), twin.llf, rtol=1e-8)
    assert_allclose(results.llf_obs.sum(), twin.llf, rtol=1e-8)
    assert_allclose(results.residuals("kalman").dropna(), twin.innovations, atol=1e-6)
    assert_allclose(results.residuals("exact"), twin.smoothed, atol=1e-6)


def check_score(case):
    numeric = approx_fprime(case.params, case.model.loglike, 1e-6, centered=True).ravel()
    assert_allclose(case.model.score(case.params), numeric, atol=1e-6 * np.abs(numeric).max())


@given(cases())
def test_likelihood_equals_the_dense_twin(case):
    check_against_twin(case)


@given(cases())
def test_score_equals_numerical_derivatives(case):
    check_score(case)


@pytest.mark.parametrize("orders", [{"ar": 2}, {"noise_ar": 1, "diff": [1]}, {"denominator": 1}])
def test_many_gaps_take_the_banded_path(orders):
    keywords = {"ma": 2, "diff": [], "hold_back": 0, "input_start": "estimate", **orders}
    case = Case(["u"], keywords, "many", seed=1, n=200)
    case.y.iloc[20:190:5] = np.nan
    case.model = type(case.model)(case.y, case.exog, **keywords)
    assert isinstance(case.model.fix(case.params)._fit.point.whitener, Banded)
    check_against_twin(case)
    check_score(case)


@given(cases(gaps=[None]))
def test_gradients_of_the_filter_criteria(case):
    for method in ("ds", "bc"):
        criterion = Criterion(case.model._sample(), method)
        numeric = approx_fprime(
            case.params, lambda params, at=criterion: at(params).loglike(), 1e-6, centered=True
        ).ravel()
        assert_allclose(criterion(case.params).score(), numeric, atol=1e-6 * np.abs(numeric).max())


@pytest.mark.parametrize("ma", [[-1, 0.2], [-2, 1], [2.5, 1.0]])
def test_loglike_equals_sarimax_on_lagged_regressors(ma):
    y, u = (series.to_numpy() for series in lecture(150))
    params = np.array([0.1, 1.4, -0.6, 0.9, 0.6, *ma, 1.2])
    regressors = np.column_stack([np.ones(148), y[1:-1], y[:-2], u[1:-1], u[:-2]])
    peer = SARIMAX(y[2:], regressors, order=(0, 0, 2), tolerance=0)
    model = ARMAX(y, u, ar=2, exog_lags=[1, 2], ma=2)
    assert_allclose(model.loglike(params), peer.loglike(params), rtol=1e-9)
    numeric = approx_fprime(params, model.loglike, 1e-7, centered=True).ravel()
    assert_allclose(model.score(params), numeric, rtol=1e-4, atol=1e-3)


def test_hessian_equals_second_differences():
    model = ARMAX(*lecture(200), ar=2, exog_lags=[1, 2], ma=2)
    params = np.array([0.1, 1.45, -0.66, 0.9, 0.6, -0.9, 0.2, 1.2])
    numeric = approx_hess3(params, model.loglike)
    assert_allclose(model.hessian(params), numeric, atol=1e-5 * np.abs(numeric).max())
    assert_allclose(model.information(params), -model.hessian(params))


def test_a_long_season_equals_the_twin():
    y = np.random.default_rng(0).normal(size=400)
    values = {"noise_ar.L1": 0.5, "ma.L1": 0.3, "ma.S.L40": -0.6, "sigma2": 1.0}
    model = BoxJenkins(y, noise_ar=1, ma=[[1], [40]], trend="n")
    assert_allclose(model.loglike(values), Twin(y, {}, values).llf, rtol=1e-10)


def test_a_gap_costs_one_observation():
    y, u = lecture(120)
    for options in ({"ar": 2, "ma": 1}, {"diff": [1, 12]}, {"ar": 1, "diff": 1}):
        whole = ARMAX(y, u, **options)
        params = whole.start_params
        holed = ARMAX(y.mask(y.index.isin([40, 41, 77])), u, **options)
        assert holed.fix(params).nobs == whole.fix(params).nobs - 3


def test_a_season_that_is_never_observed_is_refused():
    y = lecture(60)[0]
    with pytest.raises(DataError, match="every cycle"):
        ARMAX(y.mask(y.index % 4 == 2), ma=1, diff=[4]).fit()


def test_values_without_a_likelihood():
    y, u = lecture(60)
    for model, params, cause in (
        (BoxJenkins(y, noise_ar=1), [0, 1.1, 1], "stationary"),
        (OutputError(y, u, denominator=1), [0, 1, 1.1, 1], "unstable"),
        (ARMAX(y, ma=1), [0, 0.5, -1], "sigma2"),
    ):
        assert model.loglike(params) == -np.inf
        with pytest.raises(SpecificationError, match=cause):
            model.fix(params)


@pytest.mark.parametrize("orders", [{"ar": 2, "ma": 2}, {"noise_ar": 1, "ma": [[1], [12]]}])
def test_the_path_for_long_series_equals_the_plain_one(orders, monkeypatch):
    y, u = lecture(70_000)
    model = PolynomialModel(y + 100, u, exog_lags=[1, 2], **orders)
    results = model.fit(starts=1)
    start = 0.99 * results.params
    fast = [results.llf, model.loglike(start), *model.score(start)]
    monkeypatch.setattr(lowrank, "LONG", 10**9)
    assert_allclose(
        fast, [model.fit(starts=1).llf, model.loglike(start), *model.score(start)], rtol=1e-8
    )
