"""What every plot needs: axes, a time scale, and text that stays text."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import SpecificationError
from .optional import require


def make_axes(
    rows: int = 1, columns: int = 1, fig: Any = None, ax: Any = None, figsize: Any = None
) -> tuple[Any, list[Any]]:
    """A figure and its panels: the caller's ``ax``, or new ones on ``fig`` or a new figure."""
    require("matplotlib", "plot")
    if ax is not None:
        axes = list(np.ravel(ax))
        if len(axes) < rows * columns:
            raise SpecificationError(
                f"This plot has {rows * columns} panels. Pass that many axes as ax, or pass fig."
            )
        return axes[0].figure, axes
    if fig is None:
        size = figsize or (max(7.5, 5.0 * columns), 1.0 + 2.7 * rows)
        fig = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
    return fig, list(fig.subplots(rows, columns, squeeze=False).ravel())


def literal(text: Any) -> str:
    """Text that matplotlib neither typesets as mathematics nor leaves out of a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def time_axis(ax: Any, index: pd.Index) -> Any:
    """The horizontal coordinates for an index; dates get short, evenly spaced ticks."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        dates = require("matplotlib.dates", "plot")
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    if isinstance(index, pd.TimedeltaIndex):
        ax.set_xlabel("seconds")
        return index.total_seconds().to_numpy()
    return index.to_numpy() if index.dtype.kind in "iuf" else np.arange(len(index))
