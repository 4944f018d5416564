"""A transformed output, against scipy and against transforming by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tsa.deterministic import Seasonality

from armaxstats import (
    FIR,
    ARMAXResults,
    ARMAXWarning,
    BoxJenkins,
    DataError,
    SpecificationError,
    backtest,
)

from ..cases import rdata

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


@pytest.fixture(scope="module")
def passengers():
    values = rdata("datasets", "AirPassengers")["value"].to_numpy(float)
    return pd.Series(values, pd.period_range("1949-01", periods=144, freq="M"), name="y")


def test_auto_equals_scipy(passengers):
    results, power = FIR(passengers, boxcox="auto").fit(), stats.boxcox(passengers)[1]
    assert results.boxcox == pytest.approx(power, abs=2e-4)
    expected = stats.boxcox_llf(power, passengers) - 72 * (1 + np.log(2 * np.pi))
    assert (results.llf, results.df_model) == (pytest.approx(expected), 3)
    assert ARMAXResults.from_json(results.to_json()).boxcox == results.boxcox
    assert results.apply(passengers[:60], refit=True).boxcox == pytest.approx(
        stats.boxcox(passengers[:60])[1], abs=2e-4
    )


@pytest.mark.parametrize("power", [0, 0.5, -0.3])
def test_against_transforming_by_hand(passengers, power):
    y = passengers.mask(passengers.index == "1955-03")
    ours = BoxJenkins.from_arima(y[:132], boxcox=power, **AIRLINE).fit()
    peer = BoxJenkins.from_arima(special.boxcox(y[:132], power), **AIRLINE).fit()
    assert_allclose([ours.params, ours.bse], [peer.params, peer.bse], 1e-9)
    assert ours.llf == pytest.approx(peer.llf + (power - 1) * np.log(y[13:132]).sum())
    assert_allclose(
        [ours.llf_obs.sum(), ours.mle_retvals["optima"][0], ours.model.loglike(ours.params)],
        ours.llf,
    )
    for verb in (
        lambda fit: fit.fittedvalues,
        lambda fit: fit.forecast(12),
        lambda fit: fit.get_prediction(100, 140).conf_int(0.2),
        lambda fit: fit.simulate(30, rng=0),
        lambda fit: fit.compare(horizon=3).predicted,
        lambda fit: backtest(fit, 2, step=9).forecasts,
        lambda fit: fit.bootstrap(19, rng=0).get_forecast(2).conf_int(),
    ):
        assert_allclose(verb(ours), special.inv_boxcox(verb(peer), power), 1e-7)
    paths = ours.simulate(12, anchor="end", repetitions=40_000, rng=0)
    mean = ours.get_forecast(12, biasadj=True)
    assert_allclose(mean.predicted_mean, paths.mean(axis=1), 1.5e-3)
    assert_allclose(mean.se_mean, paths.std(axis=1), 0.03)
    assert (mean.predicted_mean > ours.forecast(12)).all()
    adjusted = BoxJenkins.from_arima(y[:132], boxcox=power, biasadj=True, **AIRLINE).fit()
    assert adjusted.forecast(12).equals(mean.predicted_mean)


def test_refusals(passengers):
    with pytest.raises(DataError, match="-8 at 1949-01"):
        FIR(passengers - 120, boxcox=0)
    for power in (True, "log", np.nan, 50):
        with pytest.raises(SpecificationError, match="0 for the logarithm"):
            FIR(passengers, boxcox=power)


def test_compare_follows_biasadj(passengers):
    results = FIR(passengers[:132], boxcox=0, biasadj=True).fit()
    assert_allclose(results.compare(passengers[132:]).predicted, results.forecast(12))


def test_an_infinite_prediction_warns(passengers):
    with pytest.warns(ARMAXWarning, match="infinite"):
        FIR(passengers, boxcox=-1, trend="ct").fit().forecast(100)


def test_auto_beside_r(passengers):
    """R's BoxCox.lambda(method="loglik") has this model, and a grid with a step of 0.05."""
    model = FIR(passengers, trend="ct", deterministic=Seasonality(12), boxcox="auto")
    assert model.fit().boxcox == pytest.approx(0.2, abs=0.025)
