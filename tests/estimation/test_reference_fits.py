"""Fits of real data against R 4.2.2, statsmodels and published values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.ardl import ARDL

from armaxstats import ARMAX, ARX, BoxJenkins, signals

from ..cases import macro, quietly, rdata, reference


def test_macrodata():
    data = macro()
    results = ARMAX(data["realcons"], data["realdpi"], ar=1, exog_lags=1, ma=1).fit()
    assert (results.nobs, str(results.resid.index[0])) == (201, "1959Q3")
    assert results.llf == pytest.approx(-452.8506, abs=1e-4)
    assert_allclose(results.params, [0.463, 0.452, 0.328, 0.083, -0.394, 5.298], atol=1e-3)


@pytest.mark.parametrize("method", ["exact", "bc", "ds"])
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_without_ma_it_is_ardl(method, trend):
    data = macro().dropna()
    y, x, lags = data["realcons"], data[["realdpi", "realinv"]], {"realdpi": 2, "realinv": [1, 2]}
    peer = ARDL(y, 2, x, lags, trend=trend).fit()
    results = ARMAX(y, x, ar=2, exog_lags=lags, trend=trend).fit(method)
    assert_allclose(results.params, [*peer.params, peer.sigma2], rtol=1e-9)
    assert_allclose([results.llf, results.aic, results.bic], [peer.llf, peer.aic, peer.bic])
    assert_allclose(results.fpe, peer.fpe)
    assert results.mle_retvals["iterations"] == 0


BEST = {
    "gas_furnace": (2, [3, 4, 5], 2, 291, -1.702),
    "daisy_hair_dryer": (3, [2, 3, 4], 3, 996, 1869.657),
    "daisy_ballbeam": (3, [1, 2, 3], 3, 997, 5072.654),
    "daisy_exchanger": (3, [1, 2, 3], 2, 3997, -2122.482),
    "daisy_robot_arm": (4, [1, 2, 3, 4], 4, 1020, 6051.872),
}


@pytest.mark.parametrize("starts", [None, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", BEST)
def test_best_known_optima(name, starts):
    data, (ar, lags, ma, nobs, best) = reference(name), BEST[name]
    with quietly():
        results = ARMAX(data.iloc[:, -1], data.iloc[:, -2], ar=ar, exog_lags=lags, ma=ma).fit(
            starts=starts
        )
    assert results.nobs == nobs
    assert results.mle_retvals["converged"]
    assert results.llf == pytest.approx(best, abs=1e-3)


def test_gas_furnace_armax():
    data = reference("gas_furnace")
    results = ARMAX(data["co2"], data["gas_rate"], ar=2, exog_lags=[3, 4, 5], ma=2).fit()
    expected = [7.9435, 1.3158, -0.4646, -0.5182, -0.1630, 0.2115, 0.2186, 0.2076, 0.059214]
    assert_allclose(results.params, expected, atol=2e-4)


def check_against_r(results, nobs, llf, estimates):
    assert results.nobs == nobs
    assert results.llf == pytest.approx(llf, abs=1e-4)
    values, errors = np.transpose(estimates)
    assert_allclose((results.params.iloc[:-1] - values) / errors, 0, atol=0.005)
    assert_allclose(results.bse.iloc[:-1], errors, rtol=0.02)


def test_air_passengers():
    y = np.log(rdata("datasets", "AirPassengers")["value"])
    results = BoxJenkins.from_arima(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
    check_against_r(results, 131, 244.69649, [(-0.40182, 0.0896), (-0.55694, 0.0731)])


def test_presidents():
    results = BoxJenkins(rdata("datasets", "presidents")["value"], noise_ar=1).fit()
    check_against_r(results, 114, -416.89227, [(56.1504, 4.6431), (0.82415, 0.0555)])


def test_uschange():
    data = rdata("fpp2", "uschange")
    results = BoxJenkins.from_formula("Consumption ~ Income", data, noise_ar=1, ma=2).fit()
    estimates = [(0.59904, 0.0884), (0.20282, 0.0461), (0.69223, 0.1159)]
    check_against_r(results, 187, -156.95401, [*estimates, (-0.57582, 0.1301), (0.19836, 0.0756)])


def test_gas_furnace_transfer_function():
    data = reference("gas_furnace")
    model = BoxJenkins(
        data["co2"], data["gas_rate"], exog_lags=[3, 4, 5], denominator=2, noise_ar=2
    )
    results = model.fit()
    assert (results.nobs, results.df_model) == (291, 11)
    assert results.llf == pytest.approx(2.2232, abs=1e-4)
    assert results.params["const"] == pytest.approx(53.361, abs=1e-3)
    found = results.params.iloc[1:-1]
    assert_allclose(found, [-0.5308, -0.3688, -0.5072, 0.5713, -0.0161, 1.5271, -0.6284], atol=2e-4)
    published = [-0.53, -0.37, -0.51, 0.57, -0.012, 1.5, -0.63]
    assert_allclose(found, published, rtol=0.02, atol=0.005)


@pytest.mark.parametrize(
    ("start", "expected", "llf"),
    [
        ("estimate", [0.0330, 4.7120, 0.7252, -0.6253], 15.7302),
        ("steady", [0.0172, 4.7238, 0.7196, -0.2141], -14.2596),
    ],
)
def test_series_m(start, expected, llf):
    data = reference("bjsales").iloc[:140]
    orders = {"exog_lags": [3], "denominator": 1, "ma": 1, "diff": 1, "trend": "c"}
    results = BoxJenkins(data["sales"], data["lead"], **orders, input_start=start).fit()
    assert results.nobs == 136
    assert_allclose([*results.params.iloc[:-1], results.llf], [*expected, llf], atol=1e-4)
    if start == "estimate":  # Pankratz (1991)
        assert_allclose(results.params.iloc[:-1], [0.033, 4.716, 0.725, -0.620], atol=0.006)


def test_hair_dryer_arx():
    data = reference("daisy_hair_dryer").iloc[:300]
    data -= data.mean()
    process = ARX.from_orders(data["y"], data["u"], [2, 2, 3]).fit().process
    assert_allclose(process.A, [1, -1.273739, 0.393546], atol=1e-6)
    assert_allclose(process.B["u"], [0, 0, 0, 0.066618, 0.044482], atol=1e-6)


def test_box_and_tiaos_ozone_model():
    data = reference("la_ozone", index_col="month")
    # The model differences its inputs, and the two trends enter the differenced equation.
    x = data[["summer", "winter"]].groupby(np.arange(len(data)) % 12).cumsum().assign(x1=data["x1"])
    results = BoxJenkins(data["ozone"], x, ma=[[1], [12]], diff=[12]).fit()
    assert results.mle_retvals["converged"]
    assert results.tvalues["x1.L0"] < -4
    assert results.tvalues["summer.L0"] < -3
    assert abs(results.tvalues["winter.L0"]) < 2
    assert 0 < results.params["ma.L1"] < 0.5 < -results.params["ma.S.L12"] < 0.9


def test_airmiles_intervention():
    y = np.log(reference("airmiles", index_col="month")["airmiles"])
    attack = signals.pulse(y.index, "2001-09")
    results = BoxJenkins(
        y,
        pd.DataFrame({"shock": attack, "fading": attack}),
        denominator={"fading": 1},
        ma=[[1], [12]],
        diff=[1, 12],
        input_start="steady",
    ).fit()
    assert results.mle_retvals["converged"]
    assert -0.45 < results.params[["shock.L0", "fading.L0"]].sum() < -0.25
    assert 0.6 < results.params["fading.den.L1"] < 0.95
