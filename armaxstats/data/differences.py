"""Catching the length of a season where a number of differences belongs."""

from __future__ import annotations

from numbers import Real
from typing import Any

from ..core.lags import Lags, parse_differences
from ..exceptions import ARMAXWarning, SpecificationError, warn

#: The shortest common season. No series needs that many differences.
_QUARTERS = 4


def read_differences(value: Any, name: str = "diff", seasonal: str = "diff=[{}]") -> Lags:
    """The lags of Δ. ``seasonal`` shows how the caller's users write one seasonal difference."""
    if not (isinstance(value, Real) and float(value).is_integer() and float(value) >= _QUARTERS):
        return parse_differences(value)
    count = round(float(value))
    message = (
        f"{name}={count} takes {count} differences, one after another. For one difference over "
        f"a season of {count} rows, write {seasonal.format(count)}."
    )
    try:
        lags = parse_differences(count)
    except SpecificationError as error:
        raise SpecificationError(f"{error} {message}") from error
    warn(f"{message} If you mean it, list them, as in diff=[1] * {count}.", ARMAXWarning)
    return lags
