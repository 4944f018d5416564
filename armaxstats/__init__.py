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
from .batch import BatchResults, fit_many
from .core.statespace import StateSpace
from .diagnostics.checks import Transient
from .exceptions import ARMAXError, DataError, FormatError, SpecificationError
from .family import ARMAX, ARX, FIR, BoxJenkins, OutputError
from .forecasting.comparison import Comparison
from .forecasting.prediction import PredictionResults
from .models import PolynomialModel
from .process import ARMAXProcess
from .results import ARMAXResults
from .selection.backtesting import Backtest, backtest
from .selection.orders import OrderSelection, select_order
from .selection.prewhitening import Prewhitening, prewhiten
from .vector.model import VectorARMAX
from .vector.results import VectorARMAXResults

__all__ = [
    "ARMAX",
    "ARX",
    "FIR",
    "ARMAXError",
    "ARMAXProcess",
    "ARMAXResults",
    "ARMAXWarning",
    "Backtest",
    "BatchResults",
    "BoxJenkins",
    "Comparison",
    "ConvergenceWarning",
    "DataError",
    "FormatError",
    "IdentificationWarning",
    "IndexWarning",
    "OrderSelection",
    "OutputError",
    "PolynomialModel",
    "PredictionResults",
    "Prewhitening",
    "SpecificationError",
    "StateSpace",
    "Transient",
    "TransientWarning",
    "UnitRootWarning",
    "VectorARMAX",
    "VectorARMAXResults",
    "__version__",
    "backtest",
    "fit_many",
    "prewhiten",
    "select_order",
    "signals",
]
