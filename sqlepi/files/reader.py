"""A file, or several with the same columns, as a temporary view in DuckDB."""

from __future__ import annotations

import itertools
import shutil
from collections.abc import Sequence
from pathlib import Path

import duckdb

from sqlepi.errors import SqlepiError, engine_message, warn
from sqlepi.files.formats import unpack
from sqlepi.files.options import Note, ReadOptions, require_same_columns
from sqlepi.files.parquet import parquet_query
from sqlepi.files.restating import in_stated_order, in_time_zone, retyped
from sqlepi.files.scratch import Scratch
from sqlepi.files.text import TextFiles
from sqlepi.library.names import find_name
from sqlepi.library.quoting import literal, quote_name
from sqlepi.library.sources import require_files, split_source
from sqlepi.privacy import shown

_ATTACHED = "SELECT database_name, path FROM duckdb_databases() WHERE path IS NOT NULL"
# Working copies up to this size are loaded and deleted. Larger ones are scanned where they lie until the process ends.
_LOADED_BYTES = 1 << 26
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


class _Opening:
    """One source on its way to a query. The libraries of the rarer formats are imported when they are needed."""

    def __init__(
        self, con: duckdb.DuckDBPyConnection, name: str, options: ReadOptions, note: Note, scratch: Scratch
    ) -> None:
        self._con, self._name, self._options, self._note = con, name, options, note
        self._scratch = scratch

    def _regular(self, path: Path) -> Path:
        """A pipe can be read only once."""
        if path.is_file():
            return path
        if not path.is_fifo():
            raise SqlepiError(f"{path} is not a regular file.")
        copy = self._scratch.new_file()
        with path.open("rb") as pipe, copy.open("wb") as file:
            shutil.copyfileobj(pipe, file)
        return copy

    def _text(self, files: Sequence[tuple[Path, str, str]], sheet: str | None, source: str) -> str:
        text = TextFiles(self._options, self._scratch, self._note)
        for path, kind, label in files:
            if kind == "text":
                text.add(path, label)
            else:
                from sqlepi.files.workbook import add_workbook

                add_workbook(text, path, sheet, label)
        return text.query(self._con, source)

    def _typed(self, path: Path, kind: str, table: str | None, label: str) -> str:
        if kind == "duckdb":
            return _database_table(self._con, path, table, f"{self._name}_database_{next(_numbers)}")
        if kind == "r":
            from sqlepi.files.r_data import r_query

            return r_query(self._con, path, table, self._options, self._scratch.new_file(), label, self._note)
        from sqlepi.files.packages import package_query

        return package_query(self._con, path, kind, self._options, self._scratch.new_file(), label, self._note)

    def query(self, source: str) -> str:
        _, table = split_source(source)
        files = [(*unpack(self._regular(path), str(path), self._scratch), str(path)) for path in require_files(source)]
        _, kind, first = files[0]
        if odd := next((label for _, other, label in files if other != kind), None):
            raise SqlepiError(f"{first} and {odd} differ in format. Choose files with a pattern, such as '*.parquet'.")
        if table is not None and kind not in ("duckdb", "workbook", "r"):
            raise SqlepiError(f"{first} is not a DuckDB database, a workbook or R data, so it has no table {table}.")
        if kind in ("text", "workbook"):
            return self._text(files, table, source)
        if kind == "parquet":
            query = parquet_query(self._con, [path for path, _, _ in files], self._options, source, self._note)
        else:
            queries = {label: self._typed(path, kind, table, label) for path, _, label in files}
            require_same_columns([(label, self._con.sql(query).columns) for label, query in queries.items()])
            query = " UNION ALL BY NAME ".join(f"({query})" for query in queries.values())
        return retyped(
            self._con, in_time_zone(self._con, query, self._options.time_zone), self._options, source, self._note
        )


def open_table(
    con: duckdb.DuckDBPyConnection,
    source: str,
    options: ReadOptions | None = None,
    note: Note = warn,
    temp_dir: str | None = None,
) -> str:
    """Make a temporary view of a source, and return its name."""
    name = f"sqlepi_file_{next(_numbers)}"
    scratch = Scratch(temp_dir)
    try:
        options = options or ReadOptions()
        query = in_stated_order(con, _Opening(con, name, options, note, scratch).query(source), options, source)
        if scratch.in_use and scratch.size() <= _LOADED_BYTES:
            con.execute(f"CREATE TEMP TABLE {name}_rows AS {query}")
            scratch.clear()
            query = f"FROM {name}_rows"
        con.execute(f"CREATE TEMP VIEW {name} AS {query}")
    except BaseException as error:
        scratch.clear()
        if isinstance(error, duckdb.Error | OSError) and not isinstance(error, duckdb.InterruptException):
            raise SqlepiError(f"cannot read {source}: {engine_message(error)}") from None
        raise
    return name


def require_columns(con: duckdb.DuckDBPyConnection, table: str, options: ReadOptions, source: str) -> None:
    """Refuse options for columns that the table does not have."""
    columns = con.sql(f"FROM {table}").columns
    for name in [*options.column_types, *options.levels, *filter(None, options.latest_year)]:
        if find_name(name, columns) is None:
            raise SqlepiError(f"{source} has no column {name}. Its columns are: {shown(', '.join(columns))}.")
