"""What row labels mean. That is decided once, for the sample, and holds for its new rows."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..exceptions import DataError, IndexWarning, warn
from . import date_text
from .containers import numpy_backed

DATED = (pd.DatetimeIndex, pd.PeriodIndex)

#: What whole numbers can be, beside dates in the layouts "%Y%m" and "%Y%m%d": the row numbers
#: of some file, which say nothing about time; times because the user said so; or years,
#: year-and-week codes and Unix times, which no one would mean as positions.
ROWS, TIMES, CALENDAR = "rows", "times", "calendar"

# Yearly records rarely start earlier or run later, while files often have this many rows.
_FIRST_YEAR, _LAST_YEAR = 1600, 2100
# Six or eight digits that all spell a month or a day are hardly an accident, so later years count.
_LAST_SPELT_YEAR = 2200
# No file has this many rows; Unix time passed it in 1973.
_UNIX_TIME = 10**8
# More stray labels than this share are no footer or slip, but a sign that these are no dates.
_STRAY_SHARE = 0.1


def label_text(label: Any) -> str:
    """A row's label as users would write it."""
    if isinstance(label, pd.Timestamp):
        wall = label.tz_localize(None)
        if wall == wall.normalize():
            return wall.date().isoformat()
    return str(label)


def is_time(index: pd.Index) -> bool:
    """Whether the labels have an order and a distance."""
    numbers = isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf"
    return numbers or isinstance(index, (*DATED, pd.TimedeltaIndex))


def kind_of(index: pd.Index) -> str:
    """The kind of the labels, in words. Labels of one kind can be compared."""
    if isinstance(index, pd.DatetimeIndex):
        return "dates" if index.tz is None else "dates with a time zone"
    if isinstance(index, pd.PeriodIndex):
        return f"periods of frequency {index.freqstr}"
    if isinstance(index, pd.TimedeltaIndex):
        return "durations"
    return "numbers" if is_time(index) else "text"


def is_row_count(index: pd.Index) -> bool:
    """Whether the labels are just 0, 1, 2, ..., as pandas gives to rows that have none."""
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def spells_dates(text: str) -> bool:
    """Whether one cell looks like a date, in whichever order its day and month are."""
    numeric = re.match(r"\d{1,4}([-/.])\d\d?\1\d\d(\d\d)?\b", text)
    return bool(numeric or date_text.find_layout(pd.Index([text], dtype=object)))


