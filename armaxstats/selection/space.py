"""The structures that order selection moves among."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Any

from ..exceptions import SpecificationError

Structure = tuple[int, ...]

MAX_GRID = 20_000
NOISE = ("ar", "noise_ar", "ma")


class Space:
    """
    Structures within bounds, as tuples of orders.

    A tuple has the order and the seasonal order of ``ar``, ``noise_ar`` and ``ma``, and then
    for each input its delay, its number of lags (0 leaves it out) and its denominator's order.
    """

    def __init__(
        self, inputs: list[str], keywords: list[str], bounds: dict[str, int], period: int
    ) -> None:
        self.inputs, self.period = inputs, period
        self.taken = [
            key for key in ("ar", "exog_lags", "denominator", *NOISE[1:]) if key in keywords
        ]
        self.ranges: list[range] = []
        for key in NOISE:
            seasonal = bounds["seasonal"] if period and key in keywords else 0
            self.ranges += [range(bounds[key] * (key in keywords) + 1), range(seasonal + 1)]
        self.delays = range(bounds["min_delay"], bounds["delay"] + 1)
        poles = range(bounds["denominator"] * ("denominator" in keywords) + 1)
        self.ranges += [self.delays, range(bounds["exog_lags"] + 1), poles] * len(inputs)
        self.longest = self.delays[-1] + bounds["exog_lags"] - 1 if inputs else 0
        #: The rows that every candidate sets aside.
        self.hold_back = max(self.ranges[0][-1] + period * self.ranges[1][-1], self.longest)

    def _slots(self) -> range:
        return range(6, len(self.ranges), 3)

    def _tidy(self, orders: Any) -> Structure:
        """One spelling for an input that is left out."""
        orders = list(orders)
        for slot in self._slots():
            if not orders[slot + 1]:
                orders[slot], orders[slot + 2] = self.delays[0], 0
        return tuple(orders)

    def keywords(self, structure: Structure) -> dict[str, Any]:
        """The model's keywords for a structure."""
        found: dict[str, Any] = {"exog_lags": {}, "denominator": {}}
        for key, order, seasonal in zip(NOISE, structure[0:6:2], structure[1:6:2]):
            cycles = [self.period * (k + 1) for k in range(seasonal)]
            found[key] = [list(range(1, order + 1)), cycles] if cycles else order
        for name, slot in zip(self.inputs, self._slots()):
            delay, count, found["denominator"][name] = structure[slot : slot + 3]
            found["exog_lags"][name] = list(range(delay, delay + count))
        return {key: found[key] for key in self.taken if found[key] != {}}

    def first(self, delays: list[int]) -> list[Structure]:
        """A middling structure and a small one to start from, with these delays."""
        starts = []
        for size in (2, 1):
            orders = [size, size - 1, size, size - 1, 1, 1]
            for delay in delays:
                orders += [delay, size, size]
            starts.append(
                self._tidy(min(k, allowed[-1]) for k, allowed in zip(orders, self.ranges))
            )
        return starts

    def neighbours(self, structure: Structure, reach: int) -> list[Structure]:
        """
        The structures one move away.

        At ``reach`` 0 one order moves. At 1 one is traded for another, or a common factor is
        cancelled. At 2 a common factor is added, which is slow to fit.
        """
        moves: list[dict[int, int]] = [{slot: 1} for slot in range(len(structure))]
        for pole, zero in ((0, 4), (2, 4), (1, 5), (3, 5)):
            moves += [{pole: 1, zero: 1}, {pole: 1, zero: -1}]
        counts = {slot + 1: 1 for slot in self._slots() if structure[slot + 1]}
        moves += [{0: 1, **counts}, {0: 1, 4: 1, **counts}]
        for slot in self._slots():
            moves += [
                {slot: -1, slot + 1: 1},
                {slot + 1: 1, slot + 2: 1},
                {slot + 1: -1, slot + 2: 1},
            ]
        options = [
            [order + sign * move.get(slot, 0) for slot, order in enumerate(structure)]
            for move, sign in product(moves, (1, -1))
            if reach >= (len(move) > 1) + (sign * sum(move.values()) > 1)
        ]
        for slot in self._slots():
            # An input can be dropped at once, and can come back at any delay.
            entries = [(delay, 1) for delay in self.delays] if not structure[slot + 1] else [(0, 0)]
            options += [[*structure[:slot], *entry, *structure[slot + 2 :]] for entry in entries]
        tidy = dict.fromkeys(self._tidy(option) for option in options)
        return [s for s in tidy if all(k in allowed for k, allowed in zip(s, self.ranges))]

    def grid(self) -> Iterator[Structure]:
        """Every structure."""
        size = prod(map(len, self.ranges))
        if size > MAX_GRID:
            raise SpecificationError(
                f"An exhaustive search has {size:,} structures, past the limit of {MAX_GRID:,}. "
                "Lower the bounds, or use search='stepwise'."
            )
        return iter(dict.fromkeys(map(self._tidy, product(*self.ranges))))
