"""A file, or several with the same columns, as a temporary view in DuckDB."""

from __future__ import annotations

import itertools
import shutil
from collections.abc import Sequence
from pathlib import Path

import duckdb

from sqlepi.errors import SqlepiError, engine_message, warn
from sqlepi.files.column import Column
from sqlepi.files.column_types import TextColumns
from sqlepi.files.formats import unpack
from sqlepi.files.options import Note, ReadOptions, for_column
from sqlepi.files.scratch import Scratch, exact_path
from sqlepi.files.sources import require_files, split_source
from sqlepi.files.text import TextFiles
from sqlepi.macros import literal, quote_name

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


def _require_same_columns(names: Sequence[tuple[str, Sequence[str]]]) -> None:
    first, expected = names[0]
    for file, found in names:
        if different := {name.lower() for name in expected} ^ {name.lower() for name in found}:
            raise SqlepiError(f"{first} and {file} do not share the columns {', '.join(sorted(different))}.")


def _parquet(con: duckdb.DuckDBPyConnection, paths: Sequence[Path]) -> str:
    if len(paths) == 1:
        return f"FROM read_parquet({exact_path(paths[0])})"
    files = f"[{', '.join(map(exact_path, paths))}]"
    # The first entry of a schema is its root.
    names = f"SELECT file_name, list(name)[2:] FROM parquet_schema({files}) GROUP BY ALL ORDER BY ALL"
    _require_same_columns(con.sql(names).fetchall())
    # By name, or later files would be cast to the types of the first.
    return f"FROM read_parquet({files}, union_by_name = true)"


def _retyped(con: duckdb.DuckDBPyConnection, query: str, options: ReadOptions, label: str, note: Note) -> str:
    """In a file that has types of its own, the columns that the user names are read again as if they were text."""
    columns = [
        Column(name, options.missing_values)
        for name in con.sql(query).columns
        if for_column(options.column_types, name)
    ]
    if not columns:
        return query
    names = [quote_name(column.name) for column in columns]
    texts = [
        rf"CASE WHEN typeof({name}) IN ('DOUBLE', 'FLOAT') THEN regexp_replace({name}::VARCHAR, '\.0$', '') "
        f"ELSE nullif({name}::VARCHAR, '') END AS {name}"
        for name in names
    ]
    source = f"(SELECT * REPLACE ({', '.join(texts)}) FROM ({query}))"
    for column, name in zip(columns, names, strict=True):
        column.observe(value for (value,) in con.sql(f"SELECT DISTINCT {name} FROM {source}").fetchall() if value)
    text = TextColumns(con, columns, lambda _: source, ",", options, label, note)
    typed = [(text.expression(column), column.name) for column in columns]
    casts = [
        f"{sql}{'::' + text.scanned_types[name] if name in text.scanned_types else ''} AS {quote_name(name)}"
        for sql, name in typed
    ]
    return f"SELECT * REPLACE ({', '.join(casts)}) FROM {source}"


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
                from sqlepi.files.workbook import copy_sheet

                copy_sheet(path, sheet, copy := self._scratch.new_file(), label)
                text.add_utf8(copy, label, "\t")
        return text.query(self._con, source)

    def _typed(self, path: Path, kind: str, table: str | None, label: str) -> str:
        if kind == "duckdb":
            return _database_table(self._con, path, table, f"{self._name}_database_{next(_numbers)}")
        if kind == "r":
            from sqlepi.files.r_data import r_query

            return r_query(self._con, path, table, self._options, self._scratch.new_file(), label)
        from sqlepi.files.packages import package_query

        return package_query(self._con, path, kind, self._options, self._scratch.new_file(), label)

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
            query = _parquet(self._con, [path for path, _, _ in files])
        else:
            queries = {label: self._typed(path, kind, table, label) for path, _, label in files}
            _require_same_columns([(label, self._con.sql(query).columns) for label, query in queries.items()])
            query = " UNION ALL BY NAME ".join(f"({query})" for query in queries.values())
        return _retyped(self._con, query, self._options, source, self._note)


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
        query = _Opening(con, name, options or ReadOptions(), note, scratch).query(source)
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
    for name in [*options.column_types, *filter(None, options.latest_year)]:
        if name.lower() not in map(str.lower, columns):
            raise SqlepiError(f"{source} has no column {name}. Its columns are: {', '.join(columns)}.")