@dataclass(frozen=True)
class Reading:
    """
    The decisions about a set of labels. None means that the question has not come up.

    Attributes
    ----------
    declared : bool
        Whether the user named these labels as the times.
    level : int
        The level of a MultiIndex that holds the times; -1 if it takes all to name a row.
    layout : str
        How text spells dates; "" if it spells none, or does so in more than one way.
    numbers : str
        What whole numbers are: ``ROWS``, ``TIMES``, ``CALENDAR``, "%Y%m" or "%Y%m%d".
    wall_clock : bool
        Whether text with offsets from UTC names days, which go by the clock on the wall.
    offset : float
        The offset of those days in seconds, if it was the same for all of them.
    """

    declared: bool = False
    level: int | None = None
    layout: str | None = None
    numbers: str | None = None
    wall_clock: bool | None = None
    offset: float | None = None

    def read(self, index: pd.Index) -> tuple[pd.Index, Reading]:
        """The labels as times where they are times, and these decisions with any new ones."""
        if not len(index):
            return index, self
        if isinstance(index, pd.MultiIndex):
            level = _time_level(index) if self.level is None else self.level
            if not 0 <= level < index.nlevels:
                return index, replace(self, level=-1)
            return replace(self, level=level).read(index.get_level_values(level))
        if isinstance(index, pd.RangeIndex) and index.start == 0 and self.numbers in (None, ROWS):
            return index, replace(self, numbers=self.numbers or (TIMES if self.declared else ROWS))
        labels, reading = _typed(index), self
        if labels.inferred_type == "string" and self.layout != "":
            labels, reading = reading._read_text(labels)
        if labels.dtype.kind in "iu" or _whole_floats(labels):
            labels, reading = reading._read_numbers(labels)
        elif labels.dtype.kind == "f":
            reading = replace(reading, numbers=reading.numbers or TIMES)
        elif reading.wall_clock and getattr(labels, "tz", None) is not None:
            labels = labels.tz_localize(None).tz_localize(reading._zone())
        return (index if labels is index else labels.rename(index.name)), reading

    def _zone(self) -> datetime.timezone | None:
        seconds = self.offset
        return None if seconds is None else datetime.timezone(datetime.timedelta(seconds=seconds))

    def _read_text(self, labels: pd.Index) -> tuple[pd.Index, Reading]:
        text = labels.astype(object).str.strip().astype(object)
        if date_text.all_match(text, r"-?\d{1,18}"):
            return text.astype("int64"), self
        layout, dates = self.layout, date_text.parse(text, self.layout) if self.layout else None
        if dates is None:
            layout, dates = date_text.find_layout(text) or ("", None)
        if dates is None:
            _refuse_stray(text)
            return labels, replace(self, layout="")
        reading = replace(self, layout=layout)
        moments = date_text.instants(text) if layout == date_text.ISO else None
        if moments is None:
            return dates, reading
        offsets = (dates - moments.tz_localize(None)).total_seconds().unique()
        if reading.wall_clock is None:
            days = len(dates) > 1 and (dates - dates.normalize()).nunique() == 1
            shared = float(offsets[0]) if len(offsets) == 1 else None
            reading = replace(reading, wall_clock=bool(days), offset=shared)
        if reading.wall_clock:
            return dates.tz_localize(reading._zone()), reading
        return moments.tz_convert(reading._zone() or "UTC"), reading

    def _read_numbers(self, labels: pd.Index) -> tuple[pd.Index, Reading]:
        if self.numbers in (ROWS, TIMES, CALENDAR):
            return labels, self
        for layout in ("%Y%m%d", "%Y%m"):
            if (dates := _spelt_dates(labels, layout)) is not None:
                return dates, replace(self, numbers=layout)
        plain = TIMES if self.declared or labels.dtype.kind == "f" else ROWS
        return labels, replace(self, numbers=CALENDAR if _is_calendar(labels) else plain)

    def for_another_sample(self, own: pd.Index) -> Reading:
        """What carries over from the labels ``own`` to a sample that need not resemble them."""
        # Codes such as 202303, once seen to be no months, are none in another sample either.
        coded = own.dtype.kind in "iu" and len(own) and own.min() > 100 * _FIRST_YEAR
        return Reading(self.declared, None, self.layout or None, self.numbers if coded else None)


def _typed(index: pd.Index) -> pd.Index:
    """The labels in numpy's and pandas' own types, whatever container they came in."""
    if is_time(index):
        return index
    if isinstance(index, pd.CategoricalIndex):
        return _typed(pd.Index(index.astype(index.categories.dtype)))
    if not isinstance(index.dtype, (np.dtype, pd.StringDtype, pd.IntervalDtype)):
        index = pd.Index(numpy_backed(index.to_series()))
    kind = index.inferred_type if index.dtype == object else ""
    if kind in ("date", "datetime", "datetime64"):
        if len({str(getattr(label, "tzinfo", None)) for label in index}) > 1:
            return pd.Index([label.isoformat() for label in index], dtype=object)
        return pd.to_datetime(list(index))
    if kind in ("period", "timedelta"):
        return pd.Index(list(index))
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        return index.astype("int64" if kind == "integer" else float)
    return index


def _whole_floats(labels: pd.Index) -> bool:
    return labels.dtype.kind == "f" and labels[-1] % 1 == 0 and bool((labels % 1 == 0).all())


def _spelt_dates(labels: pd.Index, layout: str) -> pd.Index | None:
    """Whole numbers that all spell a month or a day, such as 202003 or 20200331."""
    per_year = 10_000 if layout == "%Y%m%d" else 100
    if not _FIRST_YEAR <= labels.min() // per_year <= labels.max() // per_year <= _LAST_SPELT_YEAR:
        return None
    dates = date_text.to_dates(labels.astype("int64").astype(str), layout)
    return dates.to_period("M") if dates is not None and layout == "%Y%m" else dates


