"""The specification of a model with several outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.lags import MAX_PARAMS, parse_lags
from ..core.linalg import Array, lag_window
from ..tools.arguments import check_choice, check_count
from .matrix_polynomials import scale_by, spectral_radius
from .specification import MAX_NOISE_DEGREE, TRENDS, BaseSpecification


class VectorSpecification(BaseSpecification):
    """
    The structure of A·Δy = trend + B·Δx + C·e, with matrices A, B and C.

    Parameters go by equation, each in the order of a scalar model, and end with the lower
    triangle of e's covariance. ``linear`` (outputs, regressors) holds the positions of the
    trend, A and B; ``ma_index`` holds those of C, whose (lag, row, column) is in ``ma_cells``.
    """

    parts = ("na", "nb", "nc", "nk", "matrices")

    def __init__(self, inputs: Sequence[str], outputs: Sequence[str], **given: Any) -> None:
        super().__init__(inputs, outputs, given)
        keywords, m = self.keywords, len(outputs)
        self.ar_lags, self.ma_lags = (parse_lags(keywords[name], name) for name in ("ar", "ma"))
        keywords.update(ar=list(self.ar_lags), ma=list(self.ma_lags))
        self.ma_form = check_choice(keywords["ma_form"], "ma_form", ("full", "diagonal"))
        self.m, self.p, self.q = m, max(self.ar_lags, default=0), max(self.ma_lags, default=0)
        check_count(self.q, "The longest lag of ma", 0, MAX_NOISE_DEGREE)
        self._read_inputs([], self.p)
        self.n_states, self.path_series = self.n_past + self.q, 6 * m
        # Counted before any name is made: each equation, then the covariance.
        each = self.n_trend + m * len(self.ar_lags) + sum(len(i.lags) for i in self.inputs)
        each += len(self.ma_lags) * (m if self.ma_form == "full" else 1)
        check_count(m * each + m * (m + 1) // 2, "The number of parameters", 1, MAX_PARAMS)

        # With one output the names are those of ARMAX.
        suffixes = [f".{name}" for name in outputs] if m > 1 else [""]
        regressors = [(name, name) for name in TRENDS[self.trend]]
        regressors += [(f"ar.L{lag}{to}", f"ar{to}") for lag in self.ar_lags for to in suffixes]
        regressors += [(f"{i.name}.L{lag}", i.name) for i in self.inputs for lag in i.lags]
        names: list[str] = []
        self._terms: dict[str, list[int]] = {}
        linear, cells = [], []
        ma_index: list[int] = []
        for row, output in enumerate(outputs):
            own = [
                (lag, row, j)
                for lag in self.ma_lags
                for j in range(m)
                if self.ma_form == "full" or j == row
            ]
            named = regressors + [(f"ma.L{lag}{suffixes[j]}", "ma") for lag, _, j in own]
            prefix, start = f"{output}." * (m > 1), len(names)
            for name, term in named:
                self._terms.setdefault(prefix + term, []).append(len(names))
                names.append(prefix + name)
            linear.append(range(start, start + len(regressors)))
            ma_index += range(start + len(regressors), len(names))
            cells += own
        self.linear, self.ma_index = np.array(linear, dtype=int), np.array(ma_index, dtype=int)
        self.ma_cells: tuple[Array, ...] = tuple(np.array(cells, dtype=int).reshape(-1, 3).T)
        self.constants = self.linear[:, : min(self.n_trend, 1)].ravel()
        self.sigma_cells = np.tril_indices(m)
        covariances = [
            f"sigma2{suffixes[i]}" if i == j else f"sigma{suffixes[j]}{suffixes[i]}"
            for i, j in zip(*self.sigma_cells)
        ]
        self._name_parameters(names, covariances)

    def ar_inside(self, params: Array, radius: float) -> bool:
        return spectral_radius(self.ar(params)) < radius

    def terms(self) -> dict[str, Array]:
        return {name: np.array(positions) for name, positions in self._terms.items()}

    def forecast_series(self, states: int) -> int:
        m = self.m
        # The impulse responses with their pulses, and the band of A·Δ that they are solved with.
        responses = m * m * (3 + self.p + self.delta.degree)
        return responses + 4 * len(self.inputs) + self.linear.shape[1] + m * (6 + 5 * states)

    def polynomials(self) -> list[Array]:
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
        sigma[self.sigma_cells] = sigma.T[self.sigma_cells] = params[self.variance]
        return sigma

    def regressors(self, y: Array, x: Array, first: int, origin: int = 0) -> Array:
        """The rows that every equation regresses on, from column ``first`` of y and x on."""
        n, dy = y.shape[1], self.delta.multiply(y)
        rows = self.trend_rows(origin + first, origin + n)
        rows += [row for block in lag_window(dy, self.ar_lags, first) for row in block]
        for item, dx in zip(self.inputs, self.delta.multiply(x)):
            rows += lag_window(dx, item.lags, first)
        return np.array(rows).reshape(len(rows), n - first)
