"""Totals and uncertain inputs against simulation, and the scores of held-out rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from armaxstats import ARMAX, ARX, FIR, ARMAXProcess, BoxJenkins, DataError, select_order

MONTHS = pd.period_range("2000-01", periods=212, freq="M")
X = ARMAXProcess(A=[1, -0.8]).simulate(nobs=212, rng=0).set_axis(MONTHS).rename("x")
Y = ARMAXProcess(A=[1, -0.6], B=[1, 0.5], C=[1, 0.4]).simulate(X, rng=1).rename("y")
DATA = pd.concat([Y, X, np.cos(X).rename("w")], axis=1)


def assert_matches(forecast, draws):
    limits = np.quantile(draws, [0.025, 0.5, 0.975], axis=1).T
    found = forecast.summary_frame().iloc[:, [2, 0, 3]]
    assert (np.abs(found - limits).max(axis=1) < 0.02 * np.ptp(limits, axis=1)).all()


@pytest.mark.parametrize("boxcox", [None, 0])
def test_totals_match_simulation(boxcox):
    results = ARMAX(np.exp(Y[:200] / 8), X, ar=1, ma=1, exog_lags=1, boxcox=boxcox).fit()
    paths = results.simulate(12, X, "end", 40_000, rng=0)
    assert_matches(results.get_forecast(12, X, cumulative=True), paths.cumsum())
    first = [
        results.get_forecast(1, X, uncertainty="parameters", cumulative=c).conf_int()
        for c in (0, 1)
    ]
    assert_allclose(*first, 0.01)


@pytest.mark.parametrize("formula", ["y ~ x + w", "y ~ I(2 * x) + w"])
def test_a_modelled_input_matches_simulation(formula):
    results = ARMAX.from_formula(formula, DATA[:200], ar=1, ma=1, exog_lags=1).fit()
    source, future = ARX(X[:200], ar=1).fit(), DATA[200:]
    inputs = source.simulate(12, anchor="end", repetitions=40_000, rng=0).to_numpy()
    base = results.forecast(12, future.assign(x=0.0))
    effects = np.array([results.forecast(12, future.assign(x=row)) - base for row in np.eye(12)])
    paths = results.simulate(12, future.assign(x=0.0), "end", 40_000, rng=1) + effects.T @ inputs
    options = {"exog": future[["w"]], "exog_models": {"x": source}}
    assert_matches(results.get_forecast(12, **options), paths)
    assert_matches(results.get_forecast(12, cumulative=True, **options), paths.cumsum())
    with pytest.raises(DataError, match="both"):
        results.get_forecast(12, future, exog_models={"x": source})
    with pytest.raises(DataError, match="same row"):
        results.get_forecast(12, future[["w"]], exog_models={"x": ARX(X, ar=1).fit()})


def test_accuracy():
    results = ARX(Y[:200] + 50, X, ar=1).fit()
    actual = (Y[200:] + 50).drop(MONTHS[203])
    frame = results.get_forecast(12, X).summary_frame().loc[actual.index]
    errors = (actual - frame["mean"]).abs()
    expected = [
        (errors**2).mean() ** 0.5,
        errors.mean(),
        100 * (errors / actual).mean(),
        200 * (errors / (actual + frame["mean"])).mean(),
        errors.mean() / Y[:200].diff(12).abs().mean(),
        actual.between(frame["mean_ci_lower"], frame["mean_ci_upper"]).mean(),
    ]
    assert_allclose(results.accuracy(actual, X), expected)


def test_formulas_in_from_arima_and_select_order():
    scale = 2
    found = BoxJenkins.from_arima("y ~ I(scale * x) - 1", DATA, order=(1, 0, 0)).fit()
    assert found.llf == pytest.approx(BoxJenkins(Y, scale * X, noise_ar=1, trend="n").fit().llf)
    best = select_order("y ~ x", DATA.reset_index(), time="index", model=ARX).best
    assert best.params.equals(select_order(Y, X, model=ARX).best.params)
    with pytest.raises(DataError, match="needs its data"):
        select_order("y ~ x", model=FIR)
