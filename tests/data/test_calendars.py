"""A step must reproduce every label, and days and months go by the wall clock."""

import io

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import MO
from numpy.testing import assert_allclose
from pandas import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar

from armaxstats import ARX, ARMAXResults, DataError, IndexWarning, SpecificationError

from ..cases import lecture


def by_offset(step, start="2019-01-01 00:00", **options):
    return pd.date_range(start, periods=140, freq=step, **options)


def each_month(*days):
    months = pd.period_range("2011-01", periods=140, freq="M")
    return pd.DatetimeIndex(
        [f"{month}-{min(day, month.days_in_month)}" for month in months for day in days][:140]
    )


def each_day(days, *times):
    return pd.DatetimeIndex([f"{day.date()} {time}" for day in days for time in times][:140])


CALENDARS = {
    "last Fridays": by_offset(offsets.LastWeekOfMonth(weekday=4)),
    "third Fridays": by_offset(offsets.WeekOfMonth(week=2, weekday=4)),
    "third Fridays of quarters": by_offset(offsets.WeekOfMonth(3, week=2, weekday=4), "1980"),
    "last business days": by_offset("BME"),
    "first business days of every other month": by_offset("2BMS"),
    "the 30th": each_month(30),
    "the 1st and 15th": by_offset("SMS"),
    "the 15th and the last": by_offset("SME"),
    "the 5th and 20th": each_month(5, 20),
    "thirds of months": each_month(1, 11, 21),
    "six-day weeks": by_offset(offsets.CustomBusinessDay(weekmask="1111110")),
    "Sunday to Thursday": by_offset(offsets.CustomBusinessDay(weekmask="1111001")),
    "Tuesdays and Fridays": by_offset(offsets.CustomBusinessDay(weekmask="0100100")),
    "fortnights": by_offset("2W-WED"),
    "office hours": by_offset(offsets.BusinessHour(start="08:00", end="16:00")),
    "half hours with a break": each_day(by_offset("B"), "09:30", "10:00", "10:30", "13:00"),
    "shifts by the wall clock": each_day(
        by_offset("D", "2021-03-01"), "06:00", "14:00", "22:00"
    ).tz_localize("Europe/Berlin"),
    "days of 24 hours": by_offset("D", "2021-01-01", tz="UTC").tz_convert("Europe/Berlin"),
    "hours as the clock goes back": by_offset("h", "2021-10-26", tz="Europe/Berlin"),
    "months in a zone": by_offset("MS", tz="America/New_York"),
    **{
        f"midnight skipped {rows} rows on": by_offset(
            "D", pd.Timestamp("2024-04-26") - pd.Timedelta(days=119 + rows)
        ).tz_localize("Africa/Cairo", nonexistent="shift_forward")
        for rows in (-5, 0, 5)
    },
    "a midnight that comes twice": by_offset("D", "2023-07-01").tz_localize(
        "America/Havana", ambiguous=np.ones(140, dtype=bool)
    ),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_the_calendar_is_found_continued_and_saved(name):
    times = CALENDARS[name]
    y, u = lecture(140, index=pd.DatetimeIndex(list(times)))
    results = ARX(y[:120], u, ar=1).fit()
    assert list(results.forecast(times[-1], u).index) == list(times[120:])
    assert list(results.append(y[120:130], u).forecast(10, u).index) == list(times[130:])
    results.remove_data()
    loaded = ARMAXResults.from_json(results.to_json())
    assert list(loaded.forecast(20, u.to_numpy()[120:]).index) == list(times[120:])


@pytest.mark.parametrize("name", CALENDARS)
def test_one_missing_label_is_named(name):
    times = CALENDARS[name]
    with pytest.warns(IndexWarning, match=f"holes.*{times[49].date()}.* and {times[51].date()}"):
        ARX(lecture(139, index=times.delete(50))[0])


@pytest.mark.parametrize(
    "step",
    [
        offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar()),
        offsets.CustomBusinessMonthEnd(calendar=USFederalHolidayCalendar()),
        offsets.CustomBusinessMonthBegin(holidays=["2019-01-01", "2030-01-01"]),
        offsets.CustomBusinessHour(start=["08:00", "13:00"], end=["12:00", "17:00"]),
        offsets.CustomBusinessDay(calendar=np.busdaycalendar("1111001", ["2019-07-02"])),
        offsets.BusinessDay(2, normalize=True),
        offsets.FY5253Quarter(weekday=5, startingMonth=1, qtr_with_extra_week=4),
        offsets.FY5253(weekday=5, startingMonth=1, variation="last"),
        offsets.Easter(),
        pd.DateOffset(months=1, day=1, weekday=MO(2)),
    ],
    ids=lambda step: type(step).__name__,
)
def test_a_declared_frequency_is_saved(step):
    times = by_offset(step)
    results = ARX(lecture(120, index=times[:120])[0], ar=1).fit()
    loaded = ARMAXResults.from_json(results.to_json())
    assert list(loaded.forecast(20).index) == list(times[120:])
    assert loaded.resid.equals(results.resid)


@pytest.mark.parametrize(
    ("start", "freq", "rows"),
    [("2015", "MS", 60), ("2021-01-01", "D", 60), ("2021-03-25", "h", 60)],
)
def test_text_with_offsets_keeps_its_days(start, freq, rows):
    zoned = pd.concat(lecture(140, index=by_offset(freq, start, tz="Europe/Berlin")), axis=1)
    text = pd.read_csv(io.StringIO(zoned.to_csv()), index_col=0)
    expected = ARX(zoned["y"][:rows], zoned["u"], ar=1).fit().forecast(40, zoned)
    for x in (text, text[rows:], text[rows:].set_axis(zoned.index[rows:])):
        found = ARX(text["y"][:rows], text["u"][:rows], ar=1).fit().forecast(40, x)
        assert_allclose(found, expected)
        assert list(found.index.day) == list(expected.index.day) or freq == "h"
    assert_allclose(ARX(text["y"][:rows], zoned["u"], ar=1).fit().forecast(40, text), expected)


def test_the_last_dates_that_pandas_holds():
    results = ARX(lecture(140, index=by_offset("YS", "1880", unit="ns"))[0], ar=1).fit()
    assert results.forecast(pd.Timestamp("2262-01-01")).index[-1].year == 2262
    assert len(results.forecast("2250")) == 231
    with pytest.raises(DataError, match="beyond the dates"):
        results.forecast(250)
    seconds = ARX(lecture(140, index=by_offset("s"))[0]).fit()
    with pytest.raises(SpecificationError, match="limit"):
        seconds.forecast("2200")


@pytest.mark.parametrize("key", ["2019-01-01 00:00", "2019-01-01 00:01", "2019-01-01 00:01:02"])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_partial_date_is_what_loc_gives(key, zone):
    y = lecture(500, index=pd.date_range("2019", periods=500, freq="250ms", tz=zone))[0]
    assert ARX(y).fit().predict(key, key).index.equals(y.loc[key].index)


def test_a_day_whose_midnight_is_skipped_is_a_key():
    y = lecture(140, index=by_offset("h", "2024-04-23", tz="Africa/Cairo"))[0]
    assert len(ARX(y).fit().predict("2024-04-26", "2024-04-26")) == 23
