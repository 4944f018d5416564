"""The options of ``fit`` and ``fix`` that choose the covariance."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..estimation.covariance import KERNELS, newey_west_lags
from ..exceptions import SpecificationError
from ..tools.aliases import CovType
from ..tools.arguments import check_choice, check_count, check_flag

#: The names of statsmodels' regressions for what has another name here.
_OTHER_NAMES = {
    "nonrobust": "cov_type='oim' with use_t=True",
    "hc0": "cov_type='robust'",
    "hc1": "cov_type='robust' with use_t=True",
}
_HAC_OPTIONS = ("maxlags", "kernel", "weights_func", "use_correction")


def covariance_options(cov_type: Any, cov_kwds: Any, use_t: Any, nobs: int) -> dict[str, Any]:
    """The fields of a fit of ``nobs`` rows that these options set, as plain values."""
    kind = cov_type.lower() if isinstance(cov_type, str) else cov_type
    if isinstance(kind, str) and kind in _OTHER_NAMES:
        raise SpecificationError(f"For cov_type={cov_type!r}, pass {_OTHER_NAMES[kind]}.")
    check_choice(kind, "cov_type", CovType)
    if cov_kwds is not None and not isinstance(cov_kwds, Mapping):
        raise SpecificationError(
            f"cov_kwds must be a dict, such as {{'maxlags': 4}}; got {cov_kwds!r}."
        )
    if cov_kwds and kind != "hac":
        raise SpecificationError(
            f"cov_kwds has no effect with cov_type={kind!r}. Pass cov_type='hac', or leave it out."
        )
    return {
        "cov_type": kind,
        "cov_kwds": _hac_options(cov_kwds or {}, nobs) if kind == "hac" else {},
        "use_t": use_t is not None and check_flag(use_t, "use_t"),
    }


def _hac_options(given: Mapping[str, Any], nobs: int) -> dict[str, Any]:
    """A function as the kernel gives way to its weights, which can be saved."""
    for name in given:
        check_choice(name, "Each key of cov_kwds", _HAC_OPTIONS)
    if "kernel" in given and "weights_func" in given:
        raise SpecificationError("kernel and weights_func are one option. Pass either.")
    lags, kernel = given.get("maxlags"), given.get("kernel", given.get("weights_func", "bartlett"))
    if lags is not None and (lags := check_count(lags, "maxlags")) >= nobs:
        raise SpecificationError(f"maxlags is {lags}, but there are {nobs} rows. Use fewer lags.")
    if isinstance(kernel, str):
        kernel = check_choice(kernel.lower(), "kernel", KERNELS)
    else:
        lags = newey_west_lags(nobs) if lags is None else lags
        weights = np.asarray(kernel(lags) if callable(kernel) else kernel)
        usable = weights.shape == (lags + 1,) and weights.dtype.kind in "iuf"
        if not (usable and np.isfinite(weights).all()):
            raise SpecificationError(
                f"kernel must be one of {', '.join(map(repr, KERNELS))}, or a function of maxlags "
                f"that gives a weight for each of the lags 0 to {lags}."
            )
        kernel = weights.astype(float).tolist()
    correction = check_flag(given.get("use_correction", False), "use_correction")
    return {"maxlags": lags, "kernel": kernel, "use_correction": correction}
