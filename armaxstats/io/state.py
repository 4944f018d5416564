"""The saved format: one versioned state of plain data, behind both JSON and pickle."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..core.origin import Origin
from ..data import plain
from ..data.calendars import with_frequency
from ..data.dataset import Dataset
from ..data.formula import Formula
from ..data.labels import Reading
from ..data.plain import pack_array, unpack_array
from ..data.timeline import Timeline
from ..estimation.covariance import Covariance
from ..exceptions import FormatError
from ..fitted import Fitted
from . import migrations
from .files import DAMAGE, damaged

VERSION = 2

_OPTIONS = ("method", "estimated", "cov_type", "retvals", "settings", "hidden")
_FIGURES = ("nobs", "llf", "mse", "n_startup", "span", "notes")
# On longer samples a covariance that no one has asked for would make saving slower than fitting.
_LONG = 50_000


def checksum(state: dict[str, Any]) -> str:
    """
    A digest of all but the formula, whose code may have to be edited when a name changes.

    It is of the values and not of their spelling, as other programs rewrite 1.0 as 1.
    """
    digest = hashlib.sha256()

    def feed(value: Any) -> None:
        if isinstance(value, dict):
            # What has no plain form travels only inside a pickle, which has its own checks.
            value = [[key, value[key]] for key in sorted(value)] if list(value) != ["live"] else []
        if isinstance(value, (list, tuple)):
            digest.update(b"[%d" % len(value))
            if all(type(item) in (float, int) for item in value):
                digest.update((np.array(value, "<f8") + 0.0).tobytes())  # -0.0 becomes 0.0.
                return
            for item in value:
                feed(item)
        elif isinstance(value, (int, float)) and not isinstance(value, bool):
            feed([float(value)])
        else:
            text = (value if isinstance(value, str) else f"\0{value}").encode(
                errors="surrogatepass"
            )
            digest.update(b'"%d' % len(text))
            digest.update(text)

    feed({key: value for key, value in state.items() if key not in ("checksum", "formula")})
    return digest.hexdigest()


def _describe_timeline(timeline: Timeline) -> dict[str, Any]:
    index = timeline.index
    labels = plain.encode(index)
    if "live" in labels and timeline.step is None:
        labels = plain.encode(index.map(str).rename(None))  # They name rows, and nothing more.
    return {
        "index": labels,
        "has_freq": getattr(index, "freq", None) is not None,
        "step": plain.encode(timeline.step),
        "regular": timeline.regular,
        "dropped": timeline.dropped,
        "reading": asdict(timeline.reading),
    }


def _rebuild_timeline(state: dict[str, Any]) -> Timeline:
    index, step = plain.decode(state["index"]), plain.decode(state["step"])
    dated = isinstance(index, (pd.DatetimeIndex, pd.TimedeltaIndex))
    if dated and state["has_freq"] and isinstance(step, pd.offsets.BaseOffset):
        index = with_frequency(index, step)
    return Timeline(index, step, state["regular"], state["dropped"], Reading(**state["reading"]))


def describe_dataset(dataset: Dataset) -> dict[str, Any]:
    """The keys ``data`` and ``formula`` of a state."""
    return {
        "data": {
            "outputs": dataset.outputs,
            "inputs": dataset.inputs,
            "named": dataset.named,
            "y": pack_array(dataset.y),
            "x": pack_array(dataset.x),
            "timeline": _describe_timeline(dataset.timeline),
        },
        "formula": None if dataset.formula is None else dataset.formula.state,
    }


def rebuild_dataset(state: dict[str, Any]) -> Dataset:
    """The reverse of ``describe_dataset``. No formula is evaluated."""
    data = state["data"]
    return Dataset(
        unpack_array(data["y"]),
        unpack_array(data["x"]),
        data["outputs"],
        data["inputs"],
        _rebuild_timeline(data["timeline"]),
        data["named"],
        None if state["formula"] is None else Formula(state["formula"]),
    )


def describe(model: str, subclass: str | None, fit: Fitted) -> dict[str, Any]:
    """The state of a result whose model class is ``model``, or the user's ``subclass`` of it."""
    state = {
        "format": "armaxstats",
        "version": VERSION,
        "model": model,
        "subclass": subclass,
        "specification": fit.spec.keywords,
        "names": fit.spec.names,
        "params": fit.params.tolist(),
        "fixed": [int(position) for position in fit.fixed],
        **{name: getattr(fit, name) for name in _OPTIONS},
        **describe_dataset(fit.dataset),
        "covariance": None,
        "kept": None,
    }
    if "covariance" in vars(fit) or len(fit.dataset) <= _LONG:
        matrix = pack_array(fit.covariance.matrix)
        state["covariance"] = {**fit.covariance._asdict(), "matrix": matrix}
    if fit.dataset.timeline.dropped:
        state["kept"] = {
            **{name: getattr(fit, name) for name in _FIGURES},
            "origin": {name: pack_array(getattr(fit.origin, name)) for name in Origin._fields[1:]},
            "loadings": pack_array(fit.loadings),
        }
    return {**state, "checksum": checksum(state)}


