"""Finding a model's columns in new data."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..exceptions import DataError
from .columns import Table, as_frame, read_table
from .dataset import Dataset, combine, in_time_order, refuse_gaps


def _by_name(data: pd.DataFrame, names: list[str], role: str) -> Table:
    """The columns ``names`` in that order, NaN for those that the frame lacks."""
    table = read_table(data.loc[:, [str(label) in names for label in data.columns]], role)
    found = dict(zip(table.names or [], table.values))
    values = [found.get(name, np.full(len(data), np.nan)) for name in names]
    return Table(np.array(values), names, table.index)


def _columns(dataset: Dataset, data: Any, side: str, optional: Collection[str] = ()) -> Table:
    """The model's ``"outputs"`` or ``"inputs"`` from new data, by name where it has names."""
    names: list[str] = getattr(dataset, side)
    role, formula = "endog" if side == "outputs" else "exog", dataset.formula
    raw = names if formula is None else formula.columns(side)
    data = as_frame(data, role)
    if isinstance(data, pd.Series) and data.index.dtype.kind == "O" and {*raw} & {*data.index}:
        data = data.to_frame().T.infer_objects()  # One row, whose name is its label.
    if isinstance(data, pd.Series) and data.name is not None:
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        given = [str(label) for label in data.columns]
        if formula is not None and set(raw) <= set(given):
            return formula.evaluate(side, data)
        if set(names) - set(optional) <= set(given) and not set(names).isdisjoint(given):
            return _by_name(data, names, role)
        # A lone output, or inputs that never had names, go by position.
        by_name = (
            dataset.named if side == "inputs" else len(names) > 1 or given[0] in dataset.inputs
        )
        if by_name or raw != names or len(given) != len(names):
            absent = [name for name in raw if name not in given]
            raise DataError(f"{role} lacks the columns {absent}; it has {given}. Add or rename.")
    elif raw != names:
        raise DataError(
            f"This model's {side} come from a formula, so {role} must be a DataFrame with the "
            f"columns {raw}."
        )
    table = read_table(data, role)
    if table.index is None and table.values.shape == (1, len(names)) and np.ndim(data) == 1:
        table = replace(table, values=table.values.T)
    if len(table.values) != len(names):
        raise DataError(f"{role} has {len(table.values)} columns, but the model has {names}.")
    return replace(table, names=names)


def new_inputs(dataset: Dataset, exog: Any, optional: Collection[str] = ()) -> Table | None:
    """The model's inputs in ``exog``, if that is given. ``optional`` ones may be absent."""
    if exog is not None and not dataset.inputs:
        raise DataError("exog was given, but the model has no inputs. Leave it out.")
    return None if exog is None else _columns(dataset, exog, "inputs", optional)


def new_tables(dataset: Dataset, endog: Any, exog: Any) -> tuple[Table, Table | None]:
    """New outputs and inputs. One frame may hold both, if the model has a formula."""
    if exog is None and dataset.inputs:
        if dataset.formula is None or not isinstance(endog, pd.DataFrame):
            raise DataError(f"The model has the inputs {dataset.inputs}. Pass them as exog.")
        exog = endog
    return _columns(dataset, endog, "outputs"), new_inputs(dataset, exog)


def inputs_alone(dataset: Dataset, exog: Any) -> tuple[Array, pd.Index]:
    """Inputs that come without an output, and their labels."""
    table = new_inputs(dataset, exog)
    assert table is not None
    table = in_time_order(table, "exog")
    index = pd.RangeIndex(table.values.shape[1]) if table.index is None else table.index
    refuse_gaps(np.isnan(table.values), dataset.inputs, index, "Input")
    return table.values, index


def other_sample(dataset: Dataset, endog: Any, exog: Any) -> Dataset:
    """An unrelated sample of the same variables."""
    sample = combine(*new_tables(dataset, endog, exog), dataset.formula, dataset.timeline)
    return replace(sample, named=dataset.named)
