"""Lengths of time, such as a lag: the twin of sql/histories/spans.sql."""

from __future__ import annotations

import datetime
import math
import re
from typing import TypeAlias

from sqlepi.errors import SqlepiError

Span: TypeAlias = float | str | datetime.timedelta
_DAYS = {"day": 1, "week": 7, "month": 30.4375, "year": 365.25}


def _number(given: object) -> float:
    try:
        return float(str(given))
    except ValueError:
        return math.nan


def span_years(given: Span) -> float:
    """NaN for what cannot be read."""
    if isinstance(given, datetime.timedelta):
        return given / datetime.timedelta(days=365.25)
    parts = re.fullmatch(r"(\d+\.?\d*) ?(day|week|month|year)s?", str(given))
    return float(parts[1]) * _DAYS[parts[2]] / 365.25 if parts else _number(given)


def span(argument: str, given: Span, likely: float, *, calendar: bool) -> float:
    """Years, in whole days if `calendar`. A bare number above `likely` is more often days, so it needs its unit."""
    years, bare = span_years(given), _number(given)
    if not 0 <= years <= 150:
        raise SqlepiError(
            f"{argument} must be from 0 to 150 years, as a number or as text such as '30 days' or '6 months', "
            f"not {given}."
        )
    if bare > likely:
        raise SqlepiError(
            f"{argument} would be {bare:g} years. Write '{bare:g} days', or '{bare:g} years' if you mean that."
        )
    return math.floor(years * 365.25 + 0.500001) / 365.25 if calendar else years
