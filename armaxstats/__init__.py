"""ARMAX and the prediction-error family, with exact residuals and statsmodels' inference."""

from . import signals
from ._version import __version__
from .alerts import (
    ARMAXWarning,
    ConvergenceWarning,
    IdentificationWarning,
    IndexWarning,
    TransientWarning,
    UnitRootWarning,
)
from .exceptions import ARMAXError, DataError, FormatError, SpecificationError
from .family import ARMAX, ARX, FIR, BoxJenkins, OutputError
from .models import PolynomialModel
from .process import ARMAXProcess
from .results import ARMAXResults

__all__ = [
    "ARMAX",
    "ARX",
    "FIR",
    "ARMAXError",
    "ARMAXProcess",
    "ARMAXResults",
    "ARMAXWarning",
    "BoxJenkins",
    "ConvergenceWarning",
    "DataError",
    "FormatError",
    "IdentificationWarning",
    "IndexWarning",
    "OutputError",
    "PolynomialModel",
    "SpecificationError",
    "TransientWarning",
    "UnitRootWarning",
    "__version__",
    "signals",
]