def require_plain(state: dict[str, Any]) -> dict[str, Any]:
    """Refuse a state with a part that no file can hold."""
    formula, timeline = state["formula"] or {"names": {}}, state["data"]["timeline"]
    for name, value in formula["names"].items():
        for found in plain.tagged(value, "live"):
            raise FormatError(
                f"This result cannot be saved: its formula uses {name!r}, a {type(found).__name__} "
                "that has no plain form and cannot be imported by name. Define a function at the "
                "top of a module, use numbers, text, dates or containers of them, or make the "
                "term a column of the data."
            )
    sides = [formula.get(side) for side in ("outputs", "inputs")]
    for part, remedy in (
        (sides, "Make the term that holds it a column of numbers or text."),
        (timeline, "Use a time zone by its name, and one of pandas' own frequencies."),
    ):
        for found in plain.tagged(part, "live"):
            raise FormatError(
                f"This result cannot be saved: {str(found)[:200]} has no plain form. {remedy}"
            )
    return state


def upgraded(state: Any) -> dict[str, Any]:
    """A saved state of any version as one of today's, once it is known to be whole."""
    if not isinstance(state, dict) or state.get("format") != "armaxstats":
        raise FormatError("This is not a saved armaxstats result, or it is damaged.")
    version = state.get("version")
    if isinstance(version, int) and version > VERSION:
        raise FormatError(
            f"This result has format version {version}, which is newer than version {VERSION} "
            "that this release reads. Upgrade armaxstats."
        )
    try:
        if version == 1:
            return migrations.from_version_1(state)
        if state["checksum"] != checksum(state):
            raise ValueError("its checksum does not match")
    except DAMAGE as error:
        raise damaged(error) from error
    return state


def rebuild(state: dict[str, Any], models: Mapping[str, Any]) -> tuple[Any, Fitted]:
    """The model class and the fit of an ``upgraded`` state."""
    try:
        kept, model, dataset = state["kept"], models[state["model"]], rebuild_dataset(state)
        fit = model._fit_class(
            model._specify(dataset, state["specification"]),
            dataset,
            np.array(state["params"], dtype=float),
            tuple(state["fixed"]),
            **{name: state[name] for name in _OPTIONS},
        )
        if (covariance := state["covariance"]) is not None:
            matrix = unpack_array(covariance["matrix"])
            fit.covariance = Covariance(**{**covariance, "matrix": matrix})
        if kept is not None:
            vars(fit).update({name: kept[name] for name in _FIGURES if name in kept})
            origin = {name: unpack_array(part) for name, part in kept["origin"].items()}
            fit.origin, fit.loadings = (
                Origin(len(dataset), **origin),
                unpack_array(kept["loadings"]),
            )
    except DAMAGE as error:
        raise damaged(error) from error
    return model, fit
