"""A table as it was given for `rates`, made ready for epi_expected. One that is ready already is left alone."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import TypeAlias

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.files.headings import means
from sqlepi.files.options import Note
from sqlepi.inputs.small_tables import Rows, is_text, new_view, types_of
from sqlepi.library.names import find_name
from sqlepi.library.quoting import quote_name
from sqlepi.reference import units
from sqlepi.reference.age_groups import ADULT, settle_numbering
from sqlepi.reference.combine import combine
from sqlepi.reference.request import AXES, Request
from sqlepi.reference.tidy import Banded, long_table, tidy

# The columns that hold the values of expressions.
GIVEN = {name: f"given {name}" for name in ("rate", *AXES)}
# For a rate that the table as given cannot supply: from its long form, to a table with the rate and its column's name.
LateRate: TypeAlias = Callable[[duckdb.DuckDBPyConnection, str], tuple[str, str | None]]
# The lower bounds that a table of grouped data has for an axis.
Bounds: TypeAlias = Callable[[str], Collection[object]]


def _has_labels(con: duckdb.DuckDBPyConnection, table: str, column: str) -> bool:
    name = quote_name(column)
    plain = rf"TRY_CAST({name} AS DOUBLE) IS NOT NULL OR regexp_matches({name}, '^\s*\d{{4}}-\d\d-\d\d')"
    return bool(con.sql(f"SELECT bool_or({name} IS NOT NULL AND NOT ({plain})) FROM {table}").fetchall()[0][0])


def axis_columns(names: Collection[str], request: Request) -> list[str]:
    """The columns that were given for age and period, or else are named for them."""
    free = [name for name in names if name.lower() not in map(str.lower, request.match)]
    unnamed = [name for axis in AXES if getattr(request, axis) is None for name in free if means(name, axis)]
    return [*filter(None, (request.age, request.period)), *unnamed]


def _needs_its_axes(con: duckdb.DuckDBPyConnection, table: str, request: Request) -> bool:
    """Whether the rates repeat, and a column of age or period that was not named may tell them apart."""
    types = types_of(con, table)
    named = [*filter(None, (request.age, request.period, *(find_name(name, list(types)) for name in request.match)))]
    if set(axis_columns(types, request)) <= set(named):
        return False
    keys, rated = ", ".join(map(quote_name, named)) or "()", f"{quote_name(str(request.rate))} IS NOT NULL"
    return bool(con.sql(f"SELECT 1 FROM {table} WHERE {rated} GROUP BY {keys} HAVING count(*) > 1 LIMIT 1").fetchall())


def _is_ready(con: duckdb.DuckDBPyConnection, table: str, request: Request) -> bool:
    if request.rate is None or request.converts:
        return False
    types = types_of(con, table)
    texts = [name for name in axis_columns(types, request) if is_text(types[name])]
    return not any(_has_labels(con, table, name) for name in texts) and not _needs_its_axes(con, table, request)


def _check_as_it_stands(con: duckdb.DuckDBPyConnection, table: str, request: Request, note: Note) -> None:
    name = str(request.rate)
    others = [each for each in types_of(con, table) if each != name]
    counts = [units.only(others, role) for role in ("events", "population")]
    columns = ", ".join(f"TRY_CAST({quote_name(each) if each else 'NULL'} AS DOUBLE)" for each in (name, *counts))
    rows = con.sql(f"SELECT {columns} FROM {table} LIMIT 100000").fetchall()
    rates = [rate for rate, _, _ in rows if rate is not None and math.isfinite(rate)]
    units.refuse_probabilities(name, rates, request, note)
    units.settle_unit(name, units.unit_by_counts(rows), request, note)


def banded(
    con: duckdb.DuckDBPyConnection, table: str, request: Request, late_rate: LateRate | None, note: Note
) -> tuple[Banded, bool]:
    """The tidy table before its bands become lower bounds, and whether its periods were dates."""
    rows, axes = long_table(Rows.fetch(con, table), request, note)
    if late_rate:
        long, rate = late_rate(con, rows.store(con))
        rows, request = Rows.fetch(con, long), replace(request, rate=rate)
    if request.rate is not None:
        # With the rate named, one period that is not named means all years, and one age all ages.
        rated = [row for row in rows.rows if row[request.rate] is not None]
        axes = {a: name for a, name in axes.items() if getattr(request, a) or len({row[name] for row in rated}) > 1}
    periods = {str(row[axes["period"]]) for row in rows.rows} if "period" in axes else set()
    are_dates = bool(periods) and all(re.fullmatch(r"\d{4}-\d\d-\d\d( 00:00:00)?", period) for period in periods)
    return tidy(rows, axes, request, note), are_dates


def tidied(
    con: duckdb.DuckDBPyConnection,
    table: str,
    request: Request,
    late_rate: LateRate | None,
    note: Note,
    population: str | None = None,
) -> str:
    """The name of the tidy table. With a table of `population`, the first holds deaths."""
    if population is None:
        result, are_dates = banded(con, table, request, late_rate, note)
    else:
        if request.rate or late_rate or request.kind or request.values != "rate":
            raise SqlepiError(
                "with population, the rates are deaths over population. Leave out rate, rate_kind and values."
            )
        deaths, are_dates = banded(con, table, replace(request, values="deaths"), None, note)
        own = {axis: find_name(getattr(request, axis) or "", list(types_of(con, population))) for axis in AXES}
        people, _ = banded(
            con, population, replace(request, values="population", age=own["age"], period=own["period"]), None, note
        )
        result = combine(deaths, people, request.per or 1, note)
    if "age" in result.axes and not request.in_use:
        ages = {row["age"] for row in result.table.rows}
        settle_numbering([low for low, high in ages if high is None], request.age_groups, note)
    # Dates stay dates, since the year that one stands for depends on `dates`.
    columns = "* REPLACE (DATE '1970-01-01' + round((period - 1970) * 365.25)::INTEGER AS period)" if are_dates else "*"
    return new_view(con, f"SELECT {columns} FROM {result.on_lower_bounds().store(con)} ORDER BY ALL ASC NULLS LAST")


def _require_same_bands(con: duckdb.DuckDBPyConnection, table: str, axis: str, given: Bounds, note: Note) -> None:
    """Grouped data are joined to rates on lower bounds, so a wide band would get the rate of its first part alone."""
    ours = sorted({float(bound) for bound in given(axis) if isinstance(bound, int | float | Decimal)})
    starts = (
        f"SELECT DISTINCT TRY_CAST({axis} AS DOUBLE) AS low FROM {table} WHERE rate IS NOT NULL AND low IS NOT NULL"
    )
    theirs = [low for (low,) in con.sql(starts).fetchall()]
    settle_numbering(theirs if axis == "age" and max(ours, default=0) >= ADULT else [], None, note, strong=True)
    steps = [high - low for low, high in pairwise(ours)]
    for place, low in enumerate(ours if steps else []):
        # The longer step beside a band may span one that has no row.
        high = low + min(steps[max(place - 1, 0) : place + 1])
        if inside := [bound for bound in theirs if low < bound < high]:
            raise SqlepiError(
                f"the rates have a band of {axis} that starts at {min(inside):g}, inside the table's band from "
                f"{low:g}. Give both the same bands, with a row of zeros for any that the table lacks."
            )
    if ours and (later := [bound for bound in theirs if bound > ours[-1]]):
        note(f"The table's last band of {axis}, from {ours[-1]:g}, is taken to end at {min(later):g}, as in the rates.")


def reference_table(
    con: duckdb.DuckDBPyConnection,
    table: str,
    request: Request,
    late_rate: LateRate | None,
    note: Note,
    bounds: Bounds | None = None,
) -> tuple[str, Request]:
    """The table to look rates up in, and the names of its columns. Grouped data give their `bounds`."""
    request = replace(request, in_use=True)
    if _is_ready(con, table, request):
        _check_as_it_stands(con, table, request, note)
        return table, replace(request, kind="rate")
    table = tidied(con, table, request, late_rate, note)
    types = types_of(con, table)
    if "rate" not in types:
        raise SqlepiError(f"cannot tell which column holds the rates. Name it with rate := NAME: {', '.join(types)}.")
    found = {a: a if types.get(a) in ("DOUBLE", "DATE") and a not in request.match else None for a in AXES}
    for axis in filter(None, found.values()):
        if bounds:
            _require_same_bands(con, table, axis, bounds, note)
    numbering = request.age_groups and "years"
    return table, replace(
        request, rate="rate", age=found["age"], period=found["period"], age_groups=numbering, kind="rate"
    )
