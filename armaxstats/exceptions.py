"""The package's errors, and the checks of plain arguments that raise them."""

from __future__ import annotations

import sys
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

__all__ = ["ARMAXError", "DataError", "FormatError", "SpecificationError"]

#: The most float64 numbers (3.2 GB) that one computation may hold at once.
MAX_NUMBERS = 4e8
#: Work below this many numbers is not worth a look at the state of the process.
_SMALL_WORK = 1e7
#: The bytes of the interpreter's own heap, and of the chunks that large work is done in.
_HEAP = 2.5e8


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


def _room() -> float:
    """The numbers that a cap on the address space (``ulimit -v``) has room for, on Linux."""
    usage = Path("/proc/self/statm")
    if sys.platform != "linux" or not usage.exists():
        return np.inf
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap == resource.RLIM_INFINITY:
        return np.inf
    # Libraries reserve much that they never touch: pyarrow alone takes over 1 GB.
    size, resident, shared = map(int, usage.read_text().split()[:3])
    return max(cap - (size - resident + shared) * resource.getpagesize() - _HEAP, 0) / 8


def check_size(values: float, what: str, remedy: str) -> None:
    """Refuse work that holds too many ``values`` at once, copies included, before it starts."""
    limit = MAX_NUMBERS if values < _SMALL_WORK else min(MAX_NUMBERS, _room())
    if values > limit:
        cause = "" if limit == MAX_NUMBERS else " that this process's cap on address space leaves"
        raise LimitError(
            f"{what} needs {8e-9 * values:,.2f} GB of working memory, past the limit of "
            f"{8e-9 * limit:.2f} GB{cause}. {remedy}"
        )
