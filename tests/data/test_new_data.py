"""New rows are placed by what they say, or refused."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import armaxstats as ax
from armaxstats import (
    ARX,
    ARMAXResults,
    DataError,
    IndexWarning,
    SpecificationError,
    backtest,
    fit_many,
)

from ..cases import lecture, quietly

MONTHS = pd.date_range("2000-01", periods=70, freq="MS")


def frame(index=MONTHS):
    y, u = lecture(len(index), index=index)
    return pd.DataFrame({"y": y + 50, "u": u, "w": np.random.default_rng(1).normal(size=len(y))})


DATA = frame()


def test_a_transformed_output_needs_its_raw_column():
    results = ARX.from_formula("np.log(y) ~ u", DATA[:60], ar=1).fit()
    for endog in (DATA["y"][60:].to_numpy(), DATA["y"][60:].rename("sales")):
        with pytest.raises(DataError, match=r"\['y'\]"):
            results.append(endog, DATA)
    with pytest.raises(DataError, match="lacks"):
        ARX(DATA["y"][:60], DATA["u"]).fit().append(DATA["u"][60:], DATA)


@pytest.mark.parametrize(
    "formula", ["y ~ np.arange(len(u))", "y ~ np.cumsum(w)", "y.diff() ~ w.shift(1)"]
)
def test_terms_that_look_at_other_rows_need_the_history(formula):
    results = ARX.from_formula(formula, DATA[:60], ar=1).fit()
    whole = ARX.from_formula(formula, DATA, ar=1).fix(results.params)
    assert_allclose(results.forecast(3, DATA), whole.predict("2005-01", "2005-03", dynamic=True))
    assert results.append(DATA).llf == pytest.approx(whole.llf)
    for call in (lambda: results.forecast(3, DATA[60:]), lambda: results.append(DATA[60:])):
        with pytest.raises(DataError, match="whole history"):
            call()


def test_terms_that_cannot_be_evaluated_again_or_at_all():
    with pytest.raises(DataError, match="make it a column"):
        ARX.from_formula("y ~ I(w - w.mean())", DATA[:60]).fit().forecast(3, DATA)
    for formula in ("np.log(y - 50) ~ u", "y ~ center(w.diff())"):
        with pytest.raises(DataError, match="no value"):
            ARX.from_formula(formula, DATA)


def test_a_vector_from_outside_is_sorted_with_the_rows():
    backwards = DATA[::-1]
    for outside in (backwards["w"].to_numpy(), DATA["w"]):
        results = ARX.from_formula("y ~ v", backwards, eval_env={"v": outside}, ar=1).fit()
        assert_allclose(results.params, ARX(DATA["y"], DATA["w"], ar=1).fit().params)


def test_binned_categories_are_saved():
    data = DATA.assign(size=pd.cut(DATA["w"], 3))
    results = ARX.from_formula("y ~ size", data[:60]).fit()
    assert (
        ARMAXResults.from_json(results.to_json())
        .forecast(3, data)
        .equals(results.forecast(3, data))
    )


def test_a_numbered_history_is_not_taken_for_new_rows():
    data = DATA.reset_index(drop=True)
    results = ARX.from_formula("y ~ u", data[:20], ar=1).fit()
    with pytest.raises(DataError, match="later rows"):
        results.append(data)
    with pytest.raises(DataError, match="missing for 30"):
        results.forecast(30, data[:30])
    assert results.append(data[20:].reset_index(drop=True)).nobs == 69


def test_a_whole_number_time_column_is_sorted():
    data = DATA.assign(shop="a", week=range(70))
    batches = [fit_many("y ~ u", rows, by="shop", time="week", ar=1) for rows in (data, data[::-1])]
    assert batches[0].params.equals(batches[1].params)


def test_dates_after_holes_are_found_among_the_future_inputs():
    data = frame(pd.bdate_range("2020-01-01", periods=73).delete([12, 33, 64]))
    with quietly():
        results = ARX(data["y"][:60], data["u"], ar=1).fit()
    assert results.forecast(data.index[65], data).index.equals(data.index[60:66])
    assert results.predict(data.index[63], data.index[64], exog=data).index.equals(
        data.index[63:65]
    )
    with pytest.warns(IndexWarning, match="longer hole"):
        results.forecast(2, data[67:])


def test_dates_as_keys():
    results = ARX(DATA["y"], ar=1).fit()
    assert results.predict(200301, 200303).index.equals(MONTHS[36:39])
    daily = ARX(frame(pd.date_range("2020", periods=70))["y"], ar=1).fit()
    assert len(daily.forecast("13/03/2020")) == 3
    with pytest.raises(SpecificationError, match="day-first"):
        daily.forecast("12/03/2020")


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index([f"run {k}" for k in range(70)]),
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
    ],
)
def test_labels_that_are_no_times_still_pair_rows(labels):
    data = frame(labels)
    with quietly():
        results = ARX(data["y"].iloc[:60], data["u"], ar=1, exog_lags=[1]).fit()
    expected = ARX(DATA["y"][:60], DATA["u"], ar=1, exog_lags=[1]).fit()
    assert results.forecast(3, data).index.equals(labels[60:63])
    assert_allclose(results.forecast(11, data), expected.forecast(11, DATA))
    longer = results.append(data["y"].iloc[60:], data["u"].iloc[::-1])
    assert longer.llf == pytest.approx(expected.append(DATA["y"][60:], DATA).llf)
    assert len(backtest(longer).errors) == 17
    with pytest.raises(DataError, match="later rows"):
        results.append(data["y"].iloc[58:], data)
    with pytest.raises(DataError, match="missing"):
        results.forecast(3, data.iloc[50:53])


def test_apply_keeps_the_frequency():
    y = frame(pd.bdate_range("2021-01-04", periods=70))["y"]
    week = pd.Series(y[:5].to_numpy(), pd.DatetimeIndex(y.index[:5].tolist()))
    assert ARX(y, ar=1).fit().apply(week).forecast(1).index[0] == y.index[5]


def test_inputs_are_used_or_refused():
    results = ARX(DATA["y"][:60], DATA[["u", "w"]], ar=1, exog_lags={"w": []}).fit()
    expected = results.forecast(1, DATA)
    for exog in (DATA[["u"]], DATA.iloc[60], DATA.round(4)):
        assert results.forecast(1, exog).equals(expected)
    with pytest.raises(DataError, match="2005-01-01"):
        results.forecast(1, DATA.iloc[65])
    with pytest.raises(DataError, match="No row of exog"):
        results.predict(10, 15, exog=DATA.shift(14, "D"))


def test_backtest_names_an_origin_that_is_too_early():
    results = ARX(DATA["y"], DATA["u"], ar=2, exog_lags=2).fit()
    with pytest.raises(DataError, match=r"origin 2000-05-01.*later start"):
        backtest(results, start=5, refit=True)


@pytest.mark.parametrize("term", ["after", "I(1 - after)", "C(after, Treatment(1))"])
def test_an_event_has_no_effect_in_a_backtest_until_it_has_happened(term):
    data = DATA.assign(after=(MONTHS > "2005-03") * 1)
    with_event, without = (
        backtest(ARX.from_formula(f"y ~ u{extra}", data, ar=1).fit(), refit=np.True_).forecasts
        for extra in (f" + {term}", "")
    )
    assert_allclose(with_event[:"2005-03"], without[:"2005-03"])
    known = ARX.from_formula("y ~ u + after", data[:"2005-06"], ar=1).fit()
    assert_allclose(with_event.loc["2005-06-01"], known.forecast(1, data))


def test_rows_that_were_trimmed_from_the_end_come_back_in_append():
    y, u = lecture(120, index=pd.period_range("2000-01", periods=120, freq="M"))
    y.iloc[[98, 99, 109]] = np.nan
    values, options = [0.5, 1, 0.3, 1], {"ar": 1, "ma": [4], "diff": [4]}
    whole = ax.ARMAX(y, u, **options).fix(values)
    for dress in (lambda rows: rows, pd.Series.to_numpy, lambda rows: rows.reset_index(drop=True)):
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            results = ax.ARMAX(dress(y[:100]), dress(u[:100]), **options).fix(values)
            for rows in (slice(100, 110), slice(110, 120)):
                results = ax.ARMAXResults.from_json(results.to_json())
                results = results.append(dress(y[rows]), dress(u[rows]))
        assert_allclose(results.resid, whole.resid)
        said = sum("no labels" in str(each.message) for each in heard)
        assert said == (0 if results.resid.index.equals(whole.resid.index) else 2)


@pytest.mark.parametrize("term", ["I(u - u.mean())", "I(u / u.max())", "u.cumsum()"])
def test_a_term_that_depends_on_its_rows_is_not_computed_anew_in_silence(term):
    data = pd.concat(lecture(200), axis=1).assign(u=lambda d: d["u"] + np.arange(200) / 50)
    results = ax.ARX.from_formula(f"y ~ {term}", data[:150], ar=1).fit()
    assert results.compare(data[:150]).rmse == results.compare().rmse
    for verb in (results.compare, results.apply):
        with pytest.warns(ax.ARMAXWarning, match="computed anew"):
            verb(data[150:])
    with pytest.raises(ax.DataError, match="whole history" if "sum" in term else "center"):
        results.forecast(3, data[150:])


def test_a_table_without_labels_may_bring_its_history():
    data = pd.concat(lecture(100), axis=1)
    clean, results = (
        ax.ARX.from_formula("y ~ u.diff()", rows[:90], ar=1).fit()
        for rows in (data, pl.from_pandas(data))
    )
    assert_allclose(results.forecast(3, pl.from_pandas(data)), clean.forecast(3, data))
    assert results.append(pl.from_pandas(data)).llf == clean.append(data).llf
