"""
Values as plain data, which JSON can hold, and back.

This one code serves for row labels, calendars, categories and a formula's constants. A value
gets a plain form only if it is exactly of a known type and comes back from that form the same.
Any other stays *live*: it can pass between processes, but a file that would need it is refused.
"""

from __future__ import annotations

import base64
import datetime
import decimal
import fractions
import importlib
import re
import sys
from collections.abc import Callable, Iterator
from functools import reduce
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from dateutil.relativedelta import weekday

from ..core.linalg import Array
from ..exceptions import DataError
from .calendars import Schedule, with_frequency

# Longer arrays are written in binary, which is many times faster than text but not readable.
_READABLE = 10_000
# Programs that take every JSON number for a float round whole numbers beyond this.
_EXACT = 2**53


class _NoPlainForm(Exception):
    """A value, or a part of it, cannot be written as plain data."""


def pack_array(array: Array) -> dict[str, Any]:
    """An array of floats or of whole numbers."""
    whole = array.dtype.kind != "f"
    packed: dict[str, Any] = {"shape": list(array.shape)} | ({"whole": True} if whole else {})
    flat = array.astype("<i8" if whole else "<f8", copy=False).ravel()
    if flat.size > _READABLE or (np.abs(flat.astype(float)) > (_EXACT if whole else 1e308)).any():
        return {**packed, "base64": base64.b64encode(flat.tobytes()).decode()}
    return {**packed, "values": [None if value != value else value for value in flat.tolist()]}


def unpack_array(packed: dict[str, Any]) -> Array:
    """The reverse of ``pack_array``."""
    dtype = "<i8" if packed.get("whole") else "<f8"
    if "base64" in packed:
        flat = np.frombuffer(base64.b64decode(packed["base64"]), dtype).copy()
    else:
        flat = np.array(packed["values"], dtype)
    return flat.reshape(packed["shape"])


def _pack_counts(counts: Array) -> Any:
    """Whole numbers; evenly spaced ones, as most labels are, take three."""
    step = int(counts[1]) - int(counts[0]) if len(counts) > 2 else 0
    if step and (np.diff(counts) == step).all():
        return encode(range(int(counts[0]), int(counts[-1]) + step, step))
    return {"numbers": pack_array(counts)}


def _counts(values: range | Array | list[int]) -> Array:
    if isinstance(values, range):
        return values.start + values.step * np.arange(len(values), dtype="int64")
    return np.array(values, dtype="int64")


def _zone(tz: Any) -> str | float | None:
    """A time zone's name, or its offset in seconds if that never changes."""
    if tz is None:
        return None
    name = getattr(tz, "key", None) or getattr(tz, "zone", None)
    if name is None and "zoneinfo/" in getattr(tz, "_filename", ""):
        name = tz._filename.rpartition("zoneinfo/")[2]
    offsets = {pd.Timestamp(2020, month, 1).tz_localize(tz).utcoffset() for month in (1, 7)}
    if name is None and len(offsets) > 1:
        raise _NoPlainForm
    return name or offsets.pop().total_seconds()


def pack_index(index: pd.Index) -> dict[str, Any]:
    """An index, without its frequency."""
    packed: dict[str, Any]
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        packed = {"kind": "levels", "values": [pack_index(level) for level in levels]}
    elif isinstance(index, pd.RangeIndex):
        packed = {"kind": "range", "values": [index.start, index.stop, index.step]}
    elif isinstance(index, pd.PeriodIndex):
        packed = {"kind": "period", "values": _pack_counts(index.asi8), "freq": index.freqstr}
    elif isinstance(index, (pd.DatetimeIndex, pd.TimedeltaIndex)):
        packed = {
            "kind": "date" if isinstance(index, pd.DatetimeIndex) else "duration",
            "values": _pack_counts(index.asi8),
            "unit": index.unit,
            "zone": _zone(getattr(index, "tz", None)),
        }
    elif isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        packed = {"kind": "number", "values": {"numbers": pack_array(index.to_numpy())}}
    else:
        packed = {"kind": "text", "values": _encode(index.tolist())}
    return {**packed, "name": _encode(index.name)}


def unpack_index(packed: dict[str, Any]) -> pd.Index:
    """The reverse of ``pack_index``."""
    kind, name = packed["kind"], decode(packed["name"])
    if kind == "levels":
        return pd.MultiIndex.from_arrays([unpack_index(level) for level in packed["values"]])
    values = decode(packed["values"])
    if kind == "range":
        return pd.RangeIndex(*values, name=name)
    if kind == "period":
        return pd.PeriodIndex.from_ordinals(_counts(values), freq=packed["freq"], name=name)
    if kind in ("number", "text"):
        return pd.Index(values, name=name, tupleize_cols=False)
    code, zone = {"date": "M8", "duration": "m8"}[kind], packed["zone"]
    index = pd.Index(_counts(values).view(f"{code}[{packed['unit']}]"), name=name)
    if zone is None:
        return index
    zone = zone if isinstance(zone, str) else datetime.timezone(datetime.timedelta(seconds=zone))
    return index.tz_localize("UTC").tz_convert(zone)


