"""What the user says of a file's columns, applied to a file that has types of its own."""

from __future__ import annotations

import duckdb

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.column import Column
from sqlepi.files.column_types import TextColumns
from sqlepi.files.options import Note, ReadOptions, for_column
from sqlepi.library.enums import with_enums
from sqlepi.library.names import find_name
from sqlepi.library.quoting import literal, quote_name
from sqlepi.privacy import shown


def _types(con: duckdb.DuckDBPyConnection, query: str) -> dict[str, str]:
    relation = con.sql(query)
    return dict(zip(relation.columns, (kind.id for kind in relation.types), strict=True))


def _replacing(query: str, values: dict[str, str]) -> str:
    listed = ", ".join(f"{sql} AS {quote_name(name)}" for name, sql in values.items())
    return f"SELECT * REPLACE ({listed}) FROM ({query})" if values else query


def _as_text(name: str) -> str:
    value = quote_name(name)
    return (
        rf"CASE WHEN typeof({value}) IN ('DOUBLE', 'FLOAT') THEN regexp_replace({value}::VARCHAR, '\.0$', '') "
        f"ELSE nullif({value}::VARCHAR, '') END"
    )


def _observed(con: duckdb.DuckDBPyConnection, query: str, name: str, options: ReadOptions, rows: str = "ALL") -> Column:
    column = Column(name, options.missing_values)
    found = con.sql(f"SELECT DISTINCT * FROM (SELECT {_as_text(name)} FROM ({query}) LIMIT {rows})").fetchall()
    column.observe(value for (value,) in found if value)
    return column


def retyped(con: duckdb.DuckDBPyConnection, query: str, options: ReadOptions, label: str, note: Note) -> str:
    """The columns that the user names, and dates as text once their order is stated, are read by the rules for text."""
    types = _types(con, query)
    names = [name for name in types if for_column(options.column_types, name)]
    if options.date_order or options.latest_year:
        texts = [name for name in types if types[name] in ("varchar", "enum") and name not in names]
        names += [name for name in texts if _observed(con, query, name, options, "10000").mostly_dates]
    if options.missing_values and options.is_first:
        plain = [name for name in types if name not in names and types[name] not in ("list", "struct", "map")]
        missing = literal(list(options.missing_values))
        tests = {name: f"NOT list_contains({missing}, {_as_text(name)})" for name in plain if types[name] != "boolean"}
        query = _replacing(
            query, {name: f"CASE WHEN {test} THEN {quote_name(name)} END" for name, test in tests.items()}
        )
    if not names:
        return query
    columns = [_observed(con, query, name, options) for name in names]
    source = _replacing(query, {name: _as_text(name) for name in names})
    text = TextColumns(con, columns, lambda _: f"({source})", ",", options, label, note)
    read = {column.name: text.expression(column) for column in columns}
    casts = {name: f"::{kind}" for name, kind in text.scanned_types.items()}
    return _replacing(source, {name: sql + casts.get(name, "") for name, sql in read.items()})


def in_time_zone(con: duckdb.DuckDBPyConnection, query: str, zone: str | None) -> str:
    """Times that have a zone, as the clocks of `zone` showed them."""
    if zone is None:
        return query
    zoned = [name for name, kind in _types(con, query).items() if kind == "timestamp with time zone"]
    return _replacing(query, {name: f"timezone({literal(zone)}, {quote_name(name)})" for name in zoned})


def in_stated_order(con: duckdb.DuckDBPyConnection, query: str, options: ReadOptions, label: str) -> str:
    """The columns whose levels the user has listed, as ENUMs."""
    columns = con.sql(query).columns if options.levels else []
    levels = {
        name: list(map(str, each)) for given, each in options.levels.items() if (name := find_name(given, columns))
    }
    for name, listed in levels.items():
        values = f"SELECT {_as_text(name)} AS level FROM ({query})"
        others = f"FROM ({values}) WHERE NOT list_contains({literal(listed)}, level)"
        [(count, example)] = con.sql(f"SELECT count(*), min(level) {others}").fetchall()
        if count:
            raise SqlepiError(
                f"{name} of {label} has a value that is not among its levels in {count_of(count, 'row')}, "
                f"for example {shown(example)}. List every level."
            )
    return with_enums(_replacing(query, {name: _as_text(name) for name in levels}), levels)
