"""Cheap signs that an optimum may be a local one."""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy import special

from ..core.linalg import Array
from ..core.polynomials import zeros_inside
from ..core.sample import Sample
from .descents import Descents
from .optimizer import AT_EDGE, Optimum
from .settings import SETTINGS
from .stable_region import in_seasonal_lags

#: What the signs call for: no more starts, a small round to probe for other optima, or all.
Need = Literal["none", "probe", "full"]


def multistart_need(descents: Descents, optimum: Optimum) -> Need:
    """How many more starts the first optimum calls for."""
    objective = descents.objective
    spec, point, n = objective.spec, optimum.point, objective.sample.nobs
    if not optimum.converged:
        return "full"
    if spec.denominators:
        loose = np.linalg.eigvalsh(point.quadratic().curvature)[0] < 2 / SETTINGS.loose_error**2
        if loose or optimum.message == AT_EDGE:
            return "full"
    elif not spec.ma.degree:
        return "none"
    information = objective.noise_information(point)
    for factor in spec.ma.factors:
        radius = max(1 - SETTINGS.pile_up_rows * factor.lags[0] / n, SETTINGS.pile_up_radius)
        if not zeros_inside(in_seasonal_lags(factor, point.params)[0], radius):
            return "full"
    if information < SETTINGS.weak_information or fails_whiteness(
        objective.sample, descents.errors(point)
    ):
        return "full"
    slow = information < SETTINGS.modest_information or optimum.iterations > SETTINGS.slow_steps
    persistent = any(
        np.polyval(in_seasonal_lags(factor, point.params)[0], SETTINGS.persistent_pole) < 0
        for factor in (*spec.ar.factors, *spec.noise_ar.factors)
    )
    return "probe" if slow or spec.denominators or persistent else "none"


def fails_whiteness(sample: Sample, errors: Array) -> bool:
    """
    Whether the Box-Pierce test rejects the errors.

    A model of too low an order cannot match the whole spectrum, and tends to have one local
    optimum for each part that it can match.
    """
    n = sample.nobs
    if len(sample.gaps) > n / 100:
        return False  # The errors around gaps are not white even in a correct model.
    lags = min(SETTINGS.whiteness_lags, n // 5)
    products = np.array([errors[lag:] @ errors[: len(errors) - lag] for lag in range(lags + 1)])
    statistic = n * ((products[1:] / (products[0] + 1e-300)) ** 2).sum()
    df = max(lags - len(sample.spec.ma.index), 1)
    return bool(special.chdtrc(df, statistic) < SETTINGS.whiteness_level)
