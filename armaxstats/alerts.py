"""The package's warnings."""

from __future__ import annotations

import inspect
import warnings

from statsmodels.tools import sm_exceptions

__all__ = [
    "ARMAXWarning",
    "ConvergenceWarning",
    "IdentificationWarning",
    "IndexWarning",
    "TransientWarning",
    "UnitRootWarning",
]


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


def warn(message: str, category: type[ARMAXWarning]) -> None:
    """Warn, pointing at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("armaxstats", "functools"):
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
