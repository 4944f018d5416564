"""Refusing work that would not fit in memory, before it starts."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from ..exceptions import LimitError

#: The most float64 numbers (3.2 GB) that one computation may hold at once.
MAX_NUMBERS = 4e8
#: Work below this many numbers is not worth a look at the state of the process.
_SMALL_WORK = 1e7
#: The bytes of the interpreter's own heap, and of the chunks that large work is done in.
_HEAP = 2.5e8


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
