"""Deterministic terms and events, against columns that are made by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from statsmodels.tsa import deterministic as sm

from armaxstats import (
    ARMAX,
    ARX,
    ARMAXResults,
    ARMAXWarning,
    BoxJenkins,
    DataError,
    SpecificationError,
    backtest,
    signals,
)

from ..cases import lecture, quietly

DAYS = pd.date_range("2024-03-01", periods=160, freq="D")
Y, U = lecture(160, index=DAYS)
SHAPES = {"pulse": signals.pulse, "step": signals.step, "ramp": signals.ramp}


def assert_alike(ours, peer, columns):
    """Through the verbs, where ``peer`` takes the terms as the inputs ``columns``."""
    assert ours.llf == pytest.approx(peer.llf, abs=1e-6)
    small = ARMAXResults.from_json(ours.to_json())
    small.remove_data()
    expected = peer.get_forecast(20, columns, uncertainty="parameters").summary_frame()
    for each in (ours, ARMAXResults.from_json(small.to_json())):
        assert_allclose(
            each.get_forecast(20, U, uncertainty="parameters").summary_frame(), expected, 1e-3, 1e-4
        )
    for verb in (
        lambda fit, x: fit.append(Y[140:], x, refit=True).llf,
        lambda fit, x: fit.apply(Y[33:], x).resid,
        lambda fit, x: fit.compare(Y[80:], x, horizon=2).predicted,
        lambda fit, x: fit.simulate(9, x, "end", rng=0),
        lambda fit, x: backtest(fit, 2, step=15, refit=True, window=100).forecasts,
    ):
        assert_allclose(verb(ours, U), verb(peer, columns), 1e-3, 1e-3)


@pytest.mark.parametrize("diff", [0, 1])
@pytest.mark.parametrize(
    ("term", "skip"),
    [
        (sm.Fourier(30.5, 2), 0),
        (sm.Seasonality(7, 3), 1),
        (sm.CalendarFourier("QE", 1), 0),
        (sm.CalendarSeasonality("D", "W"), 1),
        (sm.TimeTrend(True, 2), 1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_terms_equal_their_columns(term, skip, diff):
    columns = pd.concat([U, term.in_sample(DAYS).iloc[:, skip:].add_prefix("z")], axis=1)
    options = {"ar": 2, "exog_lags": {"u": [1, 2]}, "diff": diff}
    ours = ARX(Y[:140], U, deterministic=[term], **options).fit()
    assert_alike(ours, ARX(Y[:140], columns, **options).fit(), columns)
    assert list(ours.long_run_gain().index) == ["u"]


def test_a_process_and_redundant_columns():
    process = sm.DeterministicProcess(DAYS, constant=True, order=1, period=4, fourier=2)
    names = ARX(Y, deterministic=process).param_names
    assert names == ["const", "trend", "sin(1,4)", "cos(1,4)", "cos(2,4)", "sigma2"]
    assert len(ARX(Y, deterministic=sm.Seasonality(7), trend="n").param_names) == 8


def test_events_without_a_equal_their_columns():
    events = {"2024-05-20": "step", DAYS[60]: "pulse", "2024-05-02": "ramp"}
    columns = pd.concat([U, *(SHAPES[kind](DAYS, at) for at, kind in events.items())], axis=1)
    options = {"noise_ar": 2, "exog_lags": {"u": [1, 2]}}
    ours = BoxJenkins(Y[:140], U, events=pd.Series(events), **options).fit()
    assert_alike(ours, BoxJenkins(Y[:140], columns, **options).fit(), columns)
    assert ours.model.events == {"2024-04-30": "pulse", "2024-05-02": "ramp", "2024-05-20": "step"}


@pytest.mark.parametrize("kind", ["pulse", "step", "decay"])
@pytest.mark.parametrize("options", [{"ar": 2}, {"ar": [[1], [7]], "ma": 1, "diff": 1}])
def test_an_event_moves_y_itself(kind, options):
    since = np.arange(160) - 135
    shape = {"pulse": since == 0, "step": since >= 0, "decay": (since >= 0) * 0.7 ** abs(since)}[
        kind
    ]
    y, options = (Y + 9 * shape).mask(Y.index == DAYS[50]), {**options, "exog_lags": [1, 2]}

    def without(effect):
        return ARMAX((y - effect * shape)[:140], U, **options).fit()

    with quietly():
        ours = ARMAX(y[:140], U, events={DAYS[135]: kind}, **options).fit()
        best = minimize_scalar(lambda effect: -without(effect).llf, (8, 10), tol=1e-5)
        effect = ours.params[f"{kind}.2024-07-14"]
        assert (effect, ours.llf) == pytest.approx((best.x, -best.fun), abs=2e-3)
        assert_allclose(
            ours.forecast(20, U), without(effect).forecast(20, U) + effect * shape[140:], atol=1e-3
        )
    values = ours.params * 1.01
    slopes = [
        (ours.model.loglike(values + h) - ours.model.loglike(values - h)) / 2e-6
        for h in 1e-6 * np.eye(len(values))
    ]
    assert_allclose(ours.model.score(values), slopes, 1e-4, 1e-4)
    assert f"{kind}.2024-07-14[t] + z[t]" in str(ours.summary())


def test_refusals():
    for keywords, error, cause in (
        ({"deterministic": ["weekly"]}, SpecificationError, "Fourier"),
        ({"deterministic": sm.Seasonality(7), "diff": [7]}, SpecificationError, "adds nothing"),
        ({"events": {"2024-04-01": "shift"}}, SpecificationError, "decay"),
        ({"events": {"2020-01-01": "step"}}, SpecificationError, "not a label"),
        ({"events": ["2024-04-01"]}, SpecificationError, "dict"),
        ({"events": {"2025-01-01": "step"}}, DataError, "event"),
    ):
        with pytest.raises(error, match=cause):
            ARX(Y, **keywords).fit()
    with pytest.raises(DataError, match="dates"):
        ARX(Y.to_numpy(), deterministic=sm.CalendarFourier("YE", 1))
    with pytest.warns(ARMAXWarning, match="no labels"):
        ARX(Y, deterministic=sm.Fourier(7, 1)).fit().apply(Y.to_numpy())


def test_a_term_that_only_gaps_would_show_is_refused():
    holed = Y.mask(DAYS.day_of_week == 2)
    for keywords in ({"deterministic": sm.Seasonality(7)}, {"events": {"2024-03-06": "pulse"}}):
        with pytest.raises(DataError, match="regressor"):
            BoxJenkins(holed, ma=1, **keywords).fit()
