"""The one way in which rows leave an engine."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
import pyarrow as pa
from ibis.backends import duckdb as ibis_duckdb

from sqlepi.engines.concurrency import interruptible, turn_on
from sqlepi.engines.connection import discreet, ensure_default_backend
from sqlepi.engines.levels import with_levels
from sqlepi.engines.lineage import levels_of
from sqlepi.engines.portable import typed
from sqlepi.engines.stoppage import explaining_stoppage
from sqlepi.engines.support import explaining_gaps
from sqlepi.errors import SqlepiEngineError, SqlepiError, without_values


@contextmanager
def _querying(table: ir.Table) -> Iterator[Any]:
    """The table's backend, for this thread alone, with its faults put in plain words."""
    ensure_default_backend()
    backend = ibis.get_backend(table)
    with turn_on(backend), interruptible(backend.con) if backend.name == "duckdb" else explaining_gaps(backend.name):
        lent = [each for each in table.op().find(ops.InMemoryTable) if each not in backend._memtables]
        try:
            with discreet(backend.con) if backend.name == "duckdb" else explaining_stoppage(backend):
                yield backend
        except Exception as error:
            if backend.name == "duckdb" or isinstance(error, SqlepiEngineError):
                raise
            if guard := re.search(r'sqlepi: (.*?)(?:"?$| SQLSTATE)', str(error), re.MULTILINE):
                raise SqlepiError(guard[1]) from None
            if (hidden := without_values(error)) is not None:
                raise SqlepiEngineError(hidden) from None
            raise
        finally:
            # Ibis would hold on to local data, under a temporary name, until Python ends.
            for each in lent if backend.name == "duckdb" else []:
                if each in backend._memtables:
                    backend._memtables.discard(each)
                    backend.con.unregister(each.name)


def _run(backend: Any, table: ir.Table) -> Any:
    """A DuckDB relation or a Spark data frame. Ibis cannot stream the one, and passes the other through pandas."""
    backend._run_pre_execute_hooks(table)
    return (backend.con.sql if backend.name == "duckdb" else backend.raw_sql)(backend.compile(table))


def _exactly_typed(table: ir.Table) -> ir.Table:
    """An engine may compute a decimal where Ibis expects a float or an integer."""
    kinds = {name: kind for name, kind in table.schema().items() if kind.is_float64() or kind.is_int64()}
    return table.mutate(**{name: typed(table[name], kind.copy(nullable=True)) for name, kind in kinds.items()})


def fetch(table: ir.Table, *, levels: bool = False) -> pa.Table:
    """All of a table's rows, with NaN and NULL kept apart. With `levels`, categories come as ordered dictionaries."""
    with _querying(table) as backend:
        if backend.name == "duckdb":
            rows = ibis_duckdb.Backend.to_pyarrow(backend, table)
        elif backend.name == "pyspark":
            rows = _run(backend, table).toArrow().cast(table.schema().to_pyarrow(), safe=False)
        else:
            rows = backend.to_pyarrow(_exactly_typed(table))
        return with_levels(rows, levels_of(table)) if levels else rows


def fetch_batches(table: ir.Table, rows: int) -> Iterator[pa.Table]:
    """A table's rows, some at a time. Spark hands them over all at once."""
    with _querying(table) as backend:
        if backend.name == "duckdb":
            batches = _run(backend, table).to_arrow_reader(rows)
        elif backend.name == "pyspark":
            batches = fetch(table).to_batches(rows)
        else:
            batches = backend.to_pyarrow_batches(_exactly_typed(table), chunk_size=rows)
        yield from (pa.Table.from_batches([batch]) for batch in batches)


def fetch_row(table: ir.Table, *summaries: ir.Value) -> list[Any]:
    """The values of some summaries of the whole `table`."""
    row = fetch(table.aggregate(**{f"value_{place}": each for place, each in enumerate(summaries)}))
    return [each[0].as_py() for each in row.columns]
