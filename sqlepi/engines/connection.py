"""DuckDB connections and Ibis backends with the macros loaded."""

from __future__ import annotations

import inspect
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import ibis
import pyarrow as pa
import sqlglot.expressions as sge
from ibis.backends import duckdb as ibis_duckdb
from ibis.backends.sql.compilers.duckdb import DuckDBCompiler

from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.concurrency import interruptible, turn_on
from sqlepi.engines.levels import as_categories, is_usual, parquet_levels, with_levels, with_others
from sqlepi.engines.lineage import levels_of, remember_levels
from sqlepi.engines.results import as_polars, saved_with_levels
from sqlepi.errors import SqlepiError, engine_message, warn, without_values
from sqlepi.library import macros
from sqlepi.library.functions import register_functions
from sqlepi.library.quoting import literal, quote_name
from sqlepi.library.session import asks_to_hide, bare_connection, make_safe, take_warnings
from sqlepi.library.sources import files_of
from sqlepi.privacy import hiding_records

Connection = TypeVar("Connection")
_CHOOSING = threading.Lock()


class _Result:
    """A DuckDB result under the method name that Ibis 12 calls and DuckDB 2.0 dropped."""

    def __init__(self, result: duckdb.DuckDBPyConnection) -> None:
        self._result = result

    def fetch_arrow_table(self) -> pa.Table:
        names = [name for name, *_ in self._result.description]
        rows = self._result.fetchall()
        return pa.table({name: [row[place] for row in rows] for place, name in enumerate(names)})

    def __getattr__(self, name: str) -> Any:
        return getattr(self._result, name)


class _Compiler(DuckDBCompiler):
    __slots__ = ()

    def to_sqlglot(self, *args: Any, **kwargs: Any) -> Any:
        query = super().to_sqlglot(*args, **kwargs)
        # DuckDB 2.0 reads `lambda x:` and refuses `x ->`.
        for function in query.find_all(sge.Lambda):
            function.set("colon", True)
        return query


