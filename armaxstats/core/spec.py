"""The specification: the one owner of lags, parameter names and polynomials."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from operator import or_
from typing import Any

import numpy as np

from ..exceptions import SpecificationError, check_choice, check_count, check_size
from .lags import (
    MAX_LAG,
    MAX_PARAMS,
    Factors,
    Lags,
    counted,
    parse_differences,
    parse_factors,
    parse_lags,
    per_input,
)
from .linalg import Array
from .polynomials import Operator, differences

MAX_NOISE_DEGREE = 2_000
MAX_AR_DEGREE = 20 * MAX_LAG  # As far back as the differences can reach.
TRENDS = {"n": (), "c": ("const",), "ct": ("const", "trend")}


@dataclass(eq=False)
class Factor:
    """One factor 1 + sign·Σ θ·L^lag, and where its parameters stand."""

    lags: Array
    index: Array
    sign: float

    def coef(self, params: Array) -> Array:
        """The coefficients from lag 0 up."""
        coef = np.zeros(self.lags[-1] + 1)
        coef[0] = 1.0
        coef[self.lags] = self.sign * params[self.index]
        return coef

    @cached_property
    def is_full(self) -> bool:
        """Whether the lags are s, 2s, ..., so that any set of zeros is possible."""
        lags = self.lags.tolist()
        return lags == list(range(lags[0], lags[-1] + 1, lags[0]))


class Block:
    """The parameters of one monic polynomial, which take the next places in ``names``."""

    def __init__(self, prefix: str, lags: Factors, sign: float, names: list[str]) -> None:
        self.lags = lags
        self.factors: list[Factor] = []
        self.degree = sum(own[-1] for own in lags if own)
        limit = MAX_NOISE_DEGREE if prefix in ("ma", "noise_ar") else MAX_AR_DEGREE
        check_count(self.degree, f"The longest lag of {prefix}", 0, limit)
        first, reached = len(names), 1  # Bit k is set if the product has a term at lag k.
        for number, own in enumerate(lags):
            if own:
                index = np.arange(len(names), len(names) + len(own))
                self.factors.append(Factor(np.array(own), index, sign))
                season = ("", ".S")[number] if number < 2 else f".S{number}"
                names += [f"{prefix}{season}.L{lag}" for lag in own]
                reached = reduce(or_, (reached << lag for lag in own), reached)
        self.index = np.arange(first, len(names))
        #: The lags at which the expanded product can have a coefficient.
        self.support = np.array(
            [k for k, bit in enumerate(f"{reached:b}"[::-1]) if k and bit == "1"], dtype=int
        )
        self._constant_slopes: Array | None = None

    def operator(self, params: Array) -> Operator:
        """The polynomial at ``params``."""
        return Operator(*[factor.coef(params) for factor in self.factors])

    def slopes(self, params: Array) -> Array:
        """The derivatives (parameters, degree + 1) of the expanded coefficients."""
        if len(self.factors) > 1:
            return self._slopes(params)
        if self._constant_slopes is None:
            self._constant_slopes = self._slopes(params)
        return self._constant_slopes

    def _slopes(self, params: Array) -> Array:
        # The gradient holds up to three arrays of this size.
        check_size(3 * len(self.index) * self.degree, "This polynomial", "Use shorter lags.")
        slopes = np.zeros((len(self.index), self.degree + 1))
        row = 0
        for factor in self.factors:
            others = Operator(*[f.coef(params) for f in self.factors if f is not factor]).coef
            for lag in factor.lags:
                slopes[row, lag : lag + len(others)] = factor.sign * others
                row += 1
        return slopes


class Input:
    """One input's numerator B, denominator F and start-up rule."""

    def __init__(self, name: str, lags: Lags, poles: Lags, start: str, names: list[str]) -> None:
        if poles and not lags:
            raise SpecificationError(
                f"Input {name!r} has a denominator but no lags. Give it exog_lags."
            )
        self.name, self.lags, self.start = name, lags, start
        self.index = np.arange(len(names), len(names) + len(lags))
        names += [f"{name}.L{lag}" for lag in lags]
        self.denominator = Block(f"{name}.den", (poles,), -1.0, names)
        self.degree = max(lags, default=0)
        #: How many coefficients of the free response of 1/F are fitted.
        self.n_startup = self.denominator.degree if start == "estimate" else 0

    def numerator(self, params: Array) -> Array:
        """B's coefficients from lag 0 up."""
        coef = np.zeros(self.degree + 1)
        coef[list(self.lags)] = params[self.index]
        return coef


