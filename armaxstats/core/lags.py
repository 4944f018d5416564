"""From the orders that users write to tuples of lags."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice, repeat
from typing import Any, TypeVar

import numpy as np

from ..exceptions import SpecificationError
from ..tools.arguments import check_count

Lags = tuple[int, ...]
Factors = tuple[Lags, ...]
T = TypeVar("T")

MAX_LAG = 10_000
MAX_PARAMS = 2_000


def is_sequence(value: Any) -> bool:
    """Whether ``value`` is a list of things rather than one thing."""
    if isinstance(value, (int, list, tuple)):
        return not isinstance(value, int)
    return (
        hasattr(value, "__len__")
        and not isinstance(value, (str, bytes, Mapping))
        and getattr(value, "ndim", 1) > 0
    )


def parse_lags(value: Any, name: str, first: int = 1) -> Lags:
    """An int k means lags ``first``..k, and a sequence means just those lags."""
    if not is_sequence(value):
        order = check_count(0 if value is None else value, f"The lag order {name}", 0, MAX_LAG)
        return tuple(range(first, order + 1))
    check_count(len(value), f"The number of lags in {name}", 0, MAX_LAG)
    lags = sorted(check_count(lag, f"A lag in {name}", first, MAX_LAG) for lag in value)
    if len(set(lags)) < len(lags):
        raise SpecificationError(
            f"{name} repeats a lag: {lags}. List each lag once (these are lags, not 0/1 flags)."
        )
    return tuple(lags)


def counted(groups: Iterable[Lags]) -> tuple[Lags, ...]:
    """All the ``groups``, which are read no further than the limit on parameters."""
    kept, total = [], 0
    for lags in groups:
        total = check_count(total + len(lags), "The number of parameters so far", 0, MAX_PARAMS)
        kept.append(lags)
    return tuple(kept)


def parse_factors(value: Any, name: str) -> Factors:
    """A nested sequence is a product of factors; anything else is one factor."""
    if not (is_sequence(value) and any(is_sequence(item) for item in islice(value, MAX_LAG))):
        return (parse_lags(value, name),)
    if not all(is_sequence(item) for item in value):
        raise SpecificationError(
            f"{name} mixes lags and lists of lags: {value!r}. Write one list per factor, "
            "such as [[1], [12]]."
        )
    return counted(parse_lags(item, name) for item in value)


def parse_differences(value: Any) -> Lags:
    """An int d means (1 − L)^d, and a sequence means one difference per lag."""
    if not is_sequence(value):
        return (1,) * check_count(0 if value is None else value, "diff", 0, 20)
    check_count(len(value), "The number of differences in diff", 0, 20)
    return tuple(sorted(check_count(lag, "A lag in diff", 1, MAX_LAG) for lag in value))


def per_input(
    value: Any, name: str, inputs: Sequence[str], default: Any, parse: Callable[[Any], T]
) -> Iterator[T]:
    """One parsed value for each input, from a single value or a dict by input name."""
    if not isinstance(value, Mapping):
        return repeat(parse(value), len(inputs))
    given = {str(key): item for key, item in value.items()}
    unknown = sorted(given.keys() - set(inputs))
    if unknown:
        raise SpecificationError(
            f"{name} names {unknown[0]!r}, which is no input. The inputs are {list(inputs)}."
        )
    return (parse(given.get(key, default)) for key in inputs)


def from_orders(orders: Any, layout: Sequence[str], inputs: Sequence[str]) -> dict[str, Any]:
    """Translate orders such as [na, nb, nc, nk] into the keywords of a model."""
    if not is_sequence(orders) or len(orders) != len(layout):
        raise SpecificationError(f"orders must be [{', '.join(layout)}]; got {orders!r}.")
    given = dict(zip(layout, orders))

    def each(key: str) -> list[int]:
        values = given[key] if is_sequence(given[key]) else [given[key]] * len(inputs)
        if len(values) != len(inputs):
            raise SpecificationError(
                f"{key} has {len(values)} entries for {len(inputs)} inputs. Give one per input."
            )
        return [check_count(value, key, 0, MAX_LAG) for value in values]

    if not inputs and np.any(given["nb"]):
        raise SpecificationError("nb is not 0, but there is no input. Pass exog, or set nb to 0.")
    keywords: dict[str, Any] = {
        keyword: check_count(given[key], key, 0, MAX_LAG)
        for key, keyword in (("na", "ar"), ("nc", "ma"), ("nd", "noise_ar"))
        if key in given
    }
    spans = zip(inputs, each("nk"), each("nb"))
    keywords["exog_lags"] = {name: range(nk, nk + nb) for name, nk, nb in spans}
    if "nf" in given:
        keywords["denominator"] = dict(zip(inputs, each("nf")))
    return keywords


def from_arima(order: Any, seasonal_order: Any) -> dict[str, Any]:
    """Translate (p, d, q) and (P, D, Q, s) into the keywords of a model."""
    for value, layout in ((order, "(p, d, q)"), (seasonal_order, "(P, D, Q, s)")):
        if not is_sequence(value) or len(value) != layout.count(",") + 1:
            raise SpecificationError(f"Expected orders {layout}; got {value!r}.")
    period = check_count(seasonal_order[3], "The season's length s", 0, MAX_LAG)
    seasons = check_count(seasonal_order[1], "The seasonal difference D", 0, 20)
    keywords: dict[str, Any] = {"diff": [*parse_differences(order[1]), *[period] * seasons]}
    for keyword, place in (("noise_ar", 0), ("ma", 2)):
        cycles = parse_lags(seasonal_order[place], "in seasonal_order")
        if period < 2 and (cycles or seasons):
            raise SpecificationError(f"The season's length s must be at least 2; got {period}.")
        keywords[keyword] = [parse_lags(order[place], "in order"), [period * k for k in cycles]]
    return keywords
