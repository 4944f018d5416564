"""Inputs that start before the output."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from armaxstats import (
    ARX,
    FIR,
    ARMAXResults,
    DataError,
    OutputError,
    VectorARMAX,
    backtest,
    select_order,
)

from ..cases import lecture

INDEXES = [
    pd.RangeIndex(130),
    pd.period_range("2000", periods=130, freq="Q"),
    pd.date_range("2024-03-25", periods=130, freq="D", tz="Europe/Oslo"),
    pd.Index(1990 + np.arange(130) / 12),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: type(index).__name__)
@pytest.mark.parametrize("diff", [0, 1])
def test_it_equals_lags_made_by_hand(index, diff):
    y, u = lecture(130, index=index)
    columns = pd.concat({f"u{k}": u.shift(k) for k in (1, 6)}, axis=1)
    options, own = {"ar": 1, "diff": diff, "trend": "ct"}, y.iloc[10:110]
    peer = ARX(own, columns, **options).fit()
    frame = pd.concat([own.reindex(index), u], axis=1).iloc[:110]
    for model in (
        ARX(own, u, exog_lags=[1, 6], use_history=True, **options),
        ARX.from_formula("y ~ u", frame, exog_lags=[1, 6], use_history=True, **options),
    ):
        results = ARMAXResults.from_json(model.fit().to_json())
        assert_allclose(results.params, peer.params, 1e-7)
        assert_allclose(model.endog, own)
        pd.testing.assert_series_equal(results.predict(0, 5), peer.predict(0, 5), rtol=1e-7)
    results = ARX(own, u, exog_lags=[1, 6], use_history=True, **options).fit()
    assert_allclose(results.forecast(5, u), peer.forecast(5, columns), 1e-7)
    assert_allclose(results.simulate(9, rng=0), peer.simulate(9, rng=0), 1e-7)
    assert_allclose(backtest(results, start=90).table, backtest(peer, start=90).table, 1e-7)
    later = y.iloc[40:]
    for verb in (
        lambda fit, x: fit.append(y.iloc[110:], x, refit=True).params,
        lambda fit, x: fit.apply(later, x, keep_origin=True).resid,
        lambda fit, x: fit.compare(later, x).predicted,
    ):
        assert_allclose(verb(results, u), verb(peer, columns), 1e-7)


def test_each_input_gives_what_it_has():
    y, u = lecture(100)
    x, lags = pd.DataFrame({"u": u, "w": np.sqrt(u.cumsum().abs()).iloc[20:]}), {"u": 25, "w": 0}
    assert FIR(y[20:], x, exog_lags=lags).fit().nobs == 55
    assert FIR(y[20:], x, exog_lags=lags, use_history=True).fit().nobs == 75
    assert FIR(y[20:], x, exog_lags={"u": 9, "w": 2}, use_history=True).fit().nobs == 78
    both = pd.concat([y, y.shift(9).rename("z")], axis=1)[20:]
    assert VectorARMAX(both, u, ar=1, exog_lags=4, use_history=True).fit().nobs == 79
    assert select_order(y[20:], u, model=FIR, use_history=True, ic="holdout").best.nobs == 80


def test_a_filter_at_rest_starts_with_the_input():
    y, u = lecture(100)
    options = {"denominator": 2, "exog_lags": [1, 2], "input_start": "zero"}
    results = OutputError(y[30:], u, use_history=True, **options).fit()
    assert results.llf == pytest.approx(OutputError(y, u, hold_back=30, **options).fit().llf)


@pytest.mark.parametrize("lost", [[18], [19], [15, 17, 19]])
def test_a_hole_before_the_output_is_refused(lost):
    y, u = lecture(60, index=INDEXES[1][:60])
    with pytest.raises(DataError, match="use_history"):
        FIR(y.iloc[20:], u.drop(u.index[lost]), exog_lags=3, use_history=True)
