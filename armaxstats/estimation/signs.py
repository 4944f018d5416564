"""Cheap signs that an optimum may not be the best one."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtrc

from ..core.polynomials import zeros_inside
from ..core.spec import Specification
from .objective import Objective, Trial
from .optimizer import Optimum, Point
from .region import compact

NONE, MILD, STRONG = range(3)


def evidence(objective: Objective, point: Point) -> float:
    """
    The information, in rows, about the least determined combination of C and D.

    It is what is left once the linear parameters have adapted, and is small when zeros
    nearly cancel: for an ARMA(1, 1), about the likelihood ratio against white noise.
    """
    noise = slice(int(objective.nonlinear.searchsorted(objective.spec.n_equation)), None)
    if not len(objective.nonlinear[noise]):
        return np.inf
    _, curvature, metric = point.quadratic()
    shares = lapack.dsygv(curvature[noise, noise], metric[noise, noise], jobz="N")[0]
    return float(objective.sample.nobs * shares[0])


def doubt(objective: Objective, optimum: Optimum) -> int:
    """How strongly cheap signs say that a better optimum may exist."""
    spec, point, n = objective.spec, optimum.point, objective.sample.nobs
    if not optimum.converged:
        return STRONG
    if spec.denominators:
        # Some combination of the polynomials has a standard error above 0.2, or is at the edge.
        loose = np.linalg.eigvalsh(point.quadratic().curvature)[0] < 2 / 0.2**2
        if loose or optimum.message != "converged":
            return STRONG
    elif not spec.ma.degree:
        return NONE
    information = evidence(objective, point)
    if information < 40 or not all(
        zeros_inside(compact(factor, point.params)[0], max(1 - 30 * factor.lags[0] / n, 0.85))
        for factor in spec.ma.factors
    ):
        return STRONG
    slow = information < 80 or optimum.iterations > 14
    return MILD if slow or spec.denominators or _drifts(spec, point) or misfits(point) else NONE


def _drifts(spec: Specification, point: Point) -> bool:
    """Whether A or D has a real zero above 0.95, which a zero of C at 1 may partly cancel."""
    factors = (*spec.ar.factors, *spec.noise_ar.factors)
    return any(np.polyval(compact(factor, point.params)[0], 0.95) < 0 for factor in factors)


def misfits(point: Point) -> bool:
    """Whether the errors are far from white. A wrong model has a compromise for each band."""
    assert isinstance(point, Trial)
    sample = point.objective.sample
    errors, n = point.errors, sample.nobs
    if len(sample.gaps) > n / 100:
        return False  # The errors around gaps are not white even in a correct model.
    lags = min(12, n // 5)
    products = np.array([errors[lag:] @ errors[: len(errors) - lag] for lag in range(lags + 1)])
    statistic = n * ((products[1:] / (products[0] + 1e-300)) ** 2).sum()
    return bool(chdtrc(max(lags - len(sample.spec.ma.index), 1), statistic) < 1e-3)
