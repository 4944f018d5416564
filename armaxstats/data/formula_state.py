"""What a patsy design has learned, as plain data and back."""

from __future__ import annotations

import importlib
import sys
from collections import OrderedDict
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..exceptions import DataError


def _pack(value: Any) -> Any:
    """Plain data for a value; one that has no plain form is marked, and fails only if used."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = float(value) if value.dtype.kind == "f" else value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size <= 1000:
        return {"array": _pack(value.astype(float).tolist())}
    if isinstance(value, (list, tuple)):
        items = [_pack(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, dict):
        return {"dict": [[_pack(key), _pack(item)] for key, item in value.items()]}
    if isinstance(value, pd.Timestamp):
        return {"timestamp": value.isoformat()}
    if isinstance(value, pd.Interval):
        return {"interval": _pack([value.left, value.right, value.closed])}
    if isinstance(value, ModuleType):
        return {"import": [value.__name__, ""]}
    name = getattr(value, "__name__", "")
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", "")
    if getattr(sys.modules.get(module), name, None) is value:
        return {"import": [module, name]}
    return {"lost": type(value).__name__}


def _unpack(value: Any) -> Any:
    if isinstance(value, list):
        return [_unpack(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "import":
        module, name = content
        try:
            imported = importlib.import_module(module)
            return getattr(imported, name) if name else imported
        except (ImportError, AttributeError) as error:
            raise DataError(
                f"The saved formula uses {module}.{name}, which cannot be imported here. Define "
                "it again, or pass a DataFrame with the model's own input columns."
            ) from error
    if kind == "lost":
        raise DataError(
            f"The saved formula uses a local {content}, which could not be saved with it. Pass a "
            "DataFrame with the model's own input columns (model.exog_names) instead."
        )
    if kind == "interval":
        return pd.Interval(*_unpack(content))
    build: Any = {"float": float, "array": np.array, "tuple": tuple, "dict": dict}
    return {**build, "timestamp": pd.Timestamp}[kind](_unpack(content))


def describe_names(names: dict[str, Any]) -> dict[str, Any]:
    """The caller's variables that a formula mentions: values, or where to import them from."""
    return {name: _pack(value) for name, value in names.items()}


def rebuild_names(described: dict[str, Any]) -> patsy.EvalEnvironment:
    """The environment for ``describe_names``' result. This can import modules."""
    names = {name: _unpack(value) for name, value in described.items()}
    return patsy.EvalEnvironment([names, {"np": np, "pd": pd}])


def describe_design(design: patsy.DesignInfo) -> dict[str, Any]:
    """The factors, with their categories and transforms, and the coding of each term."""
    factors = {
        factor.code: {
            "type": info.type,
            "width": info.num_columns,
            "categories": _pack(info.categories),
            "transforms": {
                name: _pack(vars(transform)) for name, transform in info.state["transforms"].items()
            },
        }
        for factor, info in design.factor_infos.items()
    }
    terms = [
        {
            "name": term.name(),
            "factors": [factor.code for factor in term.factors],
            "columns": design.column_names[design.term_slices[term]],
            "parts": [
                {
                    "factors": [factor.code for factor in part.factors],
                    "width": part.num_columns,
                    "contrasts": {
                        factor.code: [contrast.matrix.tolist(), contrast.column_suffixes]
                        for factor, contrast in part.contrast_matrices.items()
                    },
                }
                for part in parts
            ],
        }
        for term, parts in design.term_codings.items()
    ]
    return {"factors": factors, "terms": terms}


def rebuild_design(state: dict[str, Any], environment: patsy.EvalEnvironment) -> patsy.DesignInfo:
    """The design that ``describe_design`` described."""
    factors = {code: patsy.EvalFactor(code) for code in state["factors"]}
    infos = {}
    for code, saved in state["factors"].items():
        memory: dict[str, Any] = {}
        factors[code].memorize_passes_needed(memory, environment)
        for name, transform in memory["transforms"].items():
            vars(transform).update(_unpack(saved["transforms"][name]))
        infos[factors[code]] = patsy.FactorInfo(
            factors[code], saved["type"], memory, saved["width"], _unpack(saved["categories"])
        )
    codings = OrderedDict(
        (
            patsy.Term([factors[code] for code in term["factors"]]),
            [
                patsy.SubtermInfo(
                    [factors[code] for code in part["factors"]],
                    {factors[c]: patsy.ContrastMatrix(*m) for c, m in part["contrasts"].items()},
                    part["width"],
                )
                for part in term["parts"]
            ],
        )
        for term in state["terms"]
    )
    columns = [column for term in state["terms"] for column in term["columns"]]
    return patsy.DesignInfo(columns, infos, codings)
