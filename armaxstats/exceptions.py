"""The package's errors, and the checks of plain arguments that raise them."""

from __future__ import annotations

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

__all__ = ["ARMAXError", "DataError", "FormatError", "SpecificationError"]

#: The most float64 numbers that one computation may hold at once. These 3.2 GB leave room for
#: the interpreter, the libraries and the caller's data in a process of 4 GB.
MAX_NUMBERS = 4e8


class ARMAXError(ValueError):
    """Base class of the errors that this package raises for a wrong value."""


class DataError(ARMAXError):
    """The data cannot be used as they are."""


class SpecificationError(ARMAXError):
    """An order, an option or a parameter value is not valid."""


class LimitError(SpecificationError):
    """A request is past a size limit. Unlike its base, it says nothing about the parameters."""


class FormatError(ARMAXError):
    """A saved result is damaged, or was written by a newer release."""


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise SpecificationError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def check_count(value: Any, name: str, low: int = 0, high: int = 10**8) -> int:
    """Return ``value`` as an int if it is a whole number from ``low`` to ``high``."""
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


def check_size(values: float, what: str, remedy: str) -> None:
    """Refuse work that holds too many ``values`` at once, copies included, before it starts."""
    if values > MAX_NUMBERS:
        raise LimitError(
            f"{what} needs {8e-9 * values:,.1f} GB of working memory, past the limit of "
            f"{8e-9 * MAX_NUMBERS:.1f} GB. {remedy}"
        )
