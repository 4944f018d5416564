"""A timeline as plain data and back."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
import pandas as pd

from .timeline import Timeline


def _zone(tz: Any) -> Any:
    """A zone's name, or its offset in seconds if it has no name."""
    if tz is None:
        return None
    name = getattr(tz, "key", None) or getattr(tz, "zone", None)
    if name is None and hasattr(tz, "_filename"):
        name = tz._filename.rpartition("zoneinfo/")[2]
    return name or pd.Timestamp("2000-01-01", tz=tz).utcoffset().total_seconds()


def _describe_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "values": [index.start, index.stop, index.step]}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "period", "values": index.asi8.tolist(), "freq": index.freqstr}
    if isinstance(index, (pd.DatetimeIndex, pd.TimedeltaIndex)):
        return {
            "kind": "date" if isinstance(index, pd.DatetimeIndex) else "duration",
            "values": index.asi8.tolist(),
            "unit": index.unit,
            "zone": _zone(getattr(index, "tz", None)),
            "has_freq": index.freq is not None,
        }
    if isinstance(index, pd.MultiIndex):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        return {"kind": "levels", "values": [_named(level) for level in levels]}
    if index.dtype.kind in "iuf":
        return {"kind": "number", "values": index.tolist()}
    return {"kind": "text", "values": [str(label) for label in index]}


def _named(index: pd.Index) -> dict[str, Any]:
    name = index.name if index.name is None or isinstance(index.name, int) else str(index.name)
    return {**_describe_index(index), "name": name}


def _rebuild_index(state: dict[str, Any], step: Any = None) -> pd.Index:
    kind, values, name = state["kind"], state["values"], state["name"]
    if kind == "range":
        return pd.RangeIndex(*values, name=name)
    if kind == "period":
        return pd.PeriodIndex.from_ordinals(values, freq=state["freq"], name=name)
    if kind == "levels":
        return pd.MultiIndex.from_arrays([_rebuild_index(level) for level in values])
    if kind in ("number", "text"):
        return pd.Index(values, name=name)
    code, zone = {"date": "M8", "duration": "m8"}[kind], state["zone"]
    index = pd.Index(np.array(values, dtype="int64").view(f"{code}[{state['unit']}]"), name=name)
    if zone is not None:
        fixed = not isinstance(zone, str)
        zone = datetime.timezone(datetime.timedelta(seconds=zone)) if fixed else zone
        index = index.tz_localize("UTC").tz_convert(zone)
    return type(index)(index, freq=step) if state["has_freq"] else index


def _describe_step(step: Any, index: pd.Index) -> Any:
    if not isinstance(step, pd.offsets.BaseOffset):
        return step
    options: dict[str, Any] = {}
    for key, value in step.kwds.items():
        if key == "holidays":
            since = str(index[0].date())
            options[key] = [str(day) for day in value if str(day) >= since]
        elif key in ("start", "end"):
            options[key] = [time.strftime("%H:%M") for time in value]
        elif key == "offset":
            options[key] = value.total_seconds()
        elif key != "calendar":
            options[key] = value if isinstance(value, (int, str, type(None))) else list(value)
    return {"offset": type(step).__name__, "n": step.n, "options": options}


def _rebuild_step(state: Any) -> Any:
    if not isinstance(state, dict):
        return state
    kind, options = getattr(pd.offsets, state["offset"]), dict(state["options"])
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise TypeError(f"{state['offset']} is no frequency")
    if "offset" in options:
        options["offset"] = datetime.timedelta(seconds=options["offset"])
    return kind(state["n"], **options)


def describe_timeline(timeline: Timeline) -> dict[str, Any]:
    """Plain data for a timeline."""
    return {
        "index": _named(timeline.index),
        "step": _describe_step(timeline.step, timeline.index),
        "regular": timeline.regular,
        "dropped": timeline.dropped,
    }


def rebuild_timeline(state: dict[str, Any]) -> Timeline:
    """The timeline that ``describe_timeline`` described."""
    step = _rebuild_step(state["step"])
    return Timeline(_rebuild_index(state["index"], step), step, state["regular"], state["dropped"])
