"""The specification of a model with several outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.lags import MAX_PARAMS, parse_lags
from ..core.linalg import Array, lag_window
from ..core.spec import TRENDS, Specification, check_unique
from ..exceptions import check_choice, check_count
from .matrices import radius, scale_by


class VectorSpecification:
    """
    The structure of A·Δy = trend + B·Δx + C·e, with matrices A, B and C.

    Parameters go by equation, each in the order of a scalar model, and end with the lower
    triangle of e's covariance. ``linear`` (outputs, regressors) holds the positions of the
    trend, A and B; ``ma_index`` holds those of C, whose (lag, row, column) is in ``ma_cells``.
    """

    def __init__(
        self,
        outputs: Sequence[str],
        inputs: Sequence[str],
        *,
        ar: Any,
        ma: Any,
        ma_form: str,
        **shared: Any,
    ) -> None:
        self.ar_lags, self.ma_lags = parse_lags(ar, "ar"), parse_lags(ma, "ma")
        self.ma_form = check_choice(ma_form, "ma_form", ("full", "diagonal"))
        scalar = Specification(inputs, ar=self.ar_lags, ma=self.ma_lags, **shared)
        self.inputs, self.diff, self.delta = scalar.inputs, scalar.diff, scalar.delta
        self.first, self.memory, self.n_trend = scalar.first, scalar.memory, scalar.n_trend
        self.n_past, self.trend_offset = scalar.n_past, scalar.trend_offset
        self.trend_rows = scalar.trend_rows
        self.p, self.q = scalar.ar.degree, scalar.ma.degree
        m = self.m = len(outputs)
        # Counted before any name is made: each equation, then the covariance.
        each = scalar.size - 1 + (m - 1) * len(self.ar_lags)
        each += (m - 1) * len(self.ma_lags) * (ma_form == "full")
        self.size = check_count(
            m * each + m * (m + 1) // 2, "The number of parameters", 1, MAX_PARAMS
        )
        kept = ("ar", "exog_lags", "ma", "diff", "trend", "hold_back", "trend_offset")
        self.keywords: dict[str, Any] = {
            **{key: scalar.keywords[key] for key in kept},
            "ma_form": ma_form,
        }
        self._columns = outputs, inputs

        # With one output the names are those of ARMAX.
        suffixes = [f".{name}" for name in outputs] if m > 1 else [""]
        regressors = [(name, name) for name in TRENDS[scalar.trend]]
        regressors += [(f"ar.L{lag}{to}", f"ar{to}") for lag in self.ar_lags for to in suffixes]
        regressors += [(f"{i.name}.L{lag}", i.name) for i in self.inputs for lag in i.lags]
        self.names: list[str] = []
        self._terms: dict[str, list[int]] = {}
        linear, cells = [], []
        ma_index: list[int] = []
        for row, output in enumerate(outputs):
            own = [
                (lag, row, j)
                for lag in self.ma_lags
                for j in range(m)
                if ma_form == "full" or j == row
            ]
            named = regressors + [(f"ma.L{lag}{suffixes[j]}", "ma") for lag, _, j in own]
            prefix, start = f"{output}." * (m > 1), len(self.names)
            for name, term in named:
                self._terms.setdefault(prefix + term, []).append(len(self.names))
                self.names.append(prefix + name)
            linear.append(range(start, start + len(regressors)))
            ma_index += range(start + len(regressors), len(self.names))
            cells += own
        self.linear, self.ma_index = np.array(linear, dtype=int), np.array(ma_index, dtype=int)
        self.ma_cells: tuple[Array, ...] = tuple(np.array(cells, dtype=int).reshape(-1, 3).T)
        self.constants = self.linear[:, : min(self.n_trend, 1)].ravel()
        self.n_coefficients = len(self.names)
        self.sigma_cells = np.tril_indices(m)
        self.names += [
            f"sigma2{suffixes[i]}" if i == j else f"sigma{suffixes[j]}{suffixes[i]}"
            for i, j in zip(*self.sigma_cells)
        ]
        check_unique(self.names)

    def replace(self, **changes: Any) -> VectorSpecification:
        """A copy with some keywords changed."""
        return VectorSpecification(*self._columns, **{**self.keywords, **changes})

    def for_validation(self) -> VectorSpecification:
        """The specification for another record."""
        return self.replace(hold_back=None)

    def ar_inside(self, params: Array, bound: float) -> bool:
        """Whether every zero of det A is inside the circle of this radius."""
        return radius(self.ar(params)) < bound

    def terms(self) -> dict[str, Array]:
        """The positions of the parameters of each term of each equation."""
        return {name: np.array(positions) for name, positions in self._terms.items()}

    @property
    def n_states(self) -> int:
        """The length of the state for each output: past outputs, then past errors."""
        return self.delta.degree + self.p + self.q

    def forecast_series(self, states: int) -> int:
        """How many series of a forecast's length it holds, with this many uncertain ``states``."""
        m = self.m
        # The impulse responses with their pulses, and the band of A·Δ that they are solved with.
        responses = m * m * (3 + self.p + self.delta.degree)
        return responses + 4 * len(self.inputs) + self.linear.shape[1] + m * (6 + 5 * states)

    def path_series(self) -> int:
        """How many series of a simulation's length it holds for each path."""
        return 6 * self.m

    def polynomials(self) -> list[Array]:
        """The positions of each equation's row of A, and of its row of C."""
        ar = self.linear[:, self.n_trend : self.n_trend + self.m * len(self.ar_lags)]
        return [*ar, *self.ma_index.reshape(self.m, -1)]

    def ar(self, params: Array) -> Array:
        """A (p + 1, m, m)."""
        coef, m = np.zeros((self.p + 1, self.m, self.m)), self.m
        own = params[self.linear[:, self.n_trend : self.n_trend + m * len(self.ar_lags)]]
        coef[0], coef[list(self.ar_lags)] = np.eye(m), -own.reshape(m, -1, m).swapaxes(0, 1)
        return coef

    def output_operator(self, params: Array) -> Array:
        """A·Δ."""
        return scale_by(self.ar(params), self.delta.coef)

    def numerator(self, params: Array) -> Array:
        """B (longest lag + 1, m, inputs)."""
        longest = max((item.degree for item in self.inputs), default=0)
        coef = np.zeros((longest + 1, self.m, len(self.inputs)))
        place = self.n_trend + self.m * len(self.ar_lags)
        for number, item in enumerate(self.inputs):
            coef[list(item.lags), :, number] = params[
                self.linear[:, place : place + len(item.lags)]
            ].T
            place += len(item.lags)
        return coef

    def ma(self, params: Array) -> Array:
        """C (q + 1, m, m)."""
        coef = np.zeros((self.q + 1, self.m, self.m))
        coef[0], coef[self.ma_cells] = np.eye(self.m), params[self.ma_index]
        return coef

    def sigma(self, params: Array) -> Array:
        """The covariance of e."""
        sigma = np.empty((self.m, self.m))
        sigma[self.sigma_cells] = sigma.T[self.sigma_cells] = params[self.n_coefficients :]
        return sigma

    def regressors(self, y: Array, x: Array, first: int, origin: int = 0) -> Array:
        """The rows that every equation regresses on, from column ``first`` of y and x on."""
        n, dy = y.shape[1], self.delta.multiply(y)
        rows = self.trend_rows(origin + first, origin + n)
        rows += [row for block in lag_window(dy, self.ar_lags, first) for row in block]
        for item, dx in zip(self.inputs, self.delta.multiply(x)):
            rows += lag_window(dx, item.lags, first)
        return np.array(rows).reshape(len(rows), n - first)
