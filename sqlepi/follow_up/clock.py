"""The clock on which bands are found: the twin of sql/follow_up/clock.sql.

With calendar dates it has 12 months of 31 days, so that anniversaries are whole numbers apart. It is worked out by
arithmetic on years that begin on 1 March, since engines' date functions disagree.
"""

from __future__ import annotations

from typing import Any

import ibis
import ibis.expr.types as ir
import numpy as np

from sqlepi.catalogue.choices import Dates
from sqlepi.engines.portable import larger, once, typed
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.follow_up.times import day_number, floor, is_date_like, year

SLOTS = 372
_DAYS_TO_1970 = 719468


def _month_start(months: ir.Value) -> ir.Value:
    years = floor((months - 2) / 12)
    leap_days = floor(years / 4) - floor(years / 100) + floor(years / 400)
    return years * 365 + leap_days + floor((months - 2 - years * 12) * 30.6 + 0.5) - _DAYS_TO_1970


class Clock:
    """By default the reading is the time itself, and each method leaves its argument as it is."""

    def __init__(self, dates: str) -> None:
        require_choice("dates", dates, Dates)
        self.calendar = dates == "calendar"

    def with_reading(self, t: ir.Table, name: str, time: ir.Value, *, inside: bool = False) -> ir.Table:
        """`t` with the clock at `time` as column `name`. A time just `inside` a piece is read at noon."""
        if not self.calendar:
            return t.mutate(**{name: time})
        kept = [each for each in t.columns if each != name]
        t = t.mutate(_epi_day=day_number(time) + _DAYS_TO_1970)
        centuries = floor((t._epi_day + 0.75) / 36524.25)
        t = t.mutate(_epi_day=t._epi_day + centuries - floor(centuries / 4))
        years = floor((t._epi_day + 0.75) / 365.25)
        t = t.mutate(_epi_year=years, _epi_day=t._epi_day - floor(years * 365.25))
        month = floor((t._epi_day + 0.5) / 30.6)
        slot = (t._epi_year * 12 + month + 2) * 31 + t._epi_day - floor(month * 30.6 + 0.5)
        return t.select(*kept, **{name: once((slot + inside / 2) / SLOTS)})

    def with_time(self, t: ir.Table, name: str, reading: ir.Value) -> ir.Table:
        """`t` with the time at `reading` as column `name`. An infinite reading gives some distant time."""
        if not self.calendar:
            return t.mutate(**{name: reading})
        kept = [each for each in t.columns if each != name]
        t = t.mutate(_epi_slot=floor(ibis.least(ibis.greatest(reading, -1e5), 1e5) * SLOTS + 0.5))
        t = t.mutate(_epi_months=floor(t._epi_slot / 31))
        day = ibis.least(
            _month_start(t._epi_months) + t._epi_slot - t._epi_months * 31, _month_start(t._epi_months + 1)
        )
        return t.select(*kept, **{name: once(day / 365.25 + 1970)})

    def duration(self, years: ir.Value) -> ir.FloatingValue:
        """Never negative, and with calendar dates a whole number of days."""
        return typed(larger(floor(years * 365.25 + 0.5) / 365.25 if self.calendar else years, 0.0))

    def readings(self, times: np.ndarray) -> np.ndarray:
        if not self.calendar:
            return times
        days = np.floor((times - 1970) * 365.25 + 1e-8).astype(np.int64).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        return 1970 + (months.astype(np.int64) * 31 + (days - months).astype(np.int64)) / SLOTS

    def times(self, readings: np.ndarray) -> np.ndarray:
        if not self.calendar:
            return readings
        months, days = np.divmod(np.round((np.clip(readings, -1e5, 1e5) - 1970) * SLOTS).astype(np.int64), 31)
        start, end = (
            (months + step).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) for step in (0, 1)
        )
        return 1970 + np.minimum(start + days, end) / 365.25

    def break_at(self, value: Any) -> float:
        """A date or a number on the clock. With calendar dates 2000 is 1 January 2000, and 2000.5 is 1 July."""
        return float(self.readings(np.array(year(value)))) if is_date_like(value) else float(year(value))

    def _is_off(self, values: np.ndarray, per_year: int) -> bool:
        finite = values[np.isfinite(values)]
        return self.calendar and bool(np.any(np.abs(finite - np.round(finite * per_year) / per_year) > 1e-10))

    def require_whole_months(self, years: np.ndarray) -> None:
        if self._is_off(years, 12):
            raise SqlepiError(
                "with calendar dates, ages and times since origin must be whole years or months, such as 5 or 1/12."
            )

    def require_days(self, readings: np.ndarray) -> None:
        if self._is_off(readings, SLOTS):
            raise SqlepiError(
                "with calendar dates, periods must begin on a day. "
                "Give dates, or whole years or months such as 2000 or 2000.5."
            )
