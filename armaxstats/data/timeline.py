"""The time axis of a sample: its step, its continuation, and positions on it."""

from __future__ import annotations

import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ..alerts import IndexWarning, warn
from ..exceptions import DataError, SpecificationError, check_count
from .columns import label_text
from .labels import is_time, kind_of, read_labels

MAX_STEPS = 10**7


def _most_common(steps: Any) -> Any:
    values, counts = np.unique(steps, return_counts=True)
    return values[counts.argmax()]


def _date_step(index: pd.DatetimeIndex) -> Any:
    """The likeliest step of dates that pandas finds no frequency for."""
    local = index.tz_localize(None)
    if (local - local.normalize()).nunique() > 1:
        return to_offset(pd.Timedelta(_most_common(index[1:] - index[:-1])))
    months = np.diff(local.year * 12 + local.month)
    if months.min() > 0:
        count = int(_most_common(months))
        for anchored in (pd.offsets.MonthBegin(count), pd.offsets.MonthEnd(count)):
            if all(anchored.is_on_offset(date) for date in local):
                return anchored
        if local.day.nunique() == 1 or _most_common(np.diff(local)) > pd.Timedelta(days=28):
            return pd.DateOffset(months=count)
    days = int(_most_common((local[1:] - local[:-1]).days))
    if days == 1 and (local.day_of_week < 5).all() and (local[-1] - local[0]).days > 6:
        return pd.offsets.BusinessDay()
    return pd.offsets.Day(days) if index.tz is None else pd.DateOffset(days=days)


