"""Standard errors of functions of the parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.linalg import Array
from ..estimation.covariance import directional
from ..exceptions import SpecificationError
from ..state.base_fit import BaseFit
from ..tools.arguments import check_fraction

#: Differencing a constant leaves a standard error of less than this share of it.
_ROUNDING = 1e-7


def is_pinned(fit: BaseFit, value: Any, se: Any) -> Any:
    """Where the constraints of a fit leave a function of its parameters just one value."""
    return (fit.ties is not None) & np.isfinite(value) & (se <= _ROUNDING * np.abs(value))


def delta_errors(function: Callable[[Array], Array], params: Array, cov_factor: Array) -> Array:
    """The standard errors of a function, given uncorrelated changes (rows) of one such error."""
    variance = np.zeros(np.size(function(params)))
    for row in cov_factor:  # One at a time, so that memory does not grow with the parameters.
        variance += directional(function, params, row[np.newaxis]).ravel() ** 2
    return np.sqrt(variance)


def with_bands(
    fit: BaseFit, function: Callable[[Array], Array], name: str, alpha: float, index: pd.Index
) -> pd.DataFrame:
    """A function of the parameters, with standard errors and bands by the delta method."""
    width = fit.distribution.isf(check_fraction(alpha) / 2)
    cov_factor = fit.cov_factor
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        value = function(fit.params).ravel()
        se = np.sqrt(fit.inflation()) * delta_errors(function, fit.params, cov_factor)
        se[is_pinned(fit, value, se)] = 0.0
        bands = {"lower": value - width * se, "upper": value + width * se}
    return pd.DataFrame({name: value, "se": se, **bands}, index=index)


def of_function(
    fit: BaseFit, func: Any, labelled: Callable[[Array], pd.Series], alpha: float
) -> pd.DataFrame:
    """`with_bands` for a user's function, which takes the ``labelled`` parameters."""
    if not callable(func):
        raise TypeError(
            f"func must be a function of the parameters, such as lambda p: 1 / p['sigma2']; got "
            f"{func!r}."
        )

    def values(params: Array) -> pd.Series:
        found = func(labelled(params))
        found = pd.Series(found if isinstance(found, (Mapping, pd.Series)) else np.ravel(found))
        if found.dtype.kind not in "iuf" or not np.isfinite(found).all():
            raise SpecificationError(
                f"func must give finite real numbers at the estimates; it gave {found.tolist()}."
            )
        return found.astype(float)

    index = values(fit.params).index
    return with_bands(fit, lambda params: values(params).to_numpy(), "estimate", alpha, index)
