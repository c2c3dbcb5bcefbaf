"""A table as it was given for `rates`, made ready for epi_expected. One that is ready already is left alone."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import TypeAlias

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.files.options import Note
from sqlepi.files.rates.headings import means
from sqlepi.files.rates.rows import Rows, is_text, new_view, types_of
from sqlepi.files.rates.tidy import AXES, Request, long_table, tidy
from sqlepi.macros import quote_name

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


def _is_ready(con: duckdb.DuckDBPyConnection, table: str, request: Request) -> bool:
    types = types_of(con, table)
    texts = [name for name in axis_columns(types, request) if is_text(types[name])]
    return request.rate is not None and not any(_has_labels(con, table, name) for name in texts)


def tidied(con: duckdb.DuckDBPyConnection, table: str, request: Request, late_rate: LateRate | None, note: Note) -> str:
    """The name of the tidy table."""
    rows, axes = long_table(Rows.fetch(con, table), request, note)
    if late_rate:
        long, rate = late_rate(con, rows.store(con))
        rows, request = Rows.fetch(con, long), replace(request, rate=rate)
    if request.rate is not None:
        # With the rate named, one period that is not named means all years, and one age all ages.
        rated = [row for row in rows.rows if row[request.rate] is not None]
        axes = {a: name for a, name in axes.items() if getattr(request, a) or len({row[name] for row in rated}) > 1}
    periods = {str(row[axes["period"]]) for row in rows.rows} if "period" in axes else set()
    result = tidy(rows, axes, request, note)
    columns = "*"
    if periods and all(re.fullmatch(r"\d{4}-\d\d-\d\d( 00:00:00)?", period) for period in periods):
        # Dates stay dates, since the year that one stands for depends on `dates`.
        columns = "* REPLACE (DATE '1970-01-01' + round((period - 1970) * 365.25)::INTEGER AS period)"
    return new_view(con, f"SELECT {columns} FROM {result.store(con)} ORDER BY ALL")


def _require_same_bands(con: duckdb.DuckDBPyConnection, table: str, axis: str, given: Bounds, note: Note) -> None:
    """Grouped data are joined to rates on lower bounds, so a wide band would get the rate of its first part alone."""
    ours = sorted({float(bound) for bound in given(axis) if isinstance(bound, int | float | Decimal)})
    starts = (
        f"SELECT DISTINCT TRY_CAST({axis} AS DOUBLE) AS low FROM {table} WHERE rate IS NOT NULL AND low IS NOT NULL"
    )
    theirs = [low for (low,) in con.sql(starts).fetchall()]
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
    if _is_ready(con, table, request):
        return table, request
    table = tidied(con, table, request, late_rate, note)
    types = types_of(con, table)
    if "rate" not in types:
        raise SqlepiError(f"cannot tell which column holds the rates. Name it with rate := NAME: {', '.join(types)}.")
    found = {a: a if types.get(a) in ("DOUBLE", "DATE") and a not in request.match else None for a in AXES}
    for axis in filter(None, found.values()):
        if bounds:
            _require_same_bands(con, table, axis, bounds, note)
    return table, replace(request, rate="rate", age=found["age"], period=found["period"])