def _offset_parts(offset: Any) -> list[Any]:
    options = dict(offset.kwds)
    if "calendar" in options:
        # The calendar is what counts: holidays beside it are ignored.
        options = {k: v for k, v in options.items() if k != "holidays"}
    parts: list[Any] = [type(offset).__name__, offset.n, offset.normalize, options]
    if getattr(pd.offsets, parts[0], None) is not type(offset):
        raise _NoPlainForm
    # Offsets that compare equal can differ in their calendars, so compare what they do.
    copy, probes = (
        _offset(*decode(_encode(parts))),
        pd.date_range("2019-12-20", periods=9, freq="3D"),
    )
    if any(date + copy != date + offset for date in probes):
        raise _NoPlainForm
    return parts


def _offset(name: str, n: int, normalize: bool, options: dict[str, Any]) -> Any:
    kind = getattr(pd.offsets, name)
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise TypeError(f"{name} is no frequency")
    if "calendar" in options:
        calendar = options["calendar"]
        mask = options.get("weekmask") or calendar.weekmask.tolist()
        options = {**options, "weekmask": mask, "holidays": tuple(calendar.holidays)}
    return kind(n, normalize=normalize, **options)


def _array_parts(array: Array) -> list[Any]:
    if array.dtype.kind in "mM":
        return [array.dtype.str, array.shape, _Packed(_pack_counts(array.view("int64").ravel()))]
    if array.dtype.kind in "bif" or (array.dtype.kind == "u" and array.max(initial=0) < _EXACT):
        dtype = array.dtype if array.dtype.itemsize <= 8 else np.dtype(float)
        return [dtype.str, array.shape, _Packed({"numbers": pack_array(array.ravel())})]
    if array.dtype.kind not in "OU":
        raise _NoPlainForm
    return [array.dtype.str, array.shape, array.ravel().tolist()]


def _array(dtype: str, shape: tuple[int, ...], values: Any) -> Array:
    if np.dtype(dtype).kind in "mM":
        return _counts(values).view(dtype).reshape(shape)
    array = np.empty(len(values), dtype)
    array[:] = values if np.dtype(dtype).kind != "O" else np.fromiter(values, object, len(values))
    return array.reshape(shape)


def _naive(value: datetime.time) -> list[str]:
    if value.tzinfo is not None:
        raise _NoPlainForm
    return [value.isoformat()]


def _categories(column: Any) -> list[Any]:
    return [column.codes, column.categories, column.ordered]


