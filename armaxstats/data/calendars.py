"""The step between dates: finding one that reproduces every label, and continuing by it."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

#: What pandas raises for a date that it cannot hold.
OUT_OF_RANGE = (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta)

# Most offsets advance in a Python loop, so a step is tried on this many labels before on all.
_TRIAL = 100
_DAY = np.timedelta64(1, "D")
_CLOCK_UNITS = {"hours", "minutes", "seconds", "milliseconds", "microseconds", "nanoseconds"}


class Schedule(NamedTuple):
    """
    The same ``slots`` in every day, week or month: office hours, six-day weeks, half months.

    A slot is a number of nanoseconds on the wall clock after the start of its ``cycle``.
    """

    cycle: offsets.BaseOffset
    slots: tuple[int, ...]


def most_common(values: Any) -> Any:
    """The mode, and of several the least."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]


def _is_duration(step: Any) -> bool:
    """Whether a step is a length of time. Days are not: one in spring has 23 hours."""
    if type(step) is pd.DateOffset:
        return bool(step.kwds) and set(step.kwds) <= _CLOCK_UNITS
    return isinstance(step, offsets.Tick) and not isinstance(step, offsets.Day)


def _range_after(last: pd.Timestamp, step: Any, count: int) -> pd.DatetimeIndex:
    if isinstance(step, Schedule):
        start, cycles = step.cycle.rollback(last.normalize()), count // len(step.slots) + 2
        starts = pd.date_range(start, periods=cycles, freq=step.cycle, unit=last.unit).to_numpy()
        slots = np.array(step.slots, "m8[ns]").astype(f"m8[{last.unit}]")
        grid = (starts[:, np.newaxis] + slots).ravel()
        return pd.DatetimeIndex(grid[grid > last.to_datetime64()][:count])
    labels = pd.date_range(last, periods=count + 1, freq=step, unit=last.unit)
    return labels[int(labels[0] == last) :][:count]


def dates_after(index: pd.DatetimeIndex, step: Any, count: int) -> pd.DatetimeIndex:
    """The ``count`` dates that follow the last of ``index``."""
    last = index[-1]
    if count > _TRIAL:
        # Refuse at once what a loop would take minutes to find out of range.
        trial = dates_after(index, step, _TRIAL)
        years = (trial[-1].year - last.year - 1) * count / _TRIAL
        if last.year + years > datetime.MAXYEAR:
            raise OverflowError
    if index.tz is None or _is_duration(step):
        return _range_after(last, step, count)
    wall = last.tz_localize(None)
    skipped = wall - (last - pd.Timedelta(1, "s")).tz_localize(None) > pd.Timedelta(1, "s")
    if skipped and len(index) > 1:
        # The last label may stand in for a time that the clock skipped, so count from before it.
        labels = dates_after(index[:-1], step, count + 1)
        if labels[0] == last:
            return labels[1:]
    walls = _range_after(wall, step, count)
    labels = walls.tz_localize(index.tz, ambiguous="NaT", nonexistent="NaT")
    if labels.hasnans:
        first = np.ones(count, dtype=bool)
        return walls.tz_localize(index.tz, ambiguous=first, nonexistent="shift_forward")
    return labels if isinstance(step, Schedule) else with_frequency(labels, step)


def with_frequency(labels: Any, step: offsets.BaseOffset) -> Any:
    """Dates or durations with ``step`` as their ``freq``, if pandas agrees that it is."""
    with suppress(ValueError):
        return type(labels)(labels, freq=step)
    return labels


def joined(first: pd.Index, second: pd.Index) -> pd.Index:
    """One index after another."""
    if getattr(first, "tz", None) is None or getattr(second, "tz", None) is None:
        return first.append(second)
    # To keep a frequency pandas steps from one to the other, and fails at a clock change.
    return pd.DatetimeIndex(first, freq=None).append(second.tz_convert(first.tz))


def first_break(index: pd.DatetimeIndex, step: Any) -> int | None:
    """The position of the last label before ``step`` first fails to give the next; or None."""
    for labels in (index[:_TRIAL], index) if len(index) > _TRIAL else (index,):
        try:
            expected = dates_after(labels[:1], step, len(labels) - 1)
        except OUT_OF_RANGE:
            return 0
        wrong = expected != labels[1:]
        if wrong.any() and not _is_duration(step):  # An hour that came twice may be either.
            wrong = expected.tz_localize(None) != labels[1:].tz_localize(None)
        if wrong.any():
            return int(wrong.argmax())
    return None


