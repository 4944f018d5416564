import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from armaxstats import ARMAX, ARX, DataError, PolynomialModel, SpecificationError

from ..cases import LECTURE, lecture


def test_the_lectures_exercise():
    y, u = lecture(500)
    armax = ARMAX.from_orders(y[:250], u[:250], [2, 2, 2, 1]).fit()
    arx = ARX.from_orders(y[:250], u[:250], [2, 2, 1]).fit()
    found = armax.compare(y[250:], u[250:])
    noise = (y - lfilter(LECTURE["B"], LECTURE["A"], u))[252:]
    assert found.fit_percent == pytest.approx(100 * (1 - noise.std() / y[252:].std()), abs=2)
    assert found.fit_percent > arx.compare(y[250:], u[250:]).fit_percent + 3
    error = y[252:] - found.predicted
    assert found.rmse == pytest.approx(np.sqrt((error**2).mean()))
    assert found.fit_percent == pytest.approx(100 * (1 - found.rmse / y[252:].std(ddof=0)))
    assert "simulation" in repr(found)
    one, five = (armax.compare(y[250:], u[250:], horizon=k) for k in (1, 5))
    assert one.fit_percent > five.fit_percent
    assert "5-step" in repr(five)
    assert_allclose(armax.compare(horizon=1).predicted, armax.fittedvalues)


def test_a_simulation_estimates_its_start():
    u = lecture(200)[1] + 3
    y = pd.Series(lfilter([0, 2], np.convolve([1, -0.9], [1, -0.5]), u))
    model = PolynomialModel(y, u, ar=1, exog_lags=[1], denominator=1, trend="n", input_start="zero")
    results = model.fix([0.9, 2, 0.5, 1])
    assert results.compare(y[100:].mask(y.index[100:] == 150), u[100:]).rmse < 1e-9


def test_validation_data_keep_their_place_on_the_trend():
    index = pd.date_range("2020", periods=200)
    y = pd.Series(np.arange(200) + np.random.default_rng(0).normal(size=200), index)
    for data in (y, y.reset_index(drop=True)):
        assert ARX(data[:100], trend="ct").fit().compare(data[150:]).rmse < 1.5


def test_refusals():
    y, u = lecture(500)
    unstable = ARX(y, u, ar=1).fix([0, 1.2, 1, 1])
    with pytest.raises(SpecificationError, match="horizon"):
        unstable.compare()
    assert np.isfinite(unstable.compare(horizon=3).rmse)
    with pytest.raises(DataError, match="without endog"):
        unstable.compare(exog=u)
    with pytest.raises(SpecificationError, match="horizon"):
        unstable.compare(horizon=0)