def _column_parts(column: pd.Series) -> list[Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return [column.array, None]
    if isinstance(column.array, (pd.arrays.DatetimeArray, pd.arrays.PeriodArray)):
        return [pd.Index(column), None]
    return [column.to_numpy(), str(column.dtype)]


def _index_parts(index: pd.Index) -> list[Any]:
    return [index, None if isinstance(index, pd.PeriodIndex) else getattr(index, "freq", None)]


def _index(index: pd.Index, freq: Any) -> pd.Index:
    return index if freq is None else with_frequency(index, freq)


def _frame_parts(frame: pd.DataFrame) -> list[Any]:
    return [_index_parts(frame.index), frame.columns, *(_column_parts(c) for _, c in frame.items())]


def _frame(index: list[Any], labels: pd.Index, *columns: list[Any]) -> pd.DataFrame:
    series = {j: pd.Series(values, dtype=dtype) for j, (values, dtype) in enumerate(columns)}
    frame = pd.DataFrame(series, pd.RangeIndex(len(index[0])))
    return frame.set_axis(_index(*index)).set_axis(labels, axis=1)


class _Packed:
    """A part that is plain already."""

    def __init__(self, data: Any) -> None:
        self.data = data


#: For each tag: the exact type, the parts of such a value, and the value from those parts.
_KINDS: dict[str, tuple[Any, Callable[[Any], Any], Callable[..., Any]]] = {
    "tuple": (tuple, list, lambda *items: items),
    "set": (set, list, lambda *items: set(items)),
    "frozenset": (frozenset, list, lambda *items: frozenset(items)),
    "dict": (dict, lambda value: [*map(list, value.items())], lambda *pairs: dict(pairs)),
    "range": (range, lambda value: [value.start, value.stop, value.step], range),
    "slice": (slice, lambda value: [value.start, value.stop, value.step], slice),
    "complex": (complex, lambda value: [value.real, value.imag], complex),
    "decimal": (decimal.Decimal, lambda value: [str(value)], decimal.Decimal),
    "fraction": (fractions.Fraction, lambda value: [str(value)], fractions.Fraction),
    "pattern": (re.Pattern, lambda value: [value.pattern, value.flags], re.compile),
    "date": (datetime.date, lambda value: [value.isoformat()], datetime.date.fromisoformat),
    "time": (datetime.time, _naive, datetime.time.fromisoformat),
    "datetime": (datetime.datetime, lambda v: [pd.Timestamp(v)], lambda v: v.to_pydatetime()),
    "timedelta": (
        datetime.timedelta,
        lambda v: [v.days, v.seconds, v.microseconds],
        datetime.timedelta,
    ),
    "weekday": (weekday, lambda value: [value.weekday, value.n], weekday),
    "ndarray": (np.ndarray, _array_parts, _array),
    "busdays": (np.busdaycalendar, lambda v: [v.weekmask.tolist(), v.holidays], np.busdaycalendar),
    "interval": (pd.Interval, lambda value: [value.left, value.right, value.closed], pd.Interval),
    "categorical": (pd.Categorical, _categories, pd.Categorical.from_codes),
    "na": (type(pd.NA), lambda _: [], lambda: pd.NA),
    "series": (
        pd.Series,
        lambda v: [_column_parts(v), _index_parts(v.index), v.name],
        lambda v, index, name: pd.Series(v[0], dtype=v[1], name=name).set_axis(_index(*index)),
    ),
    "frame": (pd.DataFrame, _frame_parts, _frame),
    "schedule": (
        Schedule,
        lambda v: [v.cycle, np.array(v.slots)],
        lambda c, s: Schedule(c, tuple(s.tolist())),
    ),
}
_TAGS = {kind: tag for tag, (kind, _, _) in _KINDS.items()}


def import_name(value: Any) -> list[str] | None:
    """The module and the name under which a module, function or class can be found again."""
    if isinstance(value, ModuleType):
        return [value.__name__, ""]
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
    homes = ("numpy", "scipy.special") if isinstance(value, np.ufunc) else ()
    for module in homes or (getattr(value, "__module__", None),):
        if isinstance(name, str) and module in sys.modules:
            found: Any = sys.modules[module]
            for part in name.split("."):
                found = getattr(found, part, None)
            if found is value:
                return [module, name]
    return None


def _imported(module: str, name: str) -> Any:
    try:
        return reduce(getattr, name.split(".") if name else (), importlib.import_module(module))
    except (ImportError, AttributeError) as error:
        raise DataError(
            f"The saved formula uses {module}.{name}, which cannot be imported here. Define "
            "it again, or pass a DataFrame with the model's own input columns."
        ) from error


def _encode(value: Any) -> Any:
    kind = type(value)
    if isinstance(value, np.generic):
        if value.dtype.kind in "mM":
            return {"element": _encode(np.array([value]))}
        return _encode(float(value) if value.dtype.kind == "f" else value.item())
    if value is None or kind in (bool, str):
        return value
    if kind is int:
        return value if abs(value) <= _EXACT else {"int": str(value)}
    if kind is float:
        return value if np.isfinite(value) else {"float": str(value)}
    if kind is list:
        return [_encode(item) for item in value]
    if kind is _Packed:
        return value.data
    if kind in _TAGS:
        return {_TAGS[kind]: _encode(_KINDS[_TAGS[kind]][1](value))}
    if kind in (pd.Timestamp, pd.Timedelta, pd.Period):
        return {"element": _encode(pd.Index([value]))}
    if isinstance(value, pd.CategoricalIndex):
        return {"categories": _encode([value.array, value.name])}
    if isinstance(value, pd.Index):
        return {"index": pack_index(value)}
    if isinstance(value, pd.offsets.BaseOffset):
        return {"offset": _encode(_offset_parts(value))}
    if (name := import_name(value)) is not None:
        return {"import": name}
    raise _NoPlainForm


def encode(value: Any) -> Any:
    """The plain form of a value, or ``{"live": value}`` if it has none."""
    try:
        return _encode(value)
    except (_NoPlainForm, RecursionError):
        return {"live": value}


def decode(data: Any) -> Any:
    """The reverse of ``encode``. It imports the modules that the data name."""
    if isinstance(data, list):
        return [decode(item) for item in data]
    if not isinstance(data, dict):
        return data
    ((tag, content),) = data.items()
    if tag in _KINDS:
        return _KINDS[tag][2](*decode(content))
    if tag == "lost":  # Only files of version 1 have these.
        raise DataError(
            f"The saved formula uses a local {content}, which could not be saved with it. Pass a "
            "DataFrame with the model's own input columns (model.exog_names) instead."
        )
    readers: dict[str, Callable[[Any], Any]] = {
        "live": lambda value: value,
        "int": int,
        "float": float,
        "numbers": unpack_array,
        "index": unpack_index,
        "element": lambda array: decode(array)[0],
        "categories": lambda parts: pd.CategoricalIndex(decode(parts[0]), name=decode(parts[1])),
        "offset": lambda parts: _offset(*decode(parts)),
        "import": lambda name: _imported(*name),
        # Version 1 wrote these two.
        "array": lambda values: np.array(decode(values)),
        "timestamp": pd.Timestamp,
    }
    return readers[tag](content)


def tagged(data: Any, tag: str) -> Iterator[Any]:
    """The contents of every part of encoded data that has this tag."""
    if isinstance(data, dict) and list(data) == [tag]:
        yield data[tag]
    elif isinstance(data, (dict, list)):
        for part in data.values() if isinstance(data, dict) else data:
            yield from tagged(part, tag)
