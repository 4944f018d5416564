"""Data that leave a parameter nothing to go on are refused or warned of, by its name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import armaxstats as ax

T = np.arange(400)
NOISE = np.random.default_rng(0).normal(size=(3, 400))
#: Series that a difference wipes out, but for rounding.
WIPED = [
    (np.cos(2 * np.pi * T / 7), [7]),
    (np.sin(2 * np.pi * (1990 + T / 12)), [12]),
    (1e6 + 0.1 * T, 2),
    (1e-9 * (0.3 * T + np.sin(np.pi * T / 2)), [1, 4]),
]


@pytest.mark.parametrize(("wiped", "diff"), WIPED)
def test_what_differencing_leaves_as_rounding_is_refused(wiped, diff):
    y, x = NOISE[0], pd.DataFrame({"u": NOISE[1], "gone": wiped})
    for attempt in (
        lambda: ax.ARX(y, x, diff=diff).fit(),
        lambda: ax.OutputError(y, x, denominator=1, diff=diff, trend="c").fit(),
        lambda: ax.VectorARMAX(NOISE[::2].T, x, ar=1, diff=diff).fit(),
        lambda: ax.prewhiten(y, x, diff=diff),
        lambda: ax.ARMAX(x["gone"], ar=1, ma=1, diff=diff).fit(),
        lambda: ax.ARMAX(x["gone"].mask(T == 99), ar=[[1], [3]], diff=diff).fit(),
        lambda: ax.VectorARMAX(x, ar=1, diff=diff).fit(),
        lambda: ax.prewhiten(x["gone"], y, diff=diff),
        lambda: ax.select_order(x["gone"], diff=diff),
    ):
        with pytest.raises(ax.DataError, match="gone"):
            attempt()


def test_small_changes_at_a_high_level_are_no_rounding():
    x = 1e12 + 1e6 * T + 10 * NOISE[1]
    y = 1e9 + np.cumsum(0.5 * np.diff(x - 1e6 * T, prepend=x[0]) + NOISE[0])
    slope = np.polyfit(np.diff(x) - 1e6, np.diff(y), 1)[0]
    assert_allclose(ax.ARX(y, x, diff=1, trend="c").fit().params["x1.L0"], slope)


def test_a_line_has_a_drift_and_nothing_else():
    assert_allclose(ax.ARX(0.1 * T, diff=1, trend="c").fit().params["const"], 0.1)
    with pytest.warns(ax.ARMAXWarning) as heard:
        results = ax.ARMAX(0.1 * T, ma=1, diff=1, trend="c").fit()
    assert "nothing to estimate" in str(heard[0].message)
    assert_allclose(results.forecast(2), 0.1 * (T[-1] + np.array([1, 2])))


def test_lags_that_leave_no_row_that_moves():
    with pytest.raises(ax.DataError, match="nothing to estimate"):
        ax.ARX(np.r_[1, 4, 2, np.zeros(30)], ar=3).fit()
    with pytest.raises(ax.DataError, match=r"ar\.S\.L12"):
        ax.ARX(np.r_[np.zeros(30), NOISE[0, :8]], ar=[[1], [12]]).fit()


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (ax.ARMAX(NOISE[0, :40], ma=[[1], [52]]), "ma.S.L52"),
        (ax.ARMAX(NOISE[0, :24], ma=[12], diff=[12]), "ma.L12"),
        (ax.ARMAX(np.where(T % 2, np.nan, NOISE[0]), ma=2), "ma.L1"),
        (ax.BoxJenkins(np.where(T % 2, np.nan, NOISE[0])[:61], noise_ar=[41]), "noise_ar.L41"),
        (ax.VectorARMAX(NOISE[:2, :40].T, ma=[52], ma_form="diagonal"), "y2.ma.L52.y2"),
        (ax.ARMAX(NOISE[0, :40], ma=[12]), None),
    ],
)
def test_a_lag_that_no_pair_of_rows_informs(model, name, recwarn):
    model.fit()
    said = [str(w.message) for w in recwarn if "No two" in str(w.message)]
    assert [name in message for message in said] == [True] * (name is not None)


def test_a_lag_that_is_held_needs_no_pairs():
    ax.ARMAX(NOISE[0, :40], ma=[[1], [52]]).fit(fixed={"ma.S.L52": -0.5})


def test_a_season_given_as_a_number_of_differences():
    y = NOISE[0]
    for slip in (
        lambda: ax.BoxJenkins(y, diff=4),
        lambda: ax.BoxJenkins.from_arima(y, order=(0, 4, 0)),
        lambda: ax.BoxJenkins.from_arima(y, seasonal_order=(0, 4, 0, 4)),
        lambda: ax.VectorARMAX(NOISE.T, diff=np.int64(4)),
        lambda: ax.ARMAXProcess(diff=4),
        lambda: ax.prewhiten(y, NOISE[1], diff=4),
        lambda: ax.select_order(y, model=ax.FIR, diff=4),
    ):
        with pytest.warns(ax.ARMAXWarning, match=r"diff=\[4\]") as heard:
            slip()
        assert len(heard) == 1
    with pytest.raises(ax.SpecificationError, match=r"diff=\[52\]"):
        ax.ARX(y, diff=52)
    assert_allclose(ax.ARX(y, diff=[1] * 4).fit().resid, np.diff(y, 4))
