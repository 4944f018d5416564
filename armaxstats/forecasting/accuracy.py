"""How near a forecast came to rows that were held out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import Table
from ..data.dataset import Dataset
from ..data.future import appended
from ..data.seasons import periods_of
from ..tools.arguments import check_count


def accuracy_of(
    forecast: Callable[[int, Any], Any],
    dataset: Dataset,
    actual: Any,
    exog: Any,
    period: int | None,
    alpha: float,
) -> pd.Series:
    """The scores of ``forecast(steps, exog)`` on the rows that follow a sample of one output."""
    dataset.require_rows()
    longer, y = appended(dataset, actual, exog), dataset.y[0]
    if period is None:
        period = next((round(p) for p in periods_of(dataset.timeline) if p < len(y) - 1), 1)
    period = check_count(period, "period", 1, len(y) - 1)
    outcomes, inputs = longer.y[0, len(y) :], Table(longer.x[:, len(y) :], dataset.inputs, None)
    found, seen = forecast(len(outcomes), inputs if dataset.inputs else None), np.isfinite(outcomes)
    point, outcomes = found.predicted_mean.to_numpy()[seen], outcomes[seen]
    low, high = found.conf_int(alpha).to_numpy()[seen].T
    errors, changes = np.abs(outcomes - point), np.abs(y[period:] - y[:-period])

    def share(part: Any, whole: Any) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            return float(np.mean(np.where(part == 0, 0.0, part / whole)))

    scores = {
        "rmse": np.sqrt(np.mean(errors**2)),
        "mae": errors.mean(),
        "mape": 100 * share(errors, np.abs(outcomes)),
        "smape": 200 * share(errors, np.abs(outcomes) + np.abs(point)),
        "mase": share(errors, pd.Series(changes).mean()),
        "coverage": np.mean((low <= outcomes) & (outcomes <= high)),
    }
    return pd.Series(scores, name=dataset.outputs[0])
