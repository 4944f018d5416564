"""Standard errors of functions of the parameters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..estimation.covariance import directional
from ..state.base_fit import BaseFit
from ..tools.arguments import check_fraction


def with_bands(
    fit: BaseFit, function: Callable[[Array], Array], name: str, alpha: float, index: pd.Index
) -> pd.DataFrame:
    """A function of the parameters, with standard errors and bands by the delta method."""
    width = fit.distribution.isf(check_fraction(alpha) / 2)
    cov_factor = fit.cov_factor
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        value = function(fit.params).ravel()
        variance = np.zeros(len(value))
        for row in cov_factor:  # One at a time, so that memory does not grow with the parameters.
            variance += directional(function, fit.params, row[np.newaxis]).ravel() ** 2
        se = np.sqrt(variance)
        bands = {"lower": value - width * se, "upper": value + width * se}
    return pd.DataFrame({name: value, "se": se, **bands}, index=index)
