"""Splitting a long DataFrame into its series."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import pandas as pd

from ..exceptions import DataError
from .containers import as_pandas, is_unlabelled, numpy_backed
from .labels import date_columns


def split_panel(
    data: Any, by: Any, time: Any, columns: Collection[str] | None = None
) -> tuple[pd.Index, Iterator[tuple[Any, pd.DataFrame]]]:
    """The groups, and for each its own rows of ``columns``, on its time index."""
    data = as_pandas(data, "data")
    if not isinstance(data, pd.DataFrame):
        raise TypeError(f"The data must be a long table; got {type(data).__name__}.")
    if is_unlabelled(data.index):
        data = data.rename_axis(None)
    keys = by if isinstance(by, list) else [by]
    wanted = keys if time is None else [*keys, time]
    levels = [name for name in wanted if name in data.index.names and name not in data.columns]
    frame = (data.reset_index(levels) if levels else data).dropna(how="all")
    if absent := [name for name in wanted if name not in frame.columns]:
        raise DataError(f"The data have no column {absent[0]!r}; they have {list(frame.columns)}.")
    if frame.empty:
        raise DataError("The data have no rows. Check how they were read.")
    if (unnamed := frame[keys].isna().any(axis=1)).any():
        raise DataError(f"Row {unnamed.idxmax()} has no value for {by!r}. Fill it in, or drop it.")
    # An unnamed index of whole numbers counts the rows of the long frame, not time.
    counted = time is None and frame.index.name is None and frame.index.dtype.kind in "iu"
    counted = counted and frame.index.is_monotonic_increasing
    grouped = frame.groupby(keys if len(keys) > 1 else keys[0], observed=True)
    groups, numbers = grouped.size().index, grouped.ngroup()
    positions = numbers.groupby(numbers.to_numpy()).indices
    if time is not None:
        frame = frame.set_index(numpy_backed(frame[time]))
    if columns is not None:
        # Without a named time, columns of dates stay, to show whether the rows are in order.
        kept = {*columns, *(map(str, date_columns(frame.head(1))) if counted else ())}
        frame = frame.loc[:, [str(label) in kept for label in frame.columns]]

    def parts() -> Iterator[tuple[Any, pd.DataFrame]]:
        for number, group in enumerate(groups):
            rows = frame.take(positions[number])
            yield group, rows.reset_index(drop=True) if counted else rows

    return groups, parts()
