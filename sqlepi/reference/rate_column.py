"""The column of rates: finding it, or making it of counts or of a life table's probabilities."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from sqlepi.errors import SqlepiError
from sqlepi.files.headings import means, people_in, unit_of
from sqlepi.files.labels import Band
from sqlepi.files.options import Note
from sqlepi.inputs.small_tables import Rows, is_number
from sqlepi.reference import units
from sqlepi.reference.grid import made_up
from sqlepi.reference.request import Request
from sqlepi.reference.units import only

# The name under which the rates are kept until the table's own columns have theirs.
RATE = ""
# Before old age, a rate above this with no stated unit is as likely to be per 100,000.
_HIGHEST_USUAL_RATE = 0.05


def are_single_years(table: Rows, period: str) -> bool:
    """But for periods that the others make up, which are left out later."""
    bands = frozenset(row[period] for row in table.rows)
    bands -= made_up(bands)
    steps = [b - a for a, b in pairwise(sorted(low for low, high in bands if high is None))]
    return all(abs(width - 1) < 0.01 for width in [*steps, *(high - low for low, high in bands if high is not None)])


def rate_source(
    table: Rows, measures: Sequence[str], period: str | None, request: Request
) -> tuple[str, str | None] | None:
    """The column of rates, or those of events and population, if the names leave no doubt."""
    if request.values != "rate" and len(measures) == 1:
        return None
    kind = request.kind
    if chance := {"death": only(measures, "death_probability"), "survival": only(measures, "survival")}.get(kind or ""):
        return chance, None
    events, population, rate = (only(measures, role) for role in ("events", "population", "rate"))
    if not (events and population):
        others = [name for name in measures if not (means(name, "events") or means(name, "population"))]
        rate = rate or (others[0] if len(others) == len(measures) == 1 else None)
        return (rate, None) if rate else None
    # In a table that was tidied before, a rate may be repeated without its counts.
    if rate == "rate" and any(row[rate] is not None and row[events] is row[population] is None for row in table.rows):
        return rate, None
    if period and not are_single_years(table, period) and not means(population, "person_time"):
        if rate:
            return rate, None
        raise SqlepiError(
            f"the rates' periods are not single years, so {population} may be person-years or a head count. "
            f"Give --rate (rate in Python) as {events} / {population}, or as that over the years in a period."
        )
    return events, population


def _unit_by_counts(table: Rows, column: str) -> float | None:
    numbers = [name for name, kind in table.types.items() if is_number(kind) and name != column]
    events, population = only(numbers, "events"), only(numbers, "population")
    if not (events and population):
        return None
    return units.unit_by_counts(
        [[float(row[name] or 0) for name in (column, events, population)] for row in table.rows]
    )


def _require_plain_rates(table: Rows, age: str | None) -> None:
    for row in table.rows:
        is_old = age and row[age].low >= units.OLD_AGE
        if (row[RATE] or 0) > (units.HIGHEST_OLD_RATE if is_old else units.HIGHEST_RATE):
            raise SqlepiError(
                f"the rates include {row[RATE]:g}, so they are not per person-year. Give their unit, as in "
                "per := 100000. A table of counts is read with `sqlepi rates FILE --values population`."
            )


def _widths(bands: set[Band]) -> dict[Band, float]:
    """A band with no end of its own runs to the next, and the last is as wide as the one before."""
    lows = sorted({band.low for band in bands})
    steps = [b - a for a, b in pairwise(lows)]
    following = dict(zip(lows, [*steps, *(steps[-1:] or [1])], strict=True))
    return {band: following[band.low] if band.high in (None, math.inf) else band.high - band.low for band in bands}


def _from_probabilities(table: Rows, age: str | None, request: Request, note: Note) -> None:
    """The constant rate that gives each probability over its band. Certain death has none."""
    per, widths = request.per or 1, _widths({row[age] for row in table.rows}) if age else {}
    for row in (row for row in table.rows if row[RATE] is not None):
        survives = row[RATE] / per if request.kind == "survival" else 1 - row[RATE] / per
        if not 0 <= survives <= 1:
            raise SqlepiError(
                "a probability must lie between 0 and 1. For one per 1,000 or per cent, give per as well."
            )
        row[RATE] = 0 - per * math.log(survives) / (widths[row[age]] if age else 1) if survives else None
    if max(widths.values(), default=1) > 1:
        note("Each probability is taken to cover its whole band of age, as in an abridged life table.")


def add_rate(
    table: Rows, source: tuple[str, str | None], axes: Mapping[str, str], request: Request, note: Note
) -> None:
    """In the column RATE, events per `request.per` person-years."""
    (column, population), age, is_found = source, axes.get("age"), request.rate is None
    for name in filter(None, source):
        table.require_numbers(name)
    unit = 1 if population else unit_of(column) if is_found else None
    scale = (request.per or 1) / unit if unit else 1
    for row in table.rows:
        divisor = float(row[population] or 0) * people_in(population) if population else 1
        row[RATE] = float(row[column]) / divisor * scale if row[column] is not None and divisor else None
    rates = [row[RATE] for row in table.rows if row[RATE] is not None]
    if not rates:
        raise SqlepiError(f"the rate table has no rates: {column} is empty in every row that has an age and a period.")
    is_assumed = is_found and not unit and request.per is None and request.kind is None
    if request.kind in ("death", "survival"):
        _from_probabilities(table, age, request, note)
    elif not population:
        units.refuse_probabilities(column, rates, request, note)
    if is_assumed:
        _require_plain_rates(table, age)
    if not unit:
        units.settle_unit(column, _unit_by_counts(table, column), request, note)
    young = [row[RATE] or 0 for row in table.rows if not age or 0 < row[age].low < units.OLD_AGE]
    if is_assumed and (column.lower() not in ("rate", "mx") or max(young, default=0) > _HIGHEST_USUAL_RATE):
        note(f"The rates are taken to be {column}, per person-year. If they have another unit, give it as per.")
    elif is_found and column.lower() != "rate":
        note(f"The rates are taken to be {column}{f' / {population}' if population else ''}.")
