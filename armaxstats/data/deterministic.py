"""statsmodels' deterministic terms, as plain data that can be saved and give their columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa import deterministic as terms

from ..core.linalg import Array
from ..exceptions import DataError, SpecificationError
from ..tools.memory import check_size
from .timeline import Timeline

#: The arguments that rebuild each term, which are also its attributes.
_ARGUMENTS = {
    "TimeTrend": ("constant", "order"),
    "Seasonality": ("period", "initial_period"),
    "Fourier": ("period", "order"),
    "CalendarFourier": ("freq", "order"),
    "CalendarSeasonality": ("freq", "period"),
    "CalendarTimeTrend": ("freq", "constant", "order", "base_period"),
}
Term = dict[str, Any]


def _describe(term: Any) -> Term:
    kind = term.get("term") if isinstance(term, Mapping) else type(term).__name__
    if kind not in _ARGUMENTS or not (
        isinstance(term, Mapping) or type(term) is getattr(terms, kind)
    ):
        raise SpecificationError(
            f"deterministic takes statsmodels' {', '.join(_ARGUMENTS)} or a DeterministicProcess; "
            f"got {term!r}. Pass other columns as exog."
        )
    if isinstance(term, Mapping):
        return dict(term)
    values = {name: getattr(term, name) for name in _ARGUMENTS[kind]}
    if kind == "CalendarSeasonality":  # It takes only its own spelling of a frequency.
        values["freq"] = term._freq_str
    plain = {name: v.item() if isinstance(v, np.generic) else v for name, v in values.items()}
    return {"term": kind, **plain}


def read_terms(given: Any) -> list[Term]:
    """The plain form of one term, of a process, or of a list of those."""
    listed = given if isinstance(given, (list, tuple)) else [] if given is None else [given]
    flat = (
        each.terms if isinstance(each, terms.DeterministicProcess) else [each] for each in listed
    )
    return [_describe(term) for each in flat for term in each]


def columns_of(term: Term, timeline: Timeline, start: int, stop: int, origin: int) -> pd.DataFrame:
    """A term at these positions of a timeline, whose position 0 is row ``origin`` of the clock."""
    kind, arguments = term["term"], {key: value for key, value in term.items() if key != "term"}
    size = arguments["period"] if kind == "Seasonality" else 2 * arguments.get("order", 84) + 1
    check_size(3 * size * (stop - start), "This deterministic term", "Use Fourier of a low order.")
    built, first = getattr(terms, kind)(**arguments), origin + start
    if kind.startswith("Calendar"):
        if not (
            timeline.regular and isinstance(timeline.index, (pd.DatetimeIndex, pd.PeriodIndex))
        ):
            raise DataError(
                f"{kind} needs an index of dates with no holes. Put the data on one with asfreq, "
                "or use Fourier or Seasonality, which count rows."
            )
        labels = timeline.labels(start, stop)
        if isinstance(labels, pd.DatetimeIndex):
            labels = labels.tz_localize(None)  # Seasons follow the local clock.
        return built.in_sample(labels)
    # statsmodels counts rows from 0, but another sample can lie anywhere on the clock.
    names, clock = built.in_sample(pd.RangeIndex(1)).columns, np.arange(first, origin + stop)
    if kind == "TimeTrend":
        values = (clock[:, np.newaxis] + 1.0) ** np.arange(not built.constant, built.order + 1)
    elif kind == "Seasonality":
        values = (clock[:, np.newaxis] + built.initial_period - 1) % built.period == np.arange(
            built.period
        )
    else:
        angles = 2 * np.pi * (np.outer(clock, range(1, built.order + 1)) / built.period % 1)
        values = np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(clock), -1)
    return pd.DataFrame(values, columns=names, dtype=float)


class DeterministicColumns:
    """The columns that a model has kept of its terms, by the term's number and their own."""

    def __init__(
        self, described: list[Term], kept: Sequence[Sequence[int]], timeline: Timeline
    ) -> None:
        self.timeline, self._last = timeline, ((0, 0, 0), np.zeros((len(kept), 0)))
        self.parts = [
            (term, own)
            for number, term in enumerate(described)
            if (own := [c for n, c in kept if n == number])
        ]

    def __call__(self, start: int, stop: int, origin: int) -> Array:
        (key, values) = self._last
        if key != (start, stop, origin):
            tables = (
                columns_of(term, self.timeline, start, stop, origin).to_numpy(float).T[own]
                for term, own in self.parts
            )
            self._last = (start, stop, origin), (values := np.vstack(list(tables)))
        return values
