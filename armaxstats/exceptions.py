"""The package's errors and warnings."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from statsmodels.tools import sm_exceptions

T = TypeVar("T")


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


def where_defined(function: Callable[..., T], *args: Any) -> T | None:
    """``function(*args)``, or None if its parameter values are not valid. Limits still raise."""
    try:
        return function(*args)
    except LimitError:
        raise
    except SpecificationError:
        return None


class ARMAXWarning(UserWarning):
    """Base class of this package's warnings."""


class ConvergenceWarning(ARMAXWarning, sm_exceptions.ConvergenceWarning):
    """The optimiser stopped before it reached an optimum."""


class IdentificationWarning(ARMAXWarning):
    """The data do not pin the parameters down."""


class IndexWarning(ARMAXWarning):
    """The index has holes, or labels that cannot be read as dates."""


class TransientWarning(ARMAXWarning):
    """The start of the predictor distorts the residuals."""


class UnitRootWarning(ARMAXWarning):
    """A fitted polynomial has a zero on the unit circle."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the package's warnings as text. Unlike warning filters, this is thread-safe."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def warn(message: str, category: type[ARMAXWarning]) -> None:
    """Warn, pointing at the first caller outside the package."""
    if (messages := _collector.get()) is not None:
        messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("armaxstats", "functools"):
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