class Specification:
    """The structure of A·Δy = trend + Σ (B/F)·Δx + (C/D)·e. It holds no data."""

    trend_offset = 0

    def __init__(
        self,
        inputs: Sequence[str] = (),
        *,
        ar: Any = 0,
        exog_lags: Any = 0,
        denominator: Any = 0,
        noise_ar: Any = 0,
        ma: Any = 0,
        diff: Any = 0,
        trend: str | None = None,
        hold_back: int | None = None,
        input_start: Any = "estimate",
        trend_offset: int = 0,
    ) -> None:
        #: The rows that the time trend has counted before the first row of the data.
        self.trend_offset = int(trend_offset)
        self.diff = parse_differences(diff)
        self.delta = differences(self.diff)
        default_trend = "n" if self.diff else "c"
        self.trend = check_choice(default_trend if trend is None else trend, "trend", TRENDS)
        self.hold_back = None if hold_back is None else check_count(hold_back, "hold_back")

        def lags_of(value: Any, name: str, first: int) -> tuple[Lags, ...]:
            return counted(
                per_input(value, name, inputs, 0, partial(parse_lags, name=name, first=first))
            )

        def rule(value: Any) -> str:
            return check_choice(value, "input_start", ("estimate", "steady", "zero"))

        names = list(TRENDS[self.trend])
        self.n_trend = len(names)
        self.constants = np.arange(min(self.n_trend, 1))
        self.ar = Block("ar", parse_factors(ar, "ar"), -1.0, names)
        self.inputs = [
            Input(name, lags, poles, start, names)
            for name, lags, poles, start in zip(
                inputs,
                lags_of(exog_lags, "exog_lags", 0),
                lags_of(denominator, "denominator", 1),
                per_input(input_start, "input_start", inputs, "estimate", rule),
            )
        ]
        self.noise_ar = Block("noise_ar", parse_factors(noise_ar, "noise_ar"), -1.0, names)
        self.ma = Block("ma", parse_factors(ma, "ma"), 1.0, names)
        self.names = [*names, "sigma2"]
        self.size = check_count(len(self.names), "The number of parameters", 1, MAX_PARAMS)
        self.n_coefficients = self.size - 1
        #: How many parameters come before those of D and C.
        self.n_equation = self.n_coefficients - len(self.noise_ar.index) - len(self.ma.index)
        check_unique(self.names)

        #: Rows of undifferenced history that the lags of A, B and Δ reach back to.
        self.memory = self.delta.degree + max([self.ar.degree] + [i.degree for i in self.inputs])
        #: The position of the first row that enters the likelihood.
        self.first = max(self.memory, self.delta.degree + (self.hold_back or 0))
        self.denominators = [i.denominator for i in self.inputs if i.denominator.degree]

    @cached_property
    def keywords(self) -> dict[str, Any]:
        """Plain keyword arguments that rebuild this specification."""

        def nested(block: Block) -> list[Any]:
            factors = [list(lags) for lags in block.lags]
            while len(factors) > 1 and not factors[-1]:
                factors.pop()
            return factors[0] if len(factors) == 1 else factors

        return {
            "ar": nested(self.ar),
            "exog_lags": {i.name: list(i.lags) for i in self.inputs},
            "denominator": {i.name: nested(i.denominator) for i in self.inputs},
            "noise_ar": nested(self.noise_ar),
            "ma": nested(self.ma),
            "diff": list(self.diff),
            "trend": self.trend,
            "hold_back": self.hold_back,
            "input_start": {i.name: i.start for i in self.inputs},
            "trend_offset": self.trend_offset,
        }

    def replace(self, **changes: Any) -> Specification:
        """A copy with some keywords changed."""
        return Specification([i.name for i in self.inputs], **{**self.keywords, **changes})

    def for_validation(self) -> Specification:
        """The specification for another record, of whose start nothing is known."""
        return self.replace(input_start="estimate", hold_back=None)

    def trend_rows(self, first: int, stop: int) -> list[Array]:
        """The constant and the time trend, which is 1 at the first row of the sample."""
        rows = [np.broadcast_to(1.0, stop - first)][: self.n_trend]
        time = self.trend_offset + 1.0
        return rows if self.n_trend < 2 else [*rows, np.arange(time + first, time + stop)]

    @property
    def n_past(self) -> int:
        """How many earlier outputs A·Δ reaches."""
        return self.delta.degree + self.ar.degree

    def ar_inside(self, params: Array, radius: float) -> bool:
        """Whether every zero of A is inside the circle of this radius."""
        return self.ar.operator(params).inside(radius)

    @property
    def n_states(self) -> int:
        """The length of the state: past outputs, then past noise."""
        return self.n_past + max(self.ma.degree, self.noise_ar.degree)

    def forecast_series(self, states: int) -> int:
        """How many series of a forecast's length it holds. Its ``states`` come in chunks."""
        return 4 * len(self.inputs) + 12

    def path_series(self) -> int:
        """How many series of a simulation's length it holds for each path."""
        return 4

    def polynomials(self) -> list[Array]:
        """The positions of each polynomial whose regressors are lags of one filtered series."""
        blocks = (self.ar, *self.denominators, self.noise_ar, self.ma)
        numerators = [item.index for item in self.inputs if item.denominator.degree]
        return [factor.index for block in blocks for factor in block.factors] + numerators

    def output_operator(self, params: Array) -> Operator:
        """A·Δ, which acts on the undifferenced output."""
        return self.ar.operator(params) * self.delta

    def terms(self) -> dict[str, Array]:
        """The positions of the parameters of each term of the equation."""
        groups = [(name, np.array([i])) for i, name in enumerate(TRENDS[self.trend])]
        groups += [("ar", self.ar.index)]
        groups += [(item.name, item.index) for item in self.inputs]
        groups += [("noise_ar", self.noise_ar.index), ("ma", self.ma.index)]
        terms: dict[str, Array] = {}
        for name, index in groups:
            if len(index):
                terms[f"{name} (term {len(terms) + 1})" if name in terms else name] = index
        return terms


def check_unique(names: Sequence[str]) -> None:
    """Refuse parameter names that collide."""
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise SpecificationError(
            f"Two parameters would both be called {name!r}. Rename the column that causes it."
        )
