"""The saved format: one versioned state of plain data, behind both JSON and pickle."""

from __future__ import annotations

import hashlib
import json
import os
import pickle
import shutil
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .core.linalg import Array
from .core.origin import Origin
from .data.dataset import Dataset
from .data.formula import Formula
from .data.timeline_state import describe_timeline, rebuild_timeline
from .estimation.covariance import Covariance
from .exceptions import FormatError
from .fitted import Fitted

VERSION = 1

_OPTIONS = ("method", "estimated", "cov_type", "retvals", "settings", "hidden")
_FIGURES = ("nobs", "llf", "mse", "n_startup", "span")
_DAMAGE = (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError)


def _pack(array: Array) -> dict[str, Any]:
    values = array.astype(object).ravel()
    values[~np.isfinite(array).ravel()] = None
    return {"shape": list(array.shape), "values": values.tolist()}


def _unpack(state: dict[str, Any]) -> Array:
    return np.array(state["values"], dtype=float).reshape(state["shape"])


def _checksum(state: dict[str, Any]) -> str:
    """A digest of all but the formula, whose code may have to be edited when a name changes."""
    content = {key: value for key, value in state.items() if key not in ("checksum", "formula")}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def describe(model: str, fit: Fitted) -> dict[str, Any]:
    """The state of a result whose model class is named ``model``."""
    dataset, covariance = fit.dataset, fit.covariance
    state = {
        "format": "armaxstats",
        "version": VERSION,
        "model": model,
        "specification": fit.spec.keywords,
        "names": fit.spec.names,
        "params": fit.params.tolist(),
        "fixed": list(fit.fixed),
        **{name: getattr(fit, name) for name in _OPTIONS},
        "covariance": {**covariance._asdict(), "matrix": _pack(covariance.matrix)},
        "data": {
            "outputs": dataset.outputs,
            "inputs": dataset.inputs,
            "named": dataset.named,
            "y": _pack(dataset.y),
            "x": _pack(dataset.x),
            "timeline": describe_timeline(dataset.timeline),
        },
        "formula": None if dataset.formula is None else dataset.formula.state,
        "kept": None,
    }
    if dataset.timeline.dropped:
        state["kept"] = {
            **{name: getattr(fit, name) for name in _FIGURES},
            "origin": {name: _pack(getattr(fit.origin, name)) for name in Origin._fields[1:]},
            "loadings": _pack(fit.loadings),
        }
    return {**state, "checksum": _checksum(state)}


def rebuild(state: Any, models: Mapping[str, Any]) -> tuple[Any, Fitted]:
    """The model class and the fit that ``describe`` described. No formula is evaluated."""
    if not isinstance(state, dict) or state.get("format") != "armaxstats":
        raise FormatError("This is not a saved armaxstats result, or it is damaged.")
    version = state.get("version")
    if isinstance(version, int) and version > VERSION:
        raise FormatError(
            f"This result has format version {version}, which is newer than version {VERSION} "
            "that this release reads. Upgrade armaxstats."
        )
    try:
        if state["checksum"] != _checksum(state):
            raise ValueError("its checksum does not match")
        data, kept, model = state["data"], state["kept"], models[state["model"]]
        dataset = Dataset(
            _unpack(data["y"]),
            _unpack(data["x"]),
            data["outputs"],
            data["inputs"],
            rebuild_timeline(data["timeline"]),
            data["named"],
            None if state["formula"] is None else Formula(state["formula"]),
        )
        fit = model._fit_class(
            model._specify(dataset, state["specification"]),
            dataset,
            np.array(state["params"], dtype=float),
            tuple(state["fixed"]),
            **{name: state[name] for name in _OPTIONS},
        )
        covariance = state["covariance"]
        fit.covariance = Covariance(**{**covariance, "matrix": _unpack(covariance["matrix"])})
        if kept is not None:
            vars(fit).update({name: kept[name] for name in _FIGURES})
            fit.origin = Origin(len(dataset), **{k: _unpack(v) for k, v in kept["origin"].items()})
            fit.loadings = _unpack(kept["loadings"])
    except _DAMAGE as error:
        raise _damaged(error) from error
    return model, fit


def _damaged(error: BaseException) -> FormatError:
    return FormatError(
        f"The saved result is damaged ({type(error).__name__}: {error}). Restore it from a copy, "
        "or fit and save the model again."
    )


def write_atomically(target: Any, content: str | bytes) -> None:
    """Write to an open file, or to a path so that it holds either the old or all of the new."""
    if hasattr(target, "write"):
        target.write(content)
        return
    path = Path(target).expanduser().resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def read_json(source: Any) -> Any:
    """The state in JSON text, in an open file, or at a path."""
    if hasattr(source, "read"):
        source = source.read()
    elif isinstance(source, os.PathLike) or (
        isinstance(source, str) and source.strip()[:1] not in ("", "{", "[")
    ):
        source = Path(source).expanduser().read_bytes()
    try:
        return json.loads(source)
    except _DAMAGE as error:
        raise _damaged(error) from error


def read_pickle(source: Any, find_class: Callable[[str, str], Any]) -> Any:
    """Unpickle from an open file or a path. Only ``find_class`` can supply code."""

    def load(file: BinaryIO) -> Any:
        reader = type("Reader", (pickle.Unpickler,), {"find_class": staticmethod(find_class)})
        try:
            return reader(file).load()
        except FormatError:
            raise
        except (*_DAMAGE, EOFError, MemoryError, pickle.UnpicklingError) as error:
            raise _damaged(error) from error

    if hasattr(source, "read"):
        return load(source)
    with open(Path(source).expanduser(), "rb") as file:
        return load(file)
