"""Formulas, by patsy, without ever dropping a row from the middle of a series."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..core.lags import is_sequence
from ..core.linalg import Array
from ..exceptions import DataError, SpecificationError
from .columns import Table, as_frame, column_names, label_text, read_table, to_float
from .formula_state import describe_design, describe_names, rebuild_design, rebuild_names
from .labels import check_date_columns, time_order

_NUMBER_LIKE = re.compile(
    r"\s*[-+(]?[$€£]?\s*[-+]?[\d.,' ]*\d[\d.,' ]*(e[-+]?\d+)?\s*[%€)]?\s*", re.I
)


def _mentions(terms: list[patsy.Term]) -> list[str]:
    """The names in the code of these terms, with those quoted as Q("...")."""
    names: list[str] = []
    for factor in (factor for term in terms for factor in term.factors):
        for node in ast.walk(ast.parse(factor.code, mode="eval")):
            if isinstance(node, ast.Name):
                names.append(node.id)
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q":
                names += [str(arg.value) for arg in node.args if isinstance(arg, ast.Constant)]
    return list(dict.fromkeys(names))


def _parse(text: str) -> dict[str, list[patsy.Term]]:
    """The terms of the ``"outputs"`` and of the ``"inputs"``."""
    try:
        parsed = patsy.ModelDesc.from_formula(text)
        _mentions(parsed.lhs_termlist + parsed.rhs_termlist)
    except (patsy.PatsyError, SyntaxError) as error:
        raise SpecificationError(f"The formula cannot be read: {error}") from error
    if not parsed.lhs_termlist:
        raise SpecificationError(f"The formula {text!r} has no output. Write it as 'y ~ x'.")
    return {"outputs": parsed.lhs_termlist, "inputs": parsed.rhs_termlist}


def mentioned(text: str) -> list[str]:
    """Every name that a formula uses."""
    return _mentions([term for terms in _parse(text).values() for term in terms])


def _prepare(data: Any, columns: list[str], formula: str) -> pd.DataFrame:
    """The columns that a formula uses, in time order, with numbers as numbers."""
    frame = data.take([j for j, label in enumerate(data.columns) if str(label) in columns], axis=1)
    names = column_names(frame, "data")
    rows, index = time_order(frame.index, lambda: frame.isna().all(axis=1).to_numpy(), "data")
    if index is not frame.index:
        frame = frame.iloc[rows].set_axis(index)
    prepared = {}
    for name, (_, column) in zip(names, frame.items()):
        coded = re.search(rf"\bC\(\s*(Q\(.)?{re.escape(name)}\W", formula)
        if pd.api.types.is_object_dtype(column) or isinstance(column.dtype, pd.StringDtype):
            column = column.astype(object).where(column.notna(), None)
            cells = [str(cell) for cell in column.dropna()]
            if not coded and 2 * sum(bool(_NUMBER_LIKE.fullmatch(c)) for c in cells) >= len(cells):
                column = pd.Series(to_float(column, name, index), index)
        elif column.dtype.kind in "biuf" and not isinstance(column.dtype, np.dtype):
            complete = not column.hasnans
            column = column.astype(column.dtype.numpy_dtype if complete else float)
        if column.dtype.kind == "f":
            column = pd.Series(to_float(column, name, index), index)
        elif column.dtype.kind in "iu":
            column = column.astype("int64")
        prepared[name] = column
    return pd.DataFrame(prepared, index=index)


class Formula:
    """
    A formula with what its transforms and categories learned from the first data.

    ``state`` is plain data. The patsy designs are rebuilt from it when new data need
    them, so loading a saved formula evaluates nothing.
    """

    def __init__(self, state: dict[str, Any]) -> None:
        self.state = state
        self.text: str = state["text"]
        self._designs: dict[str, patsy.DesignInfo] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.state,)

    @classmethod
    def learn(cls, text: str, data: Any, namespace: dict[str, Any]) -> tuple[Formula, Table, Table]:
        """Read ``text`` on ``data``: the formula, the outputs and the inputs."""
        data = as_frame(data, "data")
        if not isinstance(text, str) or not isinstance(data, pd.DataFrame):
            raise TypeError("from_formula takes a formula such as 'y ~ x', then a DataFrame.")
        sides = _parse(text)
        check_date_columns(data)
        mentions = {side: _mentions(terms) for side, terms in sides.items()}
        known = {str(label) for label in data.columns}
        outside = {
            name: namespace[name]
            for name in mentions["outputs"] + mentions["inputs"]
            if name not in known and name in namespace
        }
        for name, value in list(outside.items()):
            # A vector with a value for each row must be sorted with the rows.
            if is_sequence(value) and not isinstance(value, type) and len(value) == len(data):
                if np.ndim(value) != 1:
                    raise DataError(f"The formula takes rows from {name!r}. Put them in the data.")
                data, known = data.assign(**{name: outside.pop(name)}), known | {name}
        formula = cls({"text": text, "names": describe_names(outside)})
        formula.state["intercept"] = patsy.INTERCEPT in sides["inputs"]
        environment = patsy.EvalEnvironment([outside, {"np": np, "pd": pd}])
        tables = []
        for side, terms in sides.items():
            columns = [name for name in mentions[side] if name in known]
            frame = _prepare(data, columns, text)
            # Transforms learn from complete rows, since one NaN would spoil a mean.
            present = pd.notna(frame.to_numpy()).all(axis=1)
            complete = frame if present.all() else frame[present]
            if complete.empty and columns:
                raise DataError(f"No row has values for all of {columns}. Check the data.")
            try:
                with np.errstate(all="ignore"):
                    builders = patsy.design_matrix_builders(
                        [terms], [complete].__iter__, environment
                    )
            except patsy.PatsyError as error:
                unsplit = len(known) < 2 and {*";|\t"} & {*"".join(known), *str(data.index.name)}
                raise DataError(
                    f"The formula cannot be evaluated: {error}\nThe columns are {sorted(known)}."
                    + (" Read the file with its own separator, sep=." if unsplit else "")
                ) from error
            formula._designs[side] = builders[0]
            formula.state[side] = {"columns": columns, **describe_design(builders[0])}
            for factor, info in builders[0].factor_infos.items() if side == "outputs" else ():
                if info.type == "categorical" and not set(info.categories) <= {True, False}:
                    raise DataError(f"The output {factor.name()!r} is not numeric. Convert it.")
            tables.append(formula._build(side, frame))
            formula._inspect(side, frame, tables[-1], present)
        return formula, tables[0], tables[1]

    def _inspect(self, side: str, frame: pd.DataFrame, table: Table, present: Array) -> None:
        """Note whether a side's rows depend on earlier ones, and refuse values that it lacks."""
        half = len(frame) // 2
        later = self._build(side, frame.iloc[half:]).values
        local = np.allclose(later, table.values[:, half:], rtol=1e-10, atol=0, equal_nan=True)
        self.state[side]["needs_history"] = not local
        undefined = np.isnan(table.values) & present
        if local and undefined.any():
            column, row = np.argwhere(undefined)[0]
            raise DataError(
                f"The formula gives no value for {(table.names or [])[column]!r} at row "
                f"{label_text(frame.index[row])}. Look for a logarithm of a negative number, or a "
                "transform such as center() of values with NaN; make that term a column first."
            )

    def needs_history(self, side: str) -> bool:
        """Whether a side has a term, such as ``x.diff()``, that looks at other rows."""
        return self.state[side]["needs_history"]

    def columns(self, side: str) -> list[str]:
        """The data columns that the ``"outputs"`` or the ``"inputs"`` are made from."""
        return self.state[side]["columns"]

    def evaluate(self, side: str, data: pd.DataFrame) -> Table:
        """One side's columns on every row of ``data``, NaN where a value is missing."""
        return self._build(side, _prepare(data, self.columns(side), self.text))

    def _build(self, side: str, frame: pd.DataFrame) -> Table:
        if side not in self._designs:
            self._designs[side] = rebuild_design(
                self.state[side], rebuild_names(self.state["names"])
            )
        design = self._designs[side]
        names = [name for name in design.column_names if name != "Intercept"]
        if names == list(frame.columns) and all(dtype.kind in "iuf" for dtype in frame.dtypes):
            return read_table(frame, "data")
        complete = frame.notna().all(axis=1).to_numpy().nonzero()[0]
        if not names or not len(complete):
            return Table(np.full((len(names), len(frame)), np.nan), names, frame.index)
        try:
            with np.errstate(all="ignore"):
                span = frame.iloc[complete[0] : complete[-1] + 1]
                (matrix,) = patsy.build_design_matrices([design], span, return_type="dataframe")
        except patsy.PatsyError as error:
            raise DataError(f"The formula cannot be evaluated on these data: {error}") from error
        if side == "outputs" and len(names) == 2 and names[1].endswith("[True]"):
            matrix, names = matrix.rename(columns={names[1]: names[1][:-6]}), [names[1][:-6]]
        return read_table(matrix[names].reindex(frame.index), "the formula")

    def by_column(self, value: Any) -> Any:
        """In a dict by input, let the name of a term stand for all of its columns."""
        if not isinstance(value, Mapping):
            return value
        state = self.state["inputs"]
        terms = {term["name"].replace(" ", ""): term["columns"] for term in state["terms"]}
        expanded = {
            column: item
            for key, item in value.items()
            for column in terms.get(str(key).replace(" ", ""), ())
        }
        own = {key: item for key, item in value.items() if str(key).replace(" ", "") not in terms}
        return {**expanded, **own}
