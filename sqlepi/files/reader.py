"""A file as a temporary view in DuckDB."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

import duckdb

from sqlepi.errors import SqlepiError, engine_message, require_choice
from sqlepi.files.column_types import typed_query
from sqlepi.files.text import text_source
from sqlepi.macros import literal, quote_name

_ATTACHED = "SELECT database_name, path FROM duckdb_databases() WHERE path IS NOT NULL"
_numbers = itertools.count(1)


def _database_table(con: duckdb.DuckDBPyConnection, path: Path, table: str | None, alias: str) -> str:
    attached = [(name, Path(file)) for name, file in con.execute(_ATTACHED).fetchall()]
    catalog = next((name for name, file in attached if file.exists() and file.samefile(path)), alias)
    if catalog == alias:
        con.execute(f"ATTACH {literal(path)} AS {alias} (READ_ONLY)")
    tables = con.execute(
        f"SELECT table_schema, table_name FROM information_schema.tables WHERE table_catalog = {literal(catalog)}"
    ).fetchall()
    names = {name if schema == "main" else f"{schema}.{name}": (schema, name) for schema, name in tables}
    wanted = [place for name, place in names.items() if table is None or name.lower() == table.lower()]
    if len(wanted) != 1:
        raise SqlepiError(f"name one table, as in {path}:TABLE. The database has: {', '.join(sorted(names))}.")
    return "FROM " + ".".join(map(quote_name, [catalog, *wanted[0]]))


def split_source(source: str) -> tuple[Path, str | None]:
    """The file and, for FILE:TABLE, the table."""
    file, _, table = source.rpartition(":")
    return (Path(file), table) if not Path(source).exists() and Path(file).is_file() else (Path(source), None)


def open_table(con: duckdb.DuckDBPyConnection, source: str, date_order: str | None = None) -> str:
    """Make a view of a Parquet, text or DuckDB file, told apart by their first bytes, and return its name."""
    if date_order is not None:
        require_choice("date_order", date_order, ["dmy", "mdy"])
    path, table = split_source(source)
    if not path.is_file():
        raise SqlepiError(f"there is no file {source}.")
    path = path.resolve()
    with path.open("rb") as file:
        start = file.read(12)
    name = f"sqlepi_file_{next(_numbers)}"
    # DuckDB reads a path as a pattern.
    exact_path = literal(re.sub(r"([*?\[])", r"[\1]", str(path)))
    if start[8:] == b"DUCK":
        query = _database_table(con, path, table, f"{name}_database")
    elif table is not None:
        raise SqlepiError(f"{path} is not a DuckDB database, so it has no table {table}.")
    elif start[:4] == b"PAR1":
        query = f"FROM read_parquet({exact_path})"
    else:
        try:
            query = typed_query(con, text_source(con, path, exact_path, f"{name}_text"), path, date_order)
        except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
            raise SqlepiError(
                f"cannot read {path}: {engine_message(error)}\n"
                "It must be UTF-8, with one kind of line ending, the names on the first line "
                "and a value for each on the others."
            ) from None
    con.execute(f"CREATE TEMP VIEW {name} AS {query}")
    return name