def _find_step(index: pd.Index) -> tuple[Any, bool]:
    """The step between labels, and whether it is known to hold everywhere."""
    if isinstance(index, pd.RangeIndex):
        return index.step, True
    if isinstance(index, (pd.DatetimeIndex, pd.TimedeltaIndex)):
        freq = index.freq or type(index)(index, freq="infer").freq
        if freq is not None:
            return freq, True
        if len(index) < 2:
            return pd.offsets.Day(), True
        if isinstance(index, pd.DatetimeIndex):
            return _date_step(index), False
        return to_offset(pd.Timedelta(_most_common(index[1:] - index[:-1]))), False
    if len(index) < 2:
        return 1, True
    if isinstance(index, pd.PeriodIndex):
        return max(int(_most_common(np.diff(index.asi8))) // index.freq.n, 1), False
    steps = np.diff(index.to_numpy())
    if index.dtype.kind != "f":
        return int(_most_common(steps)), False
    typical = np.median(steps)
    return float(steps[np.abs(steps - typical) <= 0.5 * typical].mean()), False


class Timeline:
    """
    Labels of consecutive samples.

    ``step`` is None for labels that are no times; forecasts are then labelled by position.
    ``regular`` is False if there are holes. ``dropped`` rows came before ``index``.
    """

    def __init__(self, index: pd.Index, step: Any, regular: bool, dropped: int = 0) -> None:
        self.index, self.step, self.regular, self.dropped = index, step, regular, dropped

    @classmethod
    def read(cls, index: pd.Index, quiet: bool = False, like: Timeline | None = None) -> Timeline:
        """Find the step of labels in time order, that of ``like`` if it fits; warn if none does."""
        dated = like is not None and isinstance(like.step, pd.offsets.BaseOffset)
        if like is not None and dated and kind_of(index) == kind_of(like.index):
            start = cls(index[:1], like.step, True)
            if (start.future(len(index) - 1) == index[1:]).all():
                return cls(index, like.step, True)
        if quiet:
            return cls(index, _find_step(index)[0] if is_time(index) else None, False)
        if not is_time(index) or not index.is_monotonic_increasing:
            cause = (
                "are whole numbers out of order; call sort_index if they are times, or "
                "reset_index if they are not"
                if is_time(index)
                else "cannot be read as dates in just one way (day-first or month-first?); to "
                "use dates, convert them with pandas.to_datetime(..., format=...)"
            )
            warn(
                f"The rows stay in the order given. Their labels, such as {str(index[0])!r}, "
                f"{cause}.",
                IndexWarning,
            )
            return cls(index, None, False)
        step, certain = _find_step(index)
        if not certain:
            if index.dtype.kind == "f":
                holes = np.abs(np.diff(index.to_numpy()) - step) > 0.05 * step
            else:
                holes = np.asarray(index[:-1] + step != index[1:])
            if holes.any():
                before, after = index[holes.argmax() : holes.argmax() + 2]
                warn(
                    f"The index has holes or uneven steps, first between {label_text(before)} and "
                    f"{label_text(after)}. Rows count as consecutive samples. To treat the holes "
                    "as missing outputs, put the data on a regular index with asfreq or reindex.",
                    IndexWarning,
                )
                return cls(index, step, False)
        return cls(index, step, True)

    def __len__(self) -> int:
        return self.dropped + len(self.index)

    def tail(self, rows: int) -> Timeline:
        """The same timeline with only its last labels kept."""
        index = self.index[max(len(self.index) - max(rows, 1), 0) :]
        return Timeline(index, self.step, self.regular, len(self) - len(index))

    def future(self, steps: int) -> pd.Index:
        """The labels of the next ``steps`` rows."""
        index, step = self.index, self.step
        if step is None:
            return pd.RangeIndex(len(self), len(self) + steps)
        last = index[-1]
        try:
            if isinstance(index, pd.DatetimeIndex):
                # Counting from the last label keeps the wall-clock time over a clock change.
                labels = pd.date_range(last, periods=steps + 1, freq=step, unit=index.unit)
                labels = labels[int(labels[0] == last) :][:steps]
            elif isinstance(index, pd.TimedeltaIndex):
                labels = pd.timedelta_range(last + step, periods=steps, freq=step, unit=index.unit)
            elif isinstance(index, pd.PeriodIndex):
                labels = pd.period_range(last, periods=steps * step + 1)[step::step]
            elif index.dtype.kind == "f":
                labels = pd.Index(last + step * np.arange(1, steps + 1))
            else:
                labels = pd.RangeIndex(last + step, last + step * (steps + 1), step)
        except (OverflowError, pd.errors.OutOfBoundsDatetime) as error:
            raise DataError(
                f"{steps} steps after {label_text(last)} is beyond the dates that pandas can "
                "hold. Ask for fewer steps, or use a PeriodIndex."
            ) from error
        return labels.rename(index.name)

    def extended(self, labels: pd.Index) -> Timeline:
        """The timeline with more rows."""
        index = self.index.append(labels) if len(labels) else self.index
        named = index.nlevels == self.index.nlevels
        return Timeline(
            index.set_names(self.index.names) if named else index,
            self.step,
            self.regular,
            self.dropped,
        )

    def labels(self, start: int, stop: int, ahead: pd.Index | None = None) -> pd.Index:
        """The labels at positions start..stop − 1; ``ahead`` labels those past the sample."""
        inside = self.index[max(start - self.dropped, 0) : max(stop - self.dropped, 0)]
        if stop <= len(self):
            return inside
        ahead = self.future(stop - len(self)) if ahead is None else ahead
        ahead = ahead[max(start - len(self), 0) : stop - len(self)]
        return inside.append(ahead) if len(inside) else ahead

    def reaching(self, label: Any) -> pd.Index:
        """The labels after the sample, up to the first that is not before ``label``."""
        steps = 64
        while (labels := self.future(steps))[-1] < label:
            steps = check_count(4 * steps, f"The number of steps to {label}", 0, 4 * MAX_STEPS)
        return labels[: labels.searchsorted(label) + 1]

    def position(self, key: Any, name: str, last: bool = False, skip: int = 0) -> int:
        """
        The position of an int, or of a label in or after the sample.

        A partial date such as "2020" means its first row, or with ``last`` its last. An
        int is a position after the first ``skip`` rows, unless the labels are years or other
        ints above all positions.
        """
        index = self.index
        if isinstance(key, Integral) and isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
            key = (
                key if int(key) <= len(self) else read_labels(pd.Index([key]))[0]
            )  # Such as 202003.
        if isinstance(key, Integral) and not isinstance(key, bool):
            whole = index.dtype.kind in "iu" and self.step is not None
            origin = index[0] - self.dropped * self.step if whole else 0
            if not (origin >= max(len(self), 1000) and int(key) >= origin):
                position = int(key) + (len(self) if int(key) < 0 else skip)
                return check_count(position, f"The position {name}", 0, len(self) + MAX_STEPS)
        if self.step is None:
            found = index.get_indexer([key])
            low, high = (found[0], found[0] + 1) if found[0] >= 0 else (0, 0)
        else:
            early, late = self._bounds(key, name)
            if late > index[-1]:
                index = index.append(self.reaching(late))
            low, high = index.searchsorted(early), index.searchsorted(late, side="right")
        if low == high:
            raise SpecificationError(
                f"{name}={key!r} is not a label of the sample or of its continuation. Give a "
                f"position, or a label such as {label_text(self.index[-1])!r}."
            )
        return self.dropped + int(high - 1 if last else low)

    def _bounds(self, key: Any, name: str) -> tuple[Any, Any]:
        """The earliest and the latest label that ``key`` stands for."""
        index = self.index
        try:
            if isinstance(key, str) and re.match(r"\d\d?[-/.]\d\d?[-/.]\d", key):
                key = read_labels(pd.Index([key]))[0]
                if isinstance(key, str):
                    raise ValueError(
                        "it reads both day-first and month-first; write year-month-day"
                    )
            if isinstance(index, pd.TimedeltaIndex):
                return pd.Timedelta(key), pd.Timedelta(key)
            if isinstance(index, pd.PeriodIndex):
                span = pd.Period(key, None if isinstance(key, (str, pd.Period)) else index.freq)
                return span.asfreq(index.freq, "start"), span.asfreq(index.freq, "end")
            if not isinstance(index, pd.DatetimeIndex):
                return float(key) - 1e-3 * self.step, float(key) + 1e-3 * self.step
            early = late = key.to_timestamp() if isinstance(key, pd.Period) else pd.Timestamp(key)
            if early.tz is None and isinstance(key, (str, pd.Period)):
                late = max((pd.Period(key) + 1).start_time - pd.Timedelta(seconds=1), early)
            if early.tz is None:
                early, late = early.tz_localize(index.tz), late.tz_localize(index.tz)
            elif index.tz is None:
                raise ValueError("it has a time zone and the index has none")
            return early.as_unit(index.unit), late.as_unit(index.unit)
        except (ValueError, TypeError) as error:
            raise SpecificationError(
                f"{name}={key!r} is neither a position nor a label like those of the index, "
                f"such as {label_text(index[-1])!r}: {error}."
            ) from error
