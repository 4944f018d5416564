"""
Starts for a fit that holds some coefficients of a factor of C, D or F, and not the others.

What is left of the stable region may be a sliver that no ordinary start lies in. So the fit is
made with those coefficients free, and its optima are moved to where they have their values.
"""

from __future__ import annotations

import numpy as np

from ..core.linalg import Array
from .objective import ScalarObjective
from .reflection import Reflected
from .settings import SETTINGS


def relaxed(objective: ScalarObjective) -> ScalarObjective | None:
    """The objective without its ties, in which such factors are free; None if there is none."""
    region = objective.region
    partly = [f for f in region.constrained if f.is_full and f not in region.transformed]
    if not partly:
        return None
    freed = {j for factor in partly for j in factor.index.tolist()}
    fixed = {j: value for j, value in objective.fixed.items() if j not in freed}
    return ScalarObjective(objective.sample, objective.method, fixed)


def moved_to_constraints(objective: ScalarObjective, free: ScalarObjective, params: Array) -> Array:
    """
    Parameters near those of the ``free`` objective, at the fixed values and ties of the other.

    The steps are Gauss-Newton's in the reflection coefficients, and so stay in the stable region.
    """
    own = free.nonlinear
    held = [j for j in own.tolist() if j in objective.fixed]
    rows, values = np.eye(len(params))[held], objective.base[held]
    if objective.ties:
        among = np.isin(objective.ties.tied, own)
        equations = (part[among] for part in objective.ties.equations())
        rows, values = map(np.concatenate, zip((rows, values), equations))
    reflected = Reflected(free)
    x = reflected.x_of(params[own])
    x[reflected.own] = np.clip(
        x[reflected.own], *np.arctanh([-SETTINGS.near_edge, SETTINGS.near_edge])
    )
    for _ in range(SETTINGS.step_attempts):
        theta, slopes = reflected.theta_of(x)
        if (
            np.abs(left := values - rows[:, own] @ theta).max(initial=0)
            < SETTINGS.constraint_tolerance
        ):
            break
        step = np.linalg.lstsq(rows[:, own] @ slopes.T, left, rcond=None)[0]
        x += step * min(1, SETTINGS.longest_step / (np.abs(step).max() + 1e-300))
    return objective.expand(free.expand(theta)[objective.nonlinear])
