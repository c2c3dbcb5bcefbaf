"""Dates, timestamps and numbers as decimal years."""

from __future__ import annotations

import datetime
from typing import Any, TypeAlias

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.portable import (
    epoch_microseconds,
    epoch_years,
    is_null,
    iso_microseconds,
    larger,
    try_number,
    typed,
)
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import refuse

Moment: TypeAlias = datetime.date | str | float | None
TOLERANCE = 1e-9
# No valid birth, and no limit of a study window, lies farther from the year 0.
FARTHEST_YEAR = 15000


def try_year(value: ir.Value) -> ir.FloatingValue:
    kind = value.type()
    if kind.is_date():
        return epoch_years(value) + 1970
    if kind.is_timestamp():
        return epoch_microseconds(value) / 31557600e6 + 1970
    if kind.is_string():
        return (iso_microseconds(value) / 31557600e6 + 1970).coalesce(try_number(value))
    return ibis.null("float64") if kind.is_boolean() else try_number(value)


def floor(value: ir.Value) -> ir.FloatingValue:
    """As a float, so that what follows is not done in decimals."""
    return typed(value.floor())


def day_number(time: ir.Value) -> ir.FloatingValue:
    return floor(time * 365.25 - (1970 * 365.25 - 1e-8))


def try_time(value: ir.Value, calendar: bool) -> ir.FloatingValue:
    """A record's time. With calendar dates it is the start of the day, and a number is not read."""
    kind = value.type()
    if not calendar or kind.is_date():
        return try_year(value)
    if not (kind.is_timestamp() or kind.is_string()):
        return typed(ibis.null())
    moment = (epoch_microseconds(value) if kind.is_timestamp() else iso_microseconds(value)) / 86400e6
    return floor((moment.abs() < 1e9).ifelse(moment, ibis.null("float64"))) / 365.25 + 1970


def is_unreadable(value: ir.Value, read: ir.Value) -> ir.BooleanValue:
    return is_null(read) & value.cast("string").strip().notin(["", "infinity", "-infinity"])


def is_date_like(value: Any) -> bool:
    return "-" in str(value)[4:5] and "e" not in str(value)


@documented
def year(x: Any) -> Any:
    """
    >>> year(datetime.date(1974, 1, 1))
    1974.0
    """
    if isinstance(x, ibis.Deferred):
        return ibis.common.deferred.deferrable(year)(x)
    if isinstance(x, ir.Value):
        return refuse(is_unreadable(x, try_year(x)), "this is not an ISO date or a number:", try_year(x), x)
    try:
        moment = datetime.datetime.fromisoformat(str(x)) if is_date_like(x) else None
        if moment is None:
            return float(x)
    except (TypeError, ValueError):
        raise SqlepiError(f"{x!r} is not a date or a number. Text must be ISO (1934-04-01).") from None
    seconds = moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    return 1970 + seconds / 31557600


def just_inside(t: ir.Table) -> tuple[ir.Value, ir.Value]:
    """Times that lie in the bands of entry and exit, since follow-up is (entry, exit]."""
    after_entry = t._epi_entry + TOLERANCE
    return after_entry, larger(t._epi_exit - TOLERANCE, after_entry)
