"""One row of figures for a fit."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, get_args

import numpy as np

from ..exceptions import ARMAXError
from ..inference.information_criteria import CriterionName
from ..results.common import BaseResults

CRITERIA = get_args(CriterionName)


def score_row(results: BaseResults) -> dict[str, Any]:
    """The criteria, the p-values of the main tests (NaN if they do not apply), and convergence."""
    row = {name: getattr(results, name) for name in ("nobs", "df_model", "llf", *CRITERIA)}
    row["serial_pvalue"] = row["input_pvalue"] = np.nan
    with suppress(ARMAXError):
        row["serial_pvalue"] = results.test_serial_correlation()["pvalue"].iloc[-1]
        if hasattr(results, "test_input_correlation"):
            row["input_pvalue"] = results.test_input_correlation()["pvalue"].min()
    return {**row, "converged": results.mle_retvals["converged"]}
