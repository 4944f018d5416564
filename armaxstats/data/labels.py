"""Reading row labels as times, and putting rows in time order."""

from __future__ import annotations

import re
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..alerts import IndexWarning, warn
from ..core.linalg import Array
from ..exceptions import DataError
from .columns import label_text

_DATED = (pd.DatetimeIndex, pd.PeriodIndex)
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
# Separators are reduced to one space before these are tried.
_DAYS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d"),
)
_MONTHS = ("%Y %m", "%m %Y", "%b %Y", "%B %Y", "%Y %b", "%Y %B", "%YM%m")


def _attempt(text: pd.Index, layout: str, **options: Any) -> pd.DatetimeIndex | None:
    try:
        pd.to_datetime(text[:1], format=layout, **options)
        return pd.to_datetime(text, format=layout, **options)
    except (ValueError, OverflowError):
        return None


def _read_text(text: pd.Index) -> pd.Index | None:
    """Text as dates, periods or whole numbers, if there is exactly one way to read it."""
    text = text.str.strip()

    def every(pattern: str) -> bool:
        return bool(re.fullmatch(pattern, text[0]) and text.str.fullmatch(pattern).all())

    if every(r"-?\d{1,18}"):
        return read_labels(text.astype("int64"))
    if every(r"\d{4}[- ]?[Qq][1-4]") or every(r"[Qq][1-4][- ]?\d{4}"):
        packed = text.str.upper().str.replace(r"[- ]", "", regex=True)
        return pd.PeriodIndex(packed.str.replace(r"^(Q.)(.*)", r"\2\1", regex=True), freq="Q")
    if every(r"\d{4}-\d\d-\d\d([T ].*)?"):
        zones = text.str.extract(r"[T ].*?(Z|[+-]\d\d:?\d\d)$")[0].nunique()
        return _attempt(text, "ISO8601", utc=zones > 1)
    plain = text.str.replace(r"(?<!:\d\d)[-/.,\s]+|(?<=:\d\d)\s+", " ", regex=True).str.strip()
    for layout in _MONTHS:
        if (months := _attempt(plain, layout)) is not None:
            return months.to_period("M")
    layouts = (day + clock for day, clock in product(_DAYS, _CLOCKS))
    readings = [dates for layout in layouts if (dates := _attempt(plain, layout)) is not None]
    return readings[0] if readings and all(r.equals(readings[0]) for r in readings) else None


def _refuse_stray(text: pd.Index) -> None:
    """Refuse dates with a few other labels among them, such as a row of totals."""
    numbers = text.str.count(r"\d+").to_numpy()
    stray = numbers != np.median(numbers)
    if 0 < stray.mean() <= 0.1 and isinstance(_read_text(text[~stray]), _DATED):
        raise DataError(
            f"The index holds dates, but also {text[stray][0]!r}. Drop that row or correct its "
            "label, or convert the index with pandas.to_datetime."
        )


def _read_digits(index: pd.Index) -> pd.Index | None:
    """Whole numbers that all spell a month or a day, such as 202003 or 20200331."""
    low, high = index.min(), index.max()
    if low >= 1800_01_01 and high <= 2200_12_31:
        return _attempt(index.astype(str), "%Y%m%d")
    if low >= 1800_01 and high <= 2200_12 and ((index - 1) % 100 < 12).all():
        return pd.to_datetime(index.astype(str), format="%Y%m").to_period("M")
    return None


def read_labels(index: pd.Index) -> pd.Index:
    """The index as dates, periods, durations or numbers where it holds them; else as it is."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if isinstance(index, (pd.RangeIndex, pd.MultiIndex, *_DATED)) or not len(index):
        return index
    read: pd.Index | None = None
    kind = index.inferred_type
    if is_time(index):
        read = _read_digits(index) if kind == "integer" else None
    elif kind == "string":
        if (read := _read_text(index.astype(object))) is None:
            _refuse_stray(index.astype(object))
    elif kind in ("date", "datetime", "datetime64"):
        zones = {getattr(label, "tzinfo", None) for label in index}
        read = pd.to_datetime(list(index), utc=len(zones) > 1)
    elif kind in ("integer", "floating", "mixed-integer-float"):
        read = index.astype("int64" if kind == "integer" else float)
    return index if read is None else read.rename(index.name)


def is_time(index: pd.Index) -> bool:
    """Whether the labels have an order and a distance."""
    numbers = isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf"
    return numbers or isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex))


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


def _as_dates(values: pd.Series) -> pd.Index | None:
    try:
        labels = read_labels(pd.Index(values))
    except DataError:  # A column that is only mostly dates is no concern of ours.
        return None
    return labels if isinstance(labels, _DATED) else None


def check_date_columns(data: pd.DataFrame) -> None:
    """Warn if the rows are merely numbered, while every column of dates says they are misplaced."""
    misplaced = []
    for name, column in data.items() if is_row_count(data.index) else ():
        if column.dtype.kind in "OM" and len(values := column.dropna()) > 2:
            digits = len(re.findall(r"\d", str(values.iloc[0])))
            if digits >= 4 and (dates := _as_dates(values)) is not None:
                if dates.is_monotonic_increasing:
                    return
                misplaced.append(name)
    if misplaced:
        warn(
            f"The dates in column {misplaced[0]!r} are not in time order, and the rows are used "
            f"as they stand. If that column is the time, call set_index({misplaced[0]!r}).",
            IndexWarning,
        )


def time_order(index: pd.Index, empty: Any, role: str) -> tuple[Array | slice, pd.Index]:
    """
    The rows in time order, and their labels.

    ``empty()`` marks the rows without any value; those may lack a label and are dropped.
    Whole numbers below 1000 that are out of order are most often row numbers left over
    from sorting by a date column, so they are not sorted.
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
        if index.dtype.kind == "f" and (index % 1 == 0).all():
            index = index.astype("int64")
    index = read_labels(index)
    if not index.is_unique:
        raise DataError(
            f"The index of {role} has duplicate labels, first "
            f"{label_text(index[index.duplicated()][0])}. Keep one row for each time (for "
            "stacked series use fit_many), or call reset_index if the labels mean nothing."
        )
    if index.is_monotonic_increasing or not is_time(index):
        return rows, index
    if index.dtype.kind in "iu" and index.min() < 1000:
        return rows, index
    order = index.argsort()
    return (order if isinstance(rows, slice) else rows[order]), index[order]