def _is_calendar(labels: pd.Index) -> bool:
    """Whether whole numbers are plausibly years, years with week numbers, or Unix times."""
    low, high = labels.min(), labels.max()
    if _FIRST_YEAR <= low <= high <= _LAST_YEAR or low >= _UNIX_TIME:
        return True
    if re.fullmatch("years?", str(labels.name), re.IGNORECASE):
        return bool(low > len(labels))
    several_years = _FIRST_YEAR <= low // 100 < high // 100 <= _LAST_YEAR
    return bool(several_years and ((labels - 1) % 100 < 53).all())


def _time_level(index: pd.MultiIndex) -> int:
    """The level with the times, if the others only name one group of a panel; else -1."""
    varying = [level for level, codes in enumerate(index.codes) if (codes != codes[0]).any()]
    if len(varying) != 1:
        return -1
    found = [Reading().read(index.get_level_values(level)) for level in range(index.nlevels)]
    labels, reading = found.pop(varying[0])
    # Beside one year, days numbered from 1 would start again in the next.
    within_a_year = reading.numbers == ROWS and any(
        is_time(i) and r.numbers != ROWS for i, r in found
    )
    return varying[0] if is_time(labels) and not within_a_year else -1


def _refuse_stray(text: pd.Index) -> None:
    """Refuse dates with a few other labels among them, such as a row of totals."""
    numbers = text.str.count(r"\d+").to_numpy()
    stray = numbers != np.median(numbers)
    if 0 < stray.mean() <= _STRAY_SHARE and date_text.find_layout(text[~stray]):
        raise DataError(
            f"The index holds dates, but also {text[stray][0]!r}. Drop that row or correct its "
            "label, or convert the index with pandas.to_datetime."
        )


def date_columns(data: pd.DataFrame) -> dict[Any, pd.Index]:
    """The columns that hold dates, as values or as text, each without its missing values."""
    found = {}
    for name, column in data.items():
        if column.dtype.kind in "OMU" and len(values := column.dropna()):
            if len(re.findall(r"\d", str(values.iloc[0]))) < len("2020"):
                continue
            try:
                labels = Reading().read(pd.Index(values))[0]
            except DataError:  # A column that is only mostly dates is no concern of ours.
                continue
            if isinstance(labels, DATED):
                found[name] = labels
    return found


def check_date_columns(data: pd.DataFrame) -> None:
    """Warn if the rows are merely numbered, while every column of dates says they are misplaced."""
    index = data.index
    if len(data) < 2 or index.dtype.kind not in "iu" or not index.is_monotonic_increasing:
        return
    columns = date_columns(data) if Reading().read(index)[1].numbers == ROWS else {}
    if columns and not any(dates.is_monotonic_increasing for dates in columns.values()):
        name = next(iter(columns))
        warn(
            f"The dates in column {name!r} are not in time order, and the rows are used as they "
            f"stand. If that column is the time, call set_index({name!r}), or pass time={name!r} "
            "to from_formula.",
            IndexWarning,
        )


def time_order(
    index: pd.Index, empty: Callable[[], Array | np.bool_], role: str, reading: Reading
) -> tuple[Array | slice, pd.Index, Reading]:
    """
    The rows in time order, their labels, and how those were read.

    ``empty()`` marks the rows without any value; those may lack a label and are dropped.
    Row numbers are not sorted: out of order, they are left over from sorting by a date column.
    """
    rows: Array | slice = slice(None)
    if not isinstance(index, (pd.MultiIndex, pd.RangeIndex)) and index.hasnans:
        unlabelled = np.asarray(index.isna())
        if (orphans := unlabelled & ~empty()).any():
            raise DataError(
                f"Row {orphans.argmax()} of {role} has values but no label in the index. "
                "Give it its date, or drop it."
            )
        rows, index = (~unlabelled).nonzero()[0], index[~unlabelled]
        if len(index) and _whole_floats(index):
            index = index.astype("int64")
    index, reading = reading.read(index)
    if not index.is_unique:
        raise DataError(
            f"The index of {role} has duplicate labels, first "
            f"{label_text(index[index.duplicated()][0])}. Keep one row for each time (for "
            "stacked series use fit_many), or call reset_index if the labels mean nothing."
        )
    if index.is_monotonic_increasing or not is_time(index):
        return rows, index, reading
    if reading.numbers == ROWS and index.dtype.kind in "iu":
        return rows, index, reading
    order = index.argsort()
    return (order if isinstance(rows, slice) else rows[order]), index[order], reading
