"""Terms that are known for every row, past and future: deterministic ones, and events."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .linalg import Array
from .polynomials import Operator

#: The rate at which a temporary change dies out, which is Chen and Liu's (1993).
DECAY = 0.7
#: Each kind of event, as a function of the rows since it happened.
SHAPES: dict[str, Callable[[Array], Array]] = {
    "pulse": lambda since: 1.0 * (since == 0),
    "step": lambda since: 1.0 * (since >= 0),
    "ramp": lambda since: np.maximum(since + 1.0, 0),
    "decay": lambda since: (since >= 0) * DECAY ** np.clip(since, 0, 1_000),
}


class KnownTerms:
    """
    Their parameters, which take the next places in ``names``, and their columns.

    Each of ``columns`` is a name with a term's number and its column there, or with an event's
    kind and its row on the trend's clock. Events come last. Position 0 is row ``origin`` there.
    """

    #: The deterministic columns at some positions. The data supply it, as it may need their dates.
    deterministic: Callable[[int, int, int], Array]

    def __init__(self, columns: Sequence[Sequence[Any]], origin: int, names: list[str]) -> None:
        self.index, self.origin = np.arange(len(names), len(names) + len(columns)), origin
        names += [name for name, _, _ in columns]
        self.events = [(kind, row) for _, kind, row in columns if isinstance(kind, str)]
        self.event_index = self.index[len(columns) - len(self.events) :]

    def __len__(self) -> int:
        return len(self.index)

    def levels(self, start: int, stop: int) -> Array:
        """The columns (terms, stop − start) at these positions."""
        clock = self.origin + np.arange(start, stop)
        rows = [SHAPES[kind](clock - row) for kind, row in self.events]
        if len(self.events) < len(self):
            rows[:0] = self.deterministic(start, stop, self.origin)
        return np.array(rows).reshape(len(self), stop - start)

    def regressors(self, changes: Array, a: Operator) -> Array:
        """Those of the differenced columns. An event moves y itself, so A acts on it too."""
        count = len(self) - len(self.events)
        return np.vstack([changes[:count], a.multiply(changes[count:])]) if a.degree else changes
