"""New data for a model that exists: future inputs, further rows, or another sample."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..exceptions import DataError
from .columns import Table, as_frame, label_text, read_table
from .dataset import Dataset, combine, in_time_order, refuse_gaps, reindex
from .labels import is_row_count, is_time, kind_of
from .timeline import Timeline


def _columns(dataset: Dataset, data: Any, side: str) -> Table:
    """The model's ``"outputs"`` or ``"inputs"`` from new data, by name where it has names."""
    names: list[str] = getattr(dataset, side)
    role, formula = "endog" if side == "outputs" else "exog", dataset.formula
    raw = names if formula is None else formula.columns(side)
    data = as_frame(data, role)
    if isinstance(data, pd.Series) and len(raw) > 1 and set(raw) <= set(map(str, data.index)):
        data = data.to_frame().T.reset_index(drop=True).infer_objects()
    if isinstance(data, pd.Series) and data.name is not None:
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        given = [str(label) for label in data.columns]
        if formula is not None and set(raw) <= set(given):
            return formula.evaluate(side, data)
        if set(names) <= set(given):
            table = read_table(data.loc[:, np.isin(given, names)], role)
            assert table.names is not None
            return Table(table.values[[table.names.index(n) for n in names]], names, table.index)
        by_name = dataset.named if side == "inputs" else len(names) > 1
        if by_name or len(given) != len(names):
            absent = [name for name in raw if name not in given]
            raise DataError(f"{role} lacks the columns {absent}; it has {given}. Add or rename.")
    elif side == "inputs" and raw != names:
        raise DataError(
            f"This model's inputs come from a formula, so exog must be a DataFrame with the "
            f"columns {raw}."
        )
    table = read_table(data, role)
    if table.index is None and table.values.shape == (1, len(names)) and np.ndim(data) == 1:
        table = replace(table, values=table.values.T)
    if len(table.values) != len(names):
        raise DataError(f"{role} has {len(table.values)} columns, but the model has {names}.")
    return replace(table, names=names)


def _inputs(dataset: Dataset, exog: Any) -> Table | None:
    if exog is not None and not dataset.inputs:
        raise DataError("exog was given, but the model has no inputs. Leave it out.")
    return None if exog is None else _columns(dataset, exog, "inputs")


def _tables(dataset: Dataset, endog: Any, exog: Any) -> tuple[Table, Table | None]:
    """New outputs and inputs. One frame may hold both, if the model has a formula."""
    if exog is None and dataset.inputs:
        if dataset.formula is None or not isinstance(endog, pd.DataFrame):
            raise DataError(f"The model has the inputs {dataset.inputs}. Pass them as exog.")
        exog = endog
    return _columns(dataset, endog, "outputs"), _inputs(dataset, exog)


def inputs_alone(dataset: Dataset, exog: Any) -> tuple[Array, pd.Index]:
    """Inputs that come without an output, and their labels."""
    table = _inputs(dataset, exog)
    assert table is not None
    table = in_time_order(table, "exog")
    index = pd.RangeIndex(table.values.shape[1]) if table.index is None else table.index
    refuse_gaps(np.isnan(table.values), dataset.inputs, index, "Input")
    return table.values, index


def other_sample(dataset: Dataset, endog: Any, exog: Any) -> Dataset:
    """An unrelated sample of the same variables."""
    sample = combine(*_tables(dataset, endog, exog), dataset.formula)
    return replace(sample, named=dataset.named)


def _has_labels(table: Table, timeline: Timeline, first: pd.Index, rows: int, role: str) -> bool:
    """Whether to match ``table`` by label. ``first`` labels the first of ``rows`` wanted rows."""
    index = table.index
    if index is None or timeline.step is None:
        return False
    comparable = kind_of(index) == kind_of(timeline.index)
    if is_row_count(index):
        return comparable and len(index) > rows and first.isin(index).all()
    if not comparable and not is_row_count(timeline.index):
        raise DataError(
            f"The index of {role} has {kind_of(index)}, but the sample has "
            f"{kind_of(timeline.index)}. Convert it, or pass an array to match rows by position."
        )
    return comparable


def _check_history(dataset: Dataset, known: Array, start: int) -> None:
    """Inputs given for rows before ``start`` cannot be used, so they must be the sample's."""
    own = dataset.x[:, : known.shape[1]]
    scale = np.abs(own).max(axis=1, keepdims=True, initial=0.0)
    differs = np.abs(known - own) > 1e-6 * scale
    if differs.any():
        row = int(differs.any(axis=0).argmax())
        raise DataError(
            f"exog gives {dataset.inputs[differs[:, row].argmax()]!r} another value at "
            f"{label_text(dataset.timeline.index[row])} than the sample has. Pass only the rows "
            f"from position {start} on, or use apply or compare for other data."
        )


