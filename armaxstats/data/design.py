"""
One side of a formula: what patsy learned from the sample, as plain data, and its columns.

Every evaluation works from the plain data, so a formula that was saved and loaded cannot differ
from one that was not. The columns are built here and not by patsy, which would drop each row
that lacks a value and refuse a whole frame for one category that it has not met.
"""

from __future__ import annotations

import ast
from collections.abc import Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..core.lags import MAX_PARAMS
from ..core.linalg import Array
from ..exceptions import DataError
from ..tools.memory import check_size
from .columns import DATES, DATES_ADVICE
from .plain import decode, encode

#: Functions by which a term says for itself what a missing value means.
_TAKE_MISSING = {
    *("fillna", "ffill", "bfill", "interpolate", "nan_to_num", "combine_first"),
    *("isna", "isnull", "notna", "notnull", "isnan", "isfinite"),
}
#: Methods that look at other rows, even where the sample happens not to show it.
_LOOK_AROUND = {
    *("shift", "diff", "pct_change", "rolling", "expanding", "ewm", "ffill", "bfill"),
    *("interpolate", "cumsum", "cumprod", "cummax", "cummin"),
}


def names_in(code: str) -> list[str]:
    """The names in a factor's code from left to right, with those quoted as Q("...")."""
    found = []
    for node in ast.walk(ast.parse(code, mode="eval")):
        if isinstance(node, ast.Name):
            found.append((node.col_offset, node.id))
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q":
            found += [
                (a.col_offset, str(a.value)) for a in node.args if isinstance(a, ast.Constant)
            ]
    return list(dict.fromkeys(name for _, name in sorted(found)))


