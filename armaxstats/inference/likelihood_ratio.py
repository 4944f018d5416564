"""The likelihood-ratio test of two nested fits."""

from __future__ import annotations

import numpy as np
from scipy import stats

from ..estimation.covariance import SANDWICHES
from ..estimation.settings import SETTINGS
from ..exceptions import ARMAXWarning, DataError, SpecificationError, warn
from ..state.base_fit import BaseFit


def _refuse_other_rows(full: BaseFit, restricted: BaseFit) -> None:
    if sorted(full.spec.diff) != sorted(restricted.spec.diff):
        raise DataError(
            "The two fits difference the output differently, so their likelihoods are of "
            "different rows. Give both the same diff."
        )
    if full.nobs != restricted.nobs:
        most = max(
            f.spec.first - f.spec.history_rows - f.spec.delta.degree for f in (full, restricted)
        )
        raise DataError(
            f"The two fits are on different rows: {full.nobs} and {restricted.nobs}. Fit both to "
            f"the same data with hold_back={most}."
        )
    rows = min(min(len(f.dataset) - f.first, f.dataset.y.shape[1]) for f in (full, restricted))
    if not np.array_equal(full.dataset.y[:, -rows:], restricted.dataset.y[:, -rows:], True):
        raise DataError(
            "The two fits are on different rows, or of different outputs. Give both the same."
        )


def likelihood_ratio_test(full: BaseFit, restricted: BaseFit) -> tuple[float, float, float]:
    """The statistic, its p-value from χ², and its degrees of freedom."""
    _refuse_other_rows(full, restricted)
    for fit in (full, restricted):
        if not fit.estimated or (fit.method != "exact" and fit.has_noise_filter):
            raise SpecificationError(
                "A likelihood-ratio test needs two maxima of the likelihood on these rows. Use "
                "the results of fit(method='exact'), with fixed for any given values."
            )
    df, statistic = full.df_model - restricted.df_model, 2 * (full.llf - restricted.llf)
    if df <= 0:
        raise SpecificationError(
            f"The restricted fit has {restricted.df_model} free parameters and this one has "
            f"{full.df_model}. Call compare_lr_test on the larger fit, and pass the smaller."
        )
    if statistic < -SETTINGS.same_optimum:
        raise SpecificationError(
            "The restricted fit has the higher likelihood. Either it is not nested in this one, "
            "so compare their criteria, or this one needs more starts."
        )
    if {full.cov_type, restricted.cov_type} & set(SANDWICHES):
        warn(
            "The likelihood-ratio test assumes white errors of constant variance, whatever "
            "cov_type is. wald_test allows for others.",
            ARMAXWarning,
        )
    return max(statistic, 0.0), float(stats.chi2.sf(statistic, df)), float(df)