@contextmanager
def discreet(con: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Keep records out of DuckDB's own errors: whole lines of a CSV file always, and any value if asked to."""
    try:
        yield
    except duckdb.Error as error:
        with hiding_records(asks_to_hide(con)):
            if without_values(error) is not None or "Original Line:" in str(error):
                error.args = (engine_message(error),)
        raise


def _in_turn(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def waiting(self: Backend, /, *args: Any, **kwargs: Any) -> Any:
        with turn_on(self), interruptible(self.con), discreet(self.con):
            result = method(self, *args, **kwargs)
            for text in take_warnings(self.con) if self.has_macros else []:
                warn(text)
            return result

    return waiting


def _shared_by_threads(backend: type[Backend]) -> type[Backend]:
    """Make every method that may query wait for its turn."""
    verbs = ("create_", "drop_", "execute", "get_schema", "insert", "list_", "raw_sql", "read_", "sql", "table", "to_")
    for name in dir(backend):
        if name.startswith(verbs) and inspect.isfunction(method := getattr(backend, name)):
            setattr(backend, name, _in_turn(method))
    return backend


@_shared_by_threads
class Backend(ibis_duckdb.Backend):
    """Ibis's DuckDB backend, working on DuckDB 1.5 and 2.0 alike, and in several threads."""

    compiler = _Compiler()
    has_macros = False

    @contextmanager
    def _safe_raw_sql(self, *args: Any, **kwargs: Any) -> Iterator[_Result]:
        with turn_on(self):
            yield _Result(self.raw_sql(*args, **kwargs))

    def execute(self, expr: ibis.Expr, /, **options: Any) -> Any:
        result = super().execute(expr, **options)
        return as_categories(result, levels_of(expr)) if isinstance(expr, ibis.Table) else result

    def to_pyarrow(self, expr: ibis.Expr, /, **options: Any) -> Any:
        result = super().to_pyarrow(expr, **options)
        return with_levels(result, levels_of(expr)) if isinstance(expr, ibis.Table) else result

    def to_polars(self, expr: ibis.Expr, /, **options: Any) -> Any:
        has_levels = isinstance(expr, ibis.Table) and levels_of(expr)
        return as_polars(self.to_pyarrow(expr, **options)) if has_levels else super().to_polars(expr, **options)

    def to_parquet(self, expr: ibis.Table, /, path: str | Path, **options: Any) -> None:
        if not saved_with_levels(expr.as_table(), path, options):
            super().to_parquet(expr, path, **options)

    def read_parquet(self, paths: Any, /, **options: Any) -> ibis.Table:
        table = super().read_parquet(paths, **options)
        files = files_of(os.fspath(paths)) if isinstance(paths, str | os.PathLike) else []
        levels = parquet_levels(files[0]) if files else {}
        remember_levels(table, {name: each for name, each in levels.items() if name in table.columns})
        return table

    def create_table(self, name: str, /, obj: Any = None, **options: Any) -> ibis.Table:
        table = super().create_table(name, obj, **options)
        levels = {} if obj is None else levels_of(obj if isinstance(obj, ibis.Table) else ibis.memtable(obj))
        remember_levels(table, {})
        place = table.op().namespace
        stored = ".".join(map(quote_name, filter(None, [place.catalog, place.database, name])))
        for column, declared in levels.items():
            if column in table.columns and table[column].type().is_string() and not is_usual(declared):
                own = quote_name(column)
                found = [value for (value,) in self.con.execute(f"SELECT DISTINCT {own} FROM {stored}").fetchall()]
                kind = ", ".join(map(literal, with_others(declared, found)))
                self.con.execute(f"ALTER TABLE {stored} ALTER {own} TYPE ENUM({kind})")
        return table

    def create_view(self, name: str, /, obj: ibis.Table, **options: Any) -> ibis.Table:
        levels = levels_of(obj)
        view = super().create_view(name, obj, **options)
        remember_levels(view, levels)
        return view

    def list_tables(self, *, like: str | None = None, database: tuple[str, str] | str | None = None) -> list[str]:
        place = self._to_sqlglot_table(database)
        rows = self.con.execute(
            "SELECT DISTINCT table_name FROM information_schema.tables"
            f" WHERE table_catalog IN ({literal(place.catalog or self.current_catalog)}, 'temp')"
            f" AND table_schema = {literal(place.db or self.current_database)}"
        ).fetchall()
        return list(self._filter_with_like([name for (name,) in rows], like))

    def to_pyarrow_batches(
        self, expr: ibis.Expr, /, *, params: Any = None, limit: Any = None, chunk_size: int = 1_000_000, **_: Any
    ) -> pa.RecordBatchReader:
        self._run_pre_execute_hooks(expr)
        table = expr.as_table()
        batches = self.con.sql(self.compile(table, limit=limit, params=params)).to_arrow_reader(chunk_size)
        return batches.cast(table.schema().to_pyarrow())


def ensure_default_backend() -> None:
    """Unless Ibis has one already, give it a backend for local data. Its own fails or hangs when threads share it."""
    with _CHOOSING:
        if ibis.options.default_backend is None:
            ibis.set_backend(Backend.from_connection(bare_connection()))
        elif (backend := ibis.options.default_backend).name == "duckdb" and "_sqlepi_private" not in vars(backend):
            backend._sqlepi_private = True
            with turn_on(backend), suppress(duckdb.Error):
                make_safe(backend.con)


@documented
def connect(path: str | os.PathLike[str] | None = None, *, read_only: bool = False) -> Backend:
    """
    >>> connect().sql("SELECT epi_year(DATE '1970-01-01') AS year").to_pyarrow().to_pylist()
    [{'year': 1970.0}]
    """
    file = None if path in (None, ":memory:") else str(path)
    backend: Backend = Backend.from_connection(macros.open_database(file, read_only=read_only))
    register_functions(backend.con)
    if file is None:
        # Its cursors share the macros and the function, but not the variable.
        backend.con.execute("CREATE OR REPLACE MACRO _epi_has_python() AS true")
    backend.has_macros = True
    return backend


@documented
def register(con: Connection) -> Connection:
    raw = getattr(con, "con", con)
    if not isinstance(raw, duckdb.DuckDBPyConnection):
        raise SqlepiError(f"register takes a DuckDB connection or an Ibis DuckDB backend, not {type(con).__name__}.")
    raw.execute(macros.script(temp=True))
    register_functions(raw)
    make_safe(raw)
    return con
