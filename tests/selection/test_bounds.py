"""Bounds that follow the data, and the warnings of a choice that is in doubt."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import ar_select_order

from armaxstats import (
    ARX,
    IdentificationWarning,
    SpecificationError,
    UnitRootWarning,
    prewhiten,
    select_order,
)

from ..cases import quietly, reference


def late(delay, n=1200):
    u, w, e = np.random.default_rng(delay).normal(size=(3, n))
    y = lfilter([1], [1, -0.7], np.roll(u, delay) + np.roll(w, 1) + 0.3 * e)
    return y, {"u": u, "w": w}


@pytest.mark.parametrize("delay", [8, 9, 27, 200])
def test_late_delays_are_found(delay):
    y, x = late(delay)
    found = select_order(y, x, model=ARX)
    assert found.table.loc[0, "delay"] == {"u": delay, "w": 1}
    truth = ARX(y, x, ar=1, exog_lags={"u": [delay], "w": [1]}, hold_back=found.hold_back).fit()
    assert found.table.loc[0, "bic"] <= truth.bic
    assert found.hold_back <= delay + 12
    refit = ARX(y, x, **found.spec, hold_back=found.hold_back).fit()
    assert refit.bic == pytest.approx(found.table.loc[0, "bic"])
    whitened = prewhiten(y, x)
    assert whitened.delay == {"u": delay, "w": 1}
    assert_allclose(whitened.weights["u"][delay : delay + 2], [1, 0.7], atol=0.25)


def test_the_dead_time_of_a_step_test():
    u = 1.0 * (np.arange(400) > 50)
    noise = 0.005 * np.random.default_rng(0).normal(size=400)
    y = lfilter([1], [1, -0.8], 0.2 * np.roll(u, 30) * u + noise)
    assert select_order(y, u, model=ARX).table.loc[0, "delay"] == 30


def test_a_bound_that_binds_warns():
    y, x = late(27)
    with pytest.warns(IdentificationWarning, match="'u' 27 rows later.*max_delay"):
        select_order(y, x, model=ARX, max_delay=8)
    with pytest.warns(IdentificationWarning, match="'u' is 5.*max_delay"):
        select_order(*late(5), model=ARX, max_delay=5)
    with pytest.warns(IdentificationWarning, match="lag 27, past lags=10"):
        prewhiten(y, x, lags=10)
    y = lfilter([1], [1, -0.3, 0, 0, -0.2, 0, -0.4], np.random.default_rng(0).normal(size=900))
    with pytest.warns(IdentificationWarning, match="max_ar=4"):
        select_order(y, model=ARX)


def test_everyday_series_lose_no_rows_and_get_no_warning():
    for seed in range(20):
        u, idle, e = np.random.default_rng(seed).normal(size=(3, 200))
        u = lfilter([1], [1, -0.6], u)
        y = lfilter([1], [1, -0.5], u + e)
        assert select_order(y, {"u": u, "idle": idle}, model=ARX).hold_back == 11
        assert len(prewhiten(y, {"u": u, "idle": idle}).weights) == 21
    gas = reference("gas_furnace")
    assert select_order(gas["co2"], gas["gas_rate"]).hold_back == 11


def test_the_whitening_filter_equals_statsmodels():
    u = lfilter([1], [1, -0.9, 0.4, -0.3], np.random.default_rng(0).normal(size=100 * 2**4))
    peer = ar_select_order(u, 24)
    expected = type(peer.model)(u, peer.ar_lags, hold_back=24).fit().params[1:]
    assert_allclose(-prewhiten(np.roll(u, 1), u).filters["x1"][1:], expected)


@pytest.mark.parametrize("n", [16, 20, 26, 30])
@pytest.mark.parametrize("diff", [0, [12], [1, 12]])
def test_short_seasonal_series_keep_half_of_their_rows(n, diff):
    y = np.random.default_rng(n).normal(size=n).cumsum()
    with quietly():
        found = select_order(y, period=12, diff=diff)
    assert 2 * found.hold_back <= n - np.sum(diff)
    assert np.isfinite(found.best.forecast(3)).all()


def test_the_rows_that_move_are_not_set_aside():
    y = np.r_[2, 7, 1, 4, np.zeros(60)]
    with quietly():
        found = select_order(y, period=12, model=ARX)
    assert found.hold_back <= 2
    assert found.best.params["sigma2"] > 0.1
    y, pulse = np.random.default_rng(0).normal(size=200), np.eye(200)[0]
    with pytest.warns(IdentificationWarning, match="'x1' was left out, but it moves only"):
        select_order(y + 9 * pulse, pulse, model=ARX)


def test_an_explosive_model_wins_only_beyond_doubt_and_with_a_warning(recwarn):
    passed_over = 0
    for seed in range(30):
        recwarn.clear()
        y = (0.5 + np.random.default_rng(seed).normal(size=40)).cumsum()
        found = select_order(y, model=ARX)
        warned = any("explosive" in str(w.message) for w in recwarn)
        assert warned == (np.abs(np.roots(found.best.process.A)).max(initial=0) > 1)
        passed_over += found.table.loc[found.table["bic"].idxmin(), "status"] != "ok" and not warned
    assert passed_over
    y = lfilter([1], [1, -1.1], np.random.default_rng(0).normal(size=80))
    with pytest.warns(UnitRootWarning, match="explosive"):
        assert select_order(y, model=ARX).best.params["ar.L1"] == pytest.approx(1.1, abs=0.01)


@pytest.mark.parametrize("dither", [1, 0])
def test_closed_loop_names_min_delay(dither):
    r, e = np.random.default_rng(0).normal(size=(2, 1000))
    y, u = np.zeros((2, 1000))
    for t in range(1, 1000):
        y[t] = 0.8 * y[t - 1] + u[t - 1] + e[t]
        u[t] = dither * r[t] - 0.4 * y[t]
    for verb in (lambda: select_order(y, u, model=ARX), lambda: prewhiten(y, u)):
        with pytest.warns(IdentificationWarning, match="min_delay=1"):
            verb()
    if dither:
        plant = select_order(y, u, model=ARX, min_delay=1).best.params
        assert_allclose(plant[["ar.L1", "x1.L1"]], [0.8, 1], atol=0.1)
        assert prewhiten(y, u, min_delay=1).delay == 1


def test_a_search_that_is_too_large_is_refused():
    with pytest.raises(SpecificationError, match="max_delay"):
        select_order(*np.random.default_rng(0).normal(size=(2, 10**6)), max_delay=1000)
