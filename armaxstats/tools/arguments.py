"""Checks of plain arguments."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any

import numpy as np

from ..exceptions import LimitError, SpecificationError


def check_choice(value: Any, name: str, choices: Any) -> str:
    """Return ``value`` if it is one of ``choices``, which is a collection or a ``Literal``."""
    choices = getattr(choices, "__args__", choices)
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise SpecificationError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def check_count(value: Any, name: str, low: int = 0, high: int = 10**8) -> int:
    """Return ``value`` as an int if it is a whole number from ``low`` to ``high``."""
    if type(value) is int and low <= value <= high:
        return value
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise SpecificationError(f"{name} must be a whole number; got {value!r}.")
    if value < low:
        least = "must not be negative" if low == 0 else f"must be at least {low}"
        raise SpecificationError(f"{name} {least}; got {value}.")
    if value > high:
        raise LimitError(f"{name} is {value:,}, past the limit of {high:,}. Ask for less.")
    return int(value)


def check_flag(value: Any, name: str) -> bool:
    """Return ``value`` as a bool if it is a bool, numpy's bool, 0 or 1."""
    if not isinstance(value, (Integral, np.bool_)) or value not in (0, 1):
        raise SpecificationError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_fraction(value: Any, name: str = "alpha") -> float:
    """Return ``value`` as a float if it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise SpecificationError(f"{name} must lie between 0 and 1, such as 0.05; got {value!r}.")
    return float(value)
