"""The dates and ages between which follow-up counts: the twin of sql/follow_up/study_window.sql."""

from __future__ import annotations

import math
from typing import Any

import ibis
import ibis.expr.types as ir
import numpy as np

from sqlepi.engines.portable import typed
from sqlepi.errors import SqlepiError
from sqlepi.follow_up.clock import Clock
from sqlepi.follow_up.times import FARTHEST_YEAR, TOLERANCE, is_date_like, just_inside, year

# Further off than any valid time. Not every engine can write infinity.
FAR = 1e9


def _date(value: Any, clock: Clock, otherwise: float, days_later: int) -> float:
    if value is None:
        return otherwise
    try:
        time = float(year(value)) if is_date_like(value) or not clock.calendar else math.nan
    except (SqlepiError, TypeError):
        time = math.nan
    if not abs(time) <= FARTHEST_YEAR:
        kinds = "dates, such as '2020-12-31'" + ("" if clock.calendar else ", or decimal years")
        raise SqlepiError(f"first_date and last_date must be {kinds}, not {value}.")
    return 1970 + (math.floor((time - 1970) * 365.25 + 1e-8) + days_later) / 365.25 if clock.calendar else time


def _age(value: Any) -> float | None:
    try:
        if value is None or abs(float(value)) <= 150:
            return None if value is None else float(value)
    except (TypeError, ValueError):
        pass
    raise SqlepiError(f"youngest_age and oldest_age must be years, up to 150, not {value}.")


def meets(t: ir.Table, low: ir.Value | float, high: ir.Value | float) -> ir.BooleanValue:
    """A window keeps what a band from `low` to `high` would hold."""
    return (just_inside(t)[1] >= low) & (ibis.greatest(t._epi_entry, low) + TOLERANCE < high)


class StudyWindow:
    def __init__(self, clock: Clock, first_date: Any, last_date: Any, youngest_age: Any, oldest_age: Any) -> None:
        self.given = [limit is not None for limit in (first_date, last_date, youngest_age, oldest_age)]
        self.opens, self.closes = _date(first_date, clock, -FAR, 0), _date(last_date, clock, FAR, 1)
        self._ages = _age(youngest_age), _age(oldest_age)
        self._clock = clock
        ages = np.array([age for age in self._ages if age is not None])
        self.uses_age = len(ages) > 0
        if self.closes - self.opens <= TOLERANCE or np.any(np.diff(ages) <= 0):
            raise SqlepiError(
                "the study window is empty: first_date must come before last_date, and youngest_age before oldest_age."
            )
        clock.require_whole_months(ages)

    def with_limits(self, t: ir.Table) -> ir.Table:
        """`t` with the times at which the window opens and closes for each record."""
        if self.uses_age:
            t = self._clock.with_reading(t, "_epi_birth_clock", t._epi_birth)
        ends = [("_epi_own_opening", self.opens, ibis.greatest), ("_epi_own_closing", self.closes, ibis.least)]
        for age, (name, date, inner) in zip(self._ages, ends, strict=True):
            if age is None:
                t = t.mutate(**{name: typed(date)})
            else:
                t = self._clock.with_time(t, name, t._epi_birth_clock + age)
                t = t.mutate(**{name: inner(t[name], date)})
        return t

    def trim(self, t: ir.Table) -> ir.Table:
        if not any(self.given):
            return t
        kept, t = t.columns, self.with_limits(t)
        t = t.filter(meets(t, t._epi_own_opening, t._epi_own_closing))
        return t.mutate(
            _epi_entry=ibis.greatest(t._epi_entry, t._epi_own_opening),
            _epi_exit=ibis.least(t._epi_exit, t._epi_own_closing),
            _epi_event=(just_inside(t)[1] < t._epi_own_closing).ifelse(t._epi_event, 0.0),
        ).select(*kept)
