"""The ways in which people write dates."""

from __future__ import annotations

import re
from itertools import product

import pandas as pd

#: Year-month-day with any time of day and any offset from UTC; and quarters such as 2020Q1.
ISO, QUARTERS = "ISO8601", "quarters"

_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
# Separators are reduced to one space before these are tried.
_DAYS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d"),
)
_MONTHS = ("%Y %m", "%m %Y", "%b %Y", "%B %Y", "%Y %b", "%Y %B", "%YM%m")
_OFFSET = r"([T ]\d[\d:.]*) ?(Z|[+-]\d\d(?::?\d\d)?)$"


def all_match(text: pd.Index, pattern: str) -> bool:
    """Whether every label has this form."""
    return bool(re.fullmatch(pattern, text[0]) and text.str.fullmatch(pattern).all())


def to_dates(text: pd.Index, layout: str, utc: bool = False) -> pd.DatetimeIndex | None:
    """``pandas.to_datetime``, or None if any label does not fit the layout."""
    try:
        pd.to_datetime(text[:1], format=layout, utc=utc)
        return pd.to_datetime(text, format=layout, utc=utc)
    except (ValueError, OverflowError):
        return None


def _spaced(text: pd.Index) -> pd.Index:
    return text.str.replace(r"(?<!:\d\d)[-/.,\s]+|(?<=:\d\d)\s+", " ", regex=True).str.strip()


def parse(text: pd.Index, layout: str) -> pd.Index | None:
    """The dates or periods that text spells in a layout, by the wall clock; or None."""
    if layout == ISO:
        if not all_match(text, r"\d{4}-\d\d-\d\d([T ].*)?"):
            return None
        return to_dates(text.str.replace(_OFFSET, r"\1", regex=True), ISO)
    if layout == QUARTERS:
        if not (all_match(text, r"\d{4}[- ]?[Qq][1-4]") or all_match(text, r"[Qq][1-4][- ]?\d{4}")):
            return None
        packed = text.str.upper().str.replace(r"[- ]", "", regex=True)
        return pd.PeriodIndex(packed.str.replace(r"^(Q.)(.*)", r"\2\1", regex=True), freq="Q")
    dates = to_dates(_spaced(text), layout)
    return dates.to_period("M") if dates is not None and layout in _MONTHS else dates


def find_layout(text: pd.Index) -> tuple[str, pd.Index] | None:
    """The layout of text and the dates that it spells, if there is just one way to read it."""
    if not re.search(r"\d", text[0]):
        return None  # pandas would read "now" and "" in any layout.
    first = _spaced(text[:1])
    for layout in (ISO, QUARTERS, *_MONTHS):
        possible = layout in (ISO, QUARTERS) or to_dates(first, layout) is not None
        if possible and (dates := parse(text, layout)) is not None:
            return layout, dates
    layouts = [day + clock for day, clock in product(_DAYS, _CLOCKS)]
    possible_layouts = [layout for layout in layouts if to_dates(first, layout) is not None]
    found = [(each, dates) for each in possible_layouts if (dates := parse(text, each)) is not None]
    return found[0] if found and all(dates.equals(found[0][1]) for _, dates in found) else None


def instants(text: pd.Index) -> pd.DatetimeIndex | None:
    """The moments in UTC of ISO dates that carry an offset; None if they carry none."""
    return to_dates(text, ISO, utc=True) if re.search(_OFFSET, text[0]) else None
