"""A table as it was given for `rates`, made ready for epi_expected. One that is ready already is left alone."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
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
    result = tidy(rows, axes, request, note)
    return new_view(con, f"FROM {result.store(con)} ORDER BY ALL")


def reference_table(
    con: duckdb.DuckDBPyConnection, table: str, request: Request, late_rate: LateRate | None, note: Note
) -> tuple[str, Request]:
    """The table to look rates up in, and the names of its columns."""
    if _is_ready(con, table, request):
        return table, request
    table = tidied(con, table, request, late_rate, note)
    types = types_of(con, table)
    if "rate" not in types:
        raise SqlepiError(f"cannot tell which column holds the rates. Name it with rate := NAME: {', '.join(types)}.")
    found = {axis: axis if types.get(axis) == "DOUBLE" and axis not in request.match else None for axis in AXES}
    return table, replace(request, rate="rate", age=found["age"], period=found["period"])