def _month_steps(days: pd.DatetimeIndex) -> Iterator[Any]:
    """Steps of one label every so many months."""
    months = np.diff(days.year * 12 + days.month)
    if months.min() > 0:
        count, weekday = int(most_common(months)), int(most_common(days.day_of_week))
        day = 31 if days.is_month_end.all() else int(most_common(days.day))
        # With the day named, the 30th comes back after a February.
        yield pd.DateOffset(months=count, day=day)
        yield from (offsets.BusinessMonthBegin(count), offsets.BusinessMonthEnd(count))
        yield offsets.LastWeekOfMonth(count, weekday=weekday)
        yield offsets.WeekOfMonth(count, week=min((day - 1) // 7, 3), weekday=weekday)


def _schedules(wall: pd.DatetimeIndex) -> Iterator[Schedule]:
    """For each kind of cycle, the slots that recur in it."""
    clock = (wall - wall.normalize()).to_numpy().astype("m8[ns]")
    for cycle, elapsed in (
        (offsets.Day(), 0),
        (offsets.BusinessDay(), 0),
        (offsets.Week(weekday=0), wall.day_of_week.to_numpy()),
        (offsets.MonthBegin(), wall.day.to_numpy() - 1),
    ):
        slots, counts = np.unique(clock + elapsed * _DAY, return_counts=True)
        slots = slots[counts > 1]
        if len(slots) > 1 and slots[-1] < 28 * _DAY:  # Every month must have every slot.
            yield Schedule(cycle, tuple(slots.astype("int64").tolist()))


def _candidates(index: pd.DatetimeIndex) -> Iterator[Any]:
    """The steps that these dates might have, the simplest first."""
    inferred = pd.DatetimeIndex(index, freq="infer").freq
    # pandas takes 15 July, 15 August and 15 September for a step of 31 days.
    if inferred is not None and not (isinstance(inferred, offsets.Day) and inferred.n > 1):
        yield inferred
    wall = index.tz_localize(None)
    days = wall.normalize()
    gap = pd.Timedelta(most_common((index[1:] - index[:-1]).to_numpy()))
    if days.is_unique:
        yield from _month_steps(days)
        yield offsets.Day(int(most_common((days[1:] - days[:-1]).days)))
        yield offsets.BusinessDay()
        if len(middle := days.day[(days.day > 1) & (days.day < 28)].unique()) == 1:
            yield offsets.SemiMonthBegin(day_of_month=int(middle[0]))
            yield offsets.SemiMonthEnd(day_of_month=int(middle[0]))
    yield to_offset(gap) if gap % pd.Timedelta(days=1) else offsets.Hour(24 * gap.days)
    yield from _schedules(wall)


def _hits(index: pd.DatetimeIndex, step: Any) -> int:
    """How many of the latest labels follow their predecessors by ``step``."""
    recent = index[-_TRIAL:]
    try:
        grid = joined(recent[:1], dates_after(recent[:1], step, 2 * len(recent)))
    except OUT_OF_RANGE:
        return 0
    places = grid.unique().get_indexer(recent)
    return int(((np.diff(places) == 1) & (places[:-1] >= 0)).sum())


def find_date_step(index: pd.DatetimeIndex, known: Any = None) -> tuple[Any, int | None]:
    """
    The step of increasing dates, ``known`` if that serves, and its `first_break`.

    If no step reproduces every label, it is the one that gives most of the latest.
    """
    if known is not None and first_break(index, known) is None:
        return known, None
    # Converting a time zone can leave a daily frequency on labels that no longer have it.
    freq = index.freq
    if freq and (index.tz is None or _is_duration(freq) or first_break(index, freq) is None):
        return freq, None
    if len(index) < 2:
        return offsets.Day(), None
    tried = []
    for step in _candidates(index):
        if first_break(index, step) is None:
            return step, None
        tried.append(step)
    step = max(tried, key=lambda step: _hits(index, step))
    return step, first_break(index, step)
