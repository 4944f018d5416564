"""The search for outliers, on published cases and on series that have none."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import nile

from armaxstats import ARMAX, FIR, ARMAXProcess, BoxJenkins, SpecificationError

from ..cases import lecture, quietly, rdata

FLOW = nile.load_pandas().data.astype(int).set_index("year")["volume"]


@pytest.mark.parametrize("order", [(0, 0, 0), (1, 0, 1), (0, 1, 1)])
def test_the_nile(order):
    assert BoxJenkins.from_arima(FLOW, order=order).fit().find_outliers()["kind"].to_dict() == {
        1899: "step"
    }


def test_the_nile_at_the_usual_critical_value():
    """With the low of 1913 as a pulse, the shift is a difference of two means, −242.2."""
    found = FIR(FLOW).fit().find_outliers(critical=3)
    assert found["kind"].to_dict() == {1899: "step", 1913: "pulse"}
    shift = FLOW.loc[1899:].drop(1913).mean() - FLOW.loc[:1898].mean()
    assert found["effect"][1899] == pytest.approx(shift) == pytest.approx(-242.2, abs=0.05)
    again = FIR(FLOW, events=found["kind"]).fit(use_t=True)
    assert again.tvalues["step.1899"] == pytest.approx(found["tvalue"][1899])
    assert again.find_outliers().empty


def test_the_seat_belt_law():
    y = rdata("datasets", "Seatbelts")["drivers"].set_axis(
        pd.period_range("1969-01", periods=192, freq="M")
    )
    results = BoxJenkins.from_arima(
        y, order=(1, 0, 1), seasonal_order=(0, 1, 1, 12), boxcox=0
    ).fit()
    assert results.find_outliers()["kind"].to_dict() == {pd.Period("1983-02"): "step"}


def test_each_kind_with_inputs_gaps_and_constraints():
    (y, u), t = lecture(400), np.arange(400)
    y = (y + 12 * (t == 60) - 12 * (t >= 200) + 14 * (t >= 300) * 0.7 ** abs(t - 300)).mask(
        t == 150
    )
    with quietly():
        results = ARMAX(y, u, ar=2, exog_lags=[1, 2], ma=2).fit(constraints="u.L1 = 2 * u.L2")
    found = results.find_outliers()
    assert found["kind"].to_dict() == {60: "pulse", 200: "step", 300: "decay"}
    assert found["effect"].tolist() == pytest.approx([12, -12, 14], abs=2)
    with pytest.raises(SpecificationError, match="kinds"):
        results.find_outliers(["shift"])


@pytest.mark.slow
def test_few_clean_series_are_flagged():
    process = ARMAXProcess(A=[1, -0.6], C=[1, 0.4])
    with quietly():
        fits = (
            ARMAX(process.simulate(nobs=100, rng=seed), ar=1, ma=1).fit() for seed in range(300)
        )
        assert np.mean([len(fit.find_outliers()) > 0 for fit in fits]) <= 0.05


def test_an_event_of_the_model_is_not_found_again():
    """Near the start, the scan's response differs most from the exact one."""
    y = np.random.default_rng(0).normal(size=60) + 500 * (np.arange(60) == 5)
    with quietly():
        results = BoxJenkins(y, ma=[[1], [4]], diff=[1, 4], events={5: "pulse"}).fit()
    assert (5, "pulse") not in results.find_outliers(["pulse"], critical=0.5)["kind"].items()