def inputs_from(
    dataset: Dataset, exog: Any, start: int, steps: int, delays: Array
) -> tuple[Array, pd.Index]:
    """
    The inputs (k, steps) from position ``start`` on, and the labels of those rows.

    Without ``exog`` they are the sample's own. An input's last ``delays`` rows have no
    effect yet, and may be left out.
    """
    timeline = dataset.timeline
    labels = timeline.labels(start, start + steps)
    table = exog if isinstance(exog, Table) else _inputs(dataset, exog)
    past = min(max(start - timeline.dropped, 0), dataset.x.shape[1])
    values = np.full((len(dataset.inputs), steps), np.nan)
    if table is None:
        own = dataset.x[:, past : past + steps]
        values[:, : own.shape[1]] = own
    else:
        table = in_time_order(table, "exog")
        if _has_labels(table, timeline, labels[:1], steps, "exog"):
            assert table.index is not None
            _check_history(dataset, reindex(table, timeline.index[:past], timeline.step), start)
            later = table.index[table.index > timeline.index[-1]]
            if not timeline.regular and len(later):
                ahead = later.append(timeline.extended(later).future(steps))
                labels = timeline.labels(start, start + steps, ahead)
            values = reindex(table, labels, timeline.step)
        else:
            given = table.values
            if given.shape[1] > max(steps, start - 1) and start:
                _check_history(dataset, given[:, start - past : start], start)
                given = given[:, start:]
            if given.shape[1] > steps:
                raise DataError(
                    f"exog has {given.shape[1]} rows for {steps} steps, and no labels that say "
                    f"which to use. Pass {steps} rows, or give it an index like the sample's."
                )
            values[:, : given.shape[1]] = given
            if timeline.step is None and table.index is not None and len(table.index) == steps:
                labels = labels if is_row_count(table.index) else table.index
    missing = np.isnan(values) & (np.arange(steps) < steps - delays[:, np.newaxis])
    if missing.any():
        column = int(missing.any(axis=1).argmax())
        absent = [label_text(label) for label in labels[missing[column]][:6]]
        raise DataError(
            f"Values of the input {dataset.inputs[column]!r} are missing for "
            f"{', '.join(absent[:5])}{', ...' * (len(absent) > 5)} ({missing[column].sum()} "
            "rows). Pass them in exog."
        )
    return np.nan_to_num(values), labels


def appended(dataset: Dataset, endog: Any, exog: Any) -> Dataset:
    """The sample followed by further rows. Skipped labels become missing outputs."""
    y, x = _tables(dataset, endog, exog)
    if x is not None and x.index is None and x.values.shape[1] == y.values.shape[1]:
        x = replace(x, index=y.index)  # An array goes with the rows in the order given.
    y = in_time_order(y, "endog")
    timeline, count = dataset.timeline, y.values.shape[1]
    values, labels = y.values, timeline.future(count)
    if y.index is not None and count and _has_labels(y, timeline, labels[:1], count, "endog"):
        if y.index[0] <= timeline.index[-1] or not y.index.is_monotonic_increasing:
            raise DataError(
                f"The new rows start at {label_text(y.index[0])}, but the sample runs to "
                f"{label_text(timeline.index[-1])}. Pass only later rows, or use apply."
            )
        labels = y.index
        if timeline.regular:
            slack = 0.05 * timeline.step if labels.dtype.kind == "f" else None
            grid = timeline.reaching(labels[-1] if slack is None else labels[-1] - slack)
            values = reindex(y, grid, timeline.step)
            if np.isfinite(y.values).sum() != np.isfinite(values).sum():
                raise DataError(
                    f"The new labels do not continue the sample's frequency, which goes on with "
                    f"{label_text(grid[0])}. Give them the same frequency."
                )
            labels = grid
    elif timeline.step is None and y.index is not None and not is_time(y.index):
        labels = y.index
    if np.isnan(values).any(axis=0).all():
        raise DataError("The new rows hold no observed output. Pass at least one.")
    longer = timeline.extended(labels)
    # Rows after the last observed output are trimmed, so they need no inputs.
    unused = np.full(len(dataset.inputs), np.isnan(values[:, ::-1]).any(axis=0).argmin())
    blank = np.full((len(dataset.inputs), len(labels)), np.nan)
    grown = replace(
        dataset, y=np.hstack([dataset.y, values]), x=np.hstack([dataset.x, blank]), timeline=longer
    )
    inputs, _ = inputs_from(grown, x, len(dataset), len(labels), unused)
    return replace(grown, x=np.hstack([dataset.x, inputs])).head(len(longer))