def _called(code: str) -> set[str]:
    calls = (node.func for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    return {getattr(function, "attr", getattr(function, "id", "")) for function in calls}


def environment(names: Mapping[str, Any]) -> patsy.EvalEnvironment:
    """Where a formula's code finds the caller's variables, from their encoded values."""
    values = {name: decode(value) for name, value in names.items()}
    return patsy.EvalEnvironment([values, {"np": np, "pd": pd}])


def _unboxed(value: Any) -> Any:
    """The data inside patsy's C(...)."""
    return value.data if hasattr(value, "contrast") and hasattr(value, "levels") else value


class _SampleFactor(patsy.EvalFactor):
    """A factor whose categories are those that occur, checked before patsy codes them."""

    # patsy's factors have slots and compare by their code.
    __slots__ = ("levels", "terms")

    def eval(self, memorize_state: Any, data: Any) -> Any:
        value = super().eval(memorize_state, data)
        values = _unboxed(value)
        kind = getattr(getattr(values, "dtype", None), "kind", "O")
        if np.ndim(values) != 1 or (values is value and kind in "iuf"):
            return value
        column = pd.Series(values)
        present = column.dropna().unique()
        if values is value and len(present) and isinstance(present[0], (*DATES, np.timedelta64)):
            raise DataError(f"The term {self.code!r} holds dates or times. {DATES_ADVICE}")
        self.levels = len(present)
        for term in self.terms:
            if (
                count := prod(getattr(factor, "levels", 1) for factor in term.factors)
            ) > MAX_PARAMS:
                raise DataError(
                    f"The term {term.name()!r} has {count:,} categories, past the limit of "
                    f"{MAX_PARAMS:,} parameters. Drop it if it names the rows, or group them."
                )
        if not isinstance(column.dtype, pd.CategoricalDtype):
            return value
        if values is value:
            return column.cat.remove_unused_categories()
        value.data = column.cat.remove_unused_categories()
        return value


def learn_design(
    terms: list[patsy.Term], frame: pd.DataFrame, env: patsy.EvalEnvironment
) -> dict[str, Any]:
    """The factors, with their categories and transforms, and the coding of each term."""
    factors = {f.code: _SampleFactor(f.code, f.origin) for term in terms for f in term.factors}
    terms = [patsy.Term([factors[factor.code] for factor in term.factors]) for term in terms]
    for factor in factors.values():
        factor.terms = terms
    with np.errstate(all="ignore"):
        (design,) = patsy.design_matrix_builders([terms], [frame].__iter__, env)
    described = {
        factor.code: {
            "type": info.type,
            "width": info.num_columns,
            "categories": encode(info.categories),
            "transforms": {
                name: encode(vars(transform))
                for name, transform in info.state["transforms"].items()
            },
        }
        for factor, info in design.factor_infos.items()
    }
    codings = [
        {
            "name": term.name(),
            "factors": [factor.code for factor in term.factors],
            "columns": design.column_names[design.term_slices[term]],
            "parts": [
                {
                    "factors": [factor.code for factor in part.factors],
                    "width": part.num_columns,
                    "contrasts": {
                        factor.code: [encode(contrast.matrix), contrast.column_suffixes]
                        for factor, contrast in part.contrast_matrices.items()
                    },
                }
                for part in parts
            ],
        }
        for term, parts in design.term_codings.items()
    ]
    return {"factors": described, "terms": codings}


class Design:
    """The columns that the plain ``state`` of ``learn_design`` describes, on any rows."""

    def __init__(self, state: dict[str, Any], env: patsy.EvalEnvironment) -> None:
        self.factors = state["factors"]
        self.terms = [term for term in state["terms"] if term["factors"]]
        self.names: list[str] = [name for term in self.terms for name in term["columns"]]
        self.looks_around = any(_called(code) & _LOOK_AROUND for code in self.factors)
        self._compiled = {}
        for code, saved in self.factors.items():
            factor = patsy.EvalFactor(code)
            memory: dict[str, Any] = {}
            factor.memorize_passes_needed(memory, env)
            for name, transform in memory["transforms"].items():
                vars(transform).update(decode(saved["transforms"][name]))
            self._compiled[code] = factor, memory

    def factor(self, code: str, frame: pd.DataFrame) -> tuple[Array, Array | None]:
        """
        A factor's values (columns, n), which for categories are their numbers, NaN if missing.

        The second value names the category of each row that has an unknown one.
        """
        factor, memory = self._compiled[code]
        with np.errstate(all="ignore"):
            value = _unboxed(factor.eval(memory, frame))
        if np.ndim(value) not in (1, 2) or len(value) != len(frame):
            raise DataError(
                f"The term {code!r} does not give a value for each row. Make it a column first."
            )
        unseen = None
        if self.factors[code]["type"] == "categorical":
            known = {level: j for j, level in enumerate(decode(self.factors[code]["categories"]))}
            codes, levels = pd.factorize(pd.Series(value))
            values = np.array([*(known.get(level, np.nan) for level in levels), np.nan])[[codes]]
            if any(level not in known for level in levels):
                notes = ["" if level in known else f"{code} = {level!r}" for level in levels]
                unseen = np.array([*notes, ""], dtype=object)[codes]
        else:
            try:
                values = pd.DataFrame(value).to_numpy(float, copy=True, na_value=np.nan).T
            except (TypeError, ValueError) as error:
                raise DataError(f"The term {code!r} must give numbers: {error}.") from error
        if not _called(code) & (_TAKE_MISSING | _LOOK_AROUND):
            # A comparison with NaN is False, which would pass for an observation.
            used = [name for name in names_in(code) if name in frame]
            values[:, frame[used].isna().any(axis=1).to_numpy()] = np.nan
        return values, unseen

    def build(self, frame: pd.DataFrame) -> tuple[Array, Array | None]:
        """The columns (k, n), NaN where a value is lacking; and each row's unknown category."""
        # The columns are copied as they are coded, checked, aligned and trimmed.
        check_size(
            6 * len(self.names) * len(frame), "This formula", "Use fewer categories or terms."
        )
        found = {code: self.factor(code, frame) for code in self.factors}
        columns = []
        for part in (part for term in self.terms for part in term["parts"]):
            blocks = []
            for code in part["factors"]:
                values = found[code][0]
                if code in part["contrasts"]:
                    coding = np.array(decode(part["contrasts"][code][0]), dtype=float)
                    coding = np.vstack([coding, np.full(coding.shape[1], np.nan)])
                    values = coding[np.nan_to_num(values[0], nan=-1).astype(int)].T
                blocks.append(values)
            # As in patsy's names for the columns, the first factor varies fastest.
            columns += [prod(choice) for choice in product(*blocks[::-1])]
        notes = [unseen for _, unseen in found.values() if unseen is not None]
        unseen = np.max(notes, axis=0) if notes else None
        return np.array(columns).reshape(len(columns), len(frame)), unseen
