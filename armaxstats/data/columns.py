"""From whatever holds a user's numbers to float64 columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..exceptions import DataError

_LARGEST = 1e100


@dataclass(frozen=True)
class Table:
    """Columns as rows of ``values`` (k, n). ``names`` and ``index`` are None if not given."""

    values: Array
    names: list[str] | None
    index: pd.Index | None

    def take(self, rows: Any, index: pd.Index | None) -> Table:
        """Some of the rows, under new labels."""
        return Table(self.values[:, rows], self.names, index)


def label_text(label: Any) -> str:
    """A row's label as users would write it."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.strftime("%Y-%m-%d")
    return str(label)


def _row(index: pd.Index | None, position: int) -> str:
    return f"row {position if index is None else label_text(index[position])}"


def _parse(item: Any) -> float | None:
    """One cell of an object column: its value, NaN if it is empty, None if it is no number."""
    if item is None or item is pd.NA or item is pd.NaT:
        return np.nan
    if isinstance(item, (Real, np.bool_)):
        return float(item)
    text = str(item).strip().replace("\N{MINUS SIGN}", "-")
    try:
        return None if "_" in text else float(text) if text else np.nan
    except ValueError:
        return None


def to_float(column: Any, name: str, index: pd.Index | None) -> Array:
    """One column as float64, with NaN for what is missing. It may share the caller's memory."""
    kind = column.dtype.kind
    if kind in "cmM":
        what = "complex numbers" if kind == "c" else "dates or times"
        raise DataError(
            f"Column {name!r} holds {what}, not real numbers. Drop it, or if it labels the rows "
            "make it the index with set_index."
        )
    if kind in "biuf":
        if isinstance(column.dtype, np.dtype):
            values = np.asarray(column, dtype=float)
        else:
            values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        items = np.asarray(column, dtype=object)
        parsed = [_parse(item) for item in items]
        if None in parsed:
            position = parsed.index(None)
            raise DataError(
                f"Column {name!r} holds {str(items[position])!r} at {_row(index, position)}, "
                'which is not a number. Read the file with decimal="," (or thousands=, '
                "na_values=), strip units such as %, or code categories with from_formula."
            )
        values = np.array(parsed, dtype=float)
    size = max(np.fmax.reduce(values, initial=0.0), -np.fmin.reduce(values, initial=0.0))
    if size > _LARGEST:
        position = int(np.argmax(np.abs(values) > _LARGEST))
        cause = "an infinite value" if np.isinf(values[position]) else "a value beyond 1e100"
        raise DataError(
            f"Column {name!r} has {cause} at {_row(index, position)}. Correct it or rescale; "
            "in the output, a non-finite value can be marked as missing with NaN."
        )
    if 0 < size < 1 / _LARGEST:
        raise DataError(f"Column {name!r} is below 1e-100 everywhere. Rescale it.")
    return values


def as_frame(data: Any, role: str) -> Any:
    """A dict of columns, or a list of Series, as a DataFrame; anything else as it is."""
    if isinstance(data, (list, tuple)) and data and isinstance(data[0], pd.Series):
        return pd.concat(data, axis=1)
    if not isinstance(data, Mapping):
        return data
    try:
        return pd.DataFrame([data] if data and all(map(np.isscalar, data.values())) else data)
    except ValueError as error:
        raise DataError(f"The columns of {role} do not line up: {error}.") from error


def column_names(frame: pd.DataFrame, role: str) -> list[str]:
    """The labels of the columns as text, which must differ."""
    names = [str(label) for label in frame.columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise DataError(f"{role} has duplicate columns named {twice!r}. Rename or drop one.")
    return names


def read_table(data: Any, role: str) -> Table:
    """Copy a Series, DataFrame, dict, array or list into a ``Table``."""
    data = as_frame(data, role)
    if isinstance(data, pd.Series):
        names = None if data.name is None else [str(data.name)]
        values = to_float(data, names[0] if names else role, data.index)
        return Table(np.array([values]), names, data.index)
    if isinstance(data, pd.DataFrame):
        names = column_names(data, role)
        columns = [
            to_float(column, name, data.index) for name, (_, column) in zip(names, data.items())
        ]
        return Table(np.array(columns).reshape(len(names), len(data)), names, data.index)
    if data is None or isinstance(data, (str, bytes, set)):
        raise TypeError(
            f"{role} must be a Series, DataFrame, array or list of numbers; got "
            f"{type(data).__name__}. For a formula, use from_formula."
        )
    if np.ma.isMaskedArray(data):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise DataError(f"The rows of {role} have different lengths. Make it a table.") from error
    if array.dtype.names:
        return replace(read_table(pd.DataFrame(array), role), index=None)
    if array.ndim > 2:
        raise DataError(f"{role} has shape {array.shape}. Give it a row for each time.")
    array = array.T if array.ndim == 2 else array.reshape(1, -1)
    columns = [to_float(column, role, None) for column in array]
    return Table(np.array(columns).reshape(array.shape), None, None)
