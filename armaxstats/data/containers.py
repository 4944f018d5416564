"""Tables of any library as pandas objects with numpy's types."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import DataError
from ..tools.optional import require

#: The name of the index of rows that came with no labels, which therefore pair by position.
UNLABELLED = "<unlabelled>"

#: The libraries whose tables narwhals reads.
_THROUGH_NARWHALS = {"polars", "pyarrow", "narwhals", "modin", "cudf", "duckdb", "_duckdb", "ibis"}


def is_unlabelled(index: pd.Index) -> bool:
    """Whether the rows came from a container that has no index."""
    return isinstance(index.name, str) and index.name == UNLABELLED


def _library(data: Any) -> str:
    """The package of the data's class, or of a base class, if it is one that needs converting."""
    packages = (kind.__module__.partition(".")[0] for kind in type(data).__mro__)
    return next((name for name in packages if name in _THROUGH_NARWHALS or name == "xarray"), "")


def as_pandas(data: Any, role: str) -> Any:
    """Any table or labelled column as a DataFrame or a Series; arrays and lists as they are."""
    if library := _library(data):
        return _from_xarray(data, role) if library == "xarray" else _from_narwhals(data, role)
    first = data[0] if isinstance(data, (list, tuple)) and data else None
    if isinstance(first, pd.Series) or _library(first):
        return pd.concat([as_pandas(column, role) for column in data], axis=1)
    if not isinstance(data, Mapping):
        return data
    columns = {
        name: as_pandas(item, role) if _library(item) else item for name, item in data.items()
    }
    bare = [k for k, v in columns.items() if isinstance(v, pd.Series) and is_unlabelled(v.index)]
    columns |= {name: columns[name].array for name in bare}
    try:
        frame = pd.DataFrame([data] if data and all(map(np.isscalar, data.values())) else columns)
    except ValueError as error:
        raise DataError(f"The columns of {role} do not line up: {error}.") from error
    return frame.rename_axis(UNLABELLED) if bare and len(bare) == len(columns) else frame


def _from_narwhals(data: Any, role: str) -> pd.DataFrame | pd.Series:
    nw = require("narwhals", "tables")
    if _library(data) == "pyarrow":
        arrow = require("pyarrow", "tables")
        if isinstance(data, (arrow.Table, arrow.RecordBatch)):
            data = arrow.table(data)
            # A table that was made from a DataFrame remembers which columns were its index.
            kept = (data.schema.pandas_metadata or {}).get("index_columns", ())
            if kept and all(name in data.column_names for name in kept):
                return data.to_pandas()
        elif isinstance(data, arrow.Array):
            data = arrow.chunked_array([data])
    table = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, (nw.DataFrame, nw.Series)):
        raise TypeError(f"{role} must be a table or a column; got {type(data).__name__}.")
    if isinstance(native := table.to_native(), (pd.DataFrame, pd.Series)):
        return native
    if table.implementation.is_pandas_like():
        return table.to_pandas()
    index = pd.RangeIndex(len(table), name=UNLABELLED)
    if isinstance(table, nw.Series):
        return pd.Series(_values(table, nw), index, name=table.name or None)
    return pd.DataFrame({name: _values(table[name], nw) for name in table.columns}, index)


def _values(column: Any, nw: Any) -> Any:
    """A narwhals column's values. Its own ``to_pandas`` would need pyarrow for polars."""
    dtype = column.dtype
    if dtype == nw.Enum:
        return pd.Categorical(column.to_list(), dtype.categories)
    if dtype == nw.Categorical:
        # Arrow keeps the order of the levels. That of polars is an accident of what it has seen.
        arrow = column.implementation.is_pyarrow()
        return column.to_pandas().array if arrow else pd.Categorical(column.to_list())
    if dtype == nw.Datetime and dtype.time_zone:
        instants = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(instants, tz="UTC").tz_convert(dtype.time_zone).array
    if dtype == nw.Date:
        return column.cast(nw.Datetime("us")).to_numpy()
    return (column.cast(nw.Float64) if dtype == nw.Decimal else column).to_numpy()


def _from_xarray(data: Any, role: str) -> pd.DataFrame | pd.Series:
    times = [
        name
        for name, values in data.coords.items()
        if values.ndim == 1 and (values.dtype.kind in "mM" or name == "time")
    ]
    if times and not set(times) & set(data.dims):
        data = data.swap_dims({data[times[0]].dims[0]: times[0]})
    axis = next((name for name in (*times, "time", *data.dims) if name in data.dims), None)
    if axis is None:
        raise DataError(f"{role} has no dimension of time. Select a range of times, not one.")
    # Other coordinates, such as the latitude of the chosen cell, are no inputs.
    data = data.reset_coords(drop=True)
    if hasattr(data, "data_vars"):
        table = data.to_dataframe()
    else:
        data = data.squeeze([d for d in data.dims if d != axis and data.sizes[d] == 1], drop=True)
        if data.ndim > 2:
            raise DataError(f"{role} has the dimensions {data.dims}. Select all but two with sel.")
        table = data.transpose(axis, ...).to_pandas()
    return (
        table if axis in data.coords or table.index.nlevels > 1 else table.rename_axis(UNLABELLED)
    )


def numpy_backed(column: pd.Series) -> pd.Series:
    """A column of one of pandas' nullable or Arrow types in the numpy type that means the same."""
    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype):
        values = require("pyarrow", "tables").table({"values": column.array})
        plain = values.to_pandas(date_as_object=False, ignore_metadata=True)["values"]
        column = plain.set_axis(column.index).rename(column.name)
    elif isinstance(dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    elif dtype.kind in "biuf" and not isinstance(dtype, np.dtype):
        column = column.astype(float if column.hasnans else dtype.numpy_dtype)
    if isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object).where(column.notna(), None)
    return column


def indexed_by(frame: pd.DataFrame, time: Any) -> pd.DataFrame:
    """The frame with the column or index level ``time`` as its index. The column stays."""
    if time in frame.columns and time not in frame.index.names:
        return frame.set_axis(pd.Index(numpy_backed(frame[time]), name=time))
    if time not in frame.index.names:
        raise DataError(f"time={time!r} is no column of the data; they have {list(frame.columns)}.")
    return frame.set_axis(frame.index.get_level_values(time))
