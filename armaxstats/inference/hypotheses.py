"""Linear hypotheses and constraints, R·params = q, from and to the user's language."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import pandas as pd
import patsy

from ..core.constraints import eliminate
from ..core.linalg import Array
from ..core.specification import Specification
from ..exceptions import SpecificationError, where_defined
from ..state.base_fit import BaseFit


def positions_of(names: list[str], keys: Any, role: str) -> Array:
    """The positions of parameters that are given by name, by position or by a mask."""
    order, keys = pd.Series(range(len(names)), names), np.atleast_1d(keys)
    try:
        return (order.iloc if keys.dtype.kind in "iub" else order.loc)[keys].to_numpy()
    except (KeyError, IndexError) as error:
        raise SpecificationError(
            f"{role} must be names or positions among {names}; got {keys.tolist()}."
        ) from error


def read_hypothesis(names: list[str], given: Any, role: str = "hypothesis") -> tuple[Array, Array]:
    """R and q from any form of R·params = q. pandas labels name the parameters."""
    if isinstance(given, (pd.Series, pd.DataFrame)):
        labels, values = given.axes[-1], np.atleast_2d(given)
        given = np.zeros((len(values), len(names)))
        given[:, positions_of(names, labels, "The labels of r_matrix")] = values
    try:
        found = patsy.DesignInfo(names).linear_constraint(given)
        if not (np.isfinite(found.coefs).all() and np.isfinite(found.constants).all()):
            raise ValueError("its numbers must be finite")
    except (patsy.PatsyError, TypeError, ValueError) as error:
        raise SpecificationError(
            f"The {role} cannot be read: {error}\nThe parameters are {names}."
        ) from error
    return found.coefs, found.constants.ravel()


def constraint_texts(fit: BaseFit) -> list[str]:
    """The equalities that tie parameters to each other."""
    texts = []
    for row, value in zip(*fit.ties.equations()) if fit.ties else ():
        text = ""
        for j in row.nonzero()[0]:
            size = "" if abs(row[j]) == 1 else f"{abs(row[j]):.12g} * "
            text += f" {'-' if row[j] < 0 else '+'} {size}{fit.spec.names[j]}"
        texts.append(f"{text.removeprefix(' +').strip()} = {value + 0.0:.12g}")
    return texts


def open_questions(fit: BaseFit, rows: Array, values: Array) -> list[int] | None:
    """
    The rows of a hypothesis that the fit's constraints and its earlier rows do not imply.

    It is None if the constraints rule the hypothesis out.
    """
    if not fit.ties:
        return list(range(len(rows)))
    own, targets = fit.ties.equations()
    kept: list[int] = []
    for number in range(len(rows)):
        joined = np.vstack([own, rows[: number + 1]]), np.append(targets, values[: number + 1])
        found = where_defined(eliminate, cast(Specification, fit.spec), *joined, fit.held)
        if found is None:
            return None
        settled = len(found[0]) + (len(found[1].tied) if found[1] else 0)
        if settled > len(fit.fixed) + len(own) + len(kept):
            kept.append(number)
    return kept
