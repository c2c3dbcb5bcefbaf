"""The caller's rows, read in batches from wherever they are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import ibis
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.frames import plain_frame
from sqlepi.tables import Column, TableLike, as_table, column

BATCH_ROWS = 32_768


def _relation(table: ir.Table) -> duckdb.DuckDBPyRelation | None:
    """On DuckDB, go round Ibis: it hides ENUMs, and its own backend cannot stream from DuckDB 2.0."""
    backend = ibis.get_backend(table)
    if backend.name != "duckdb":
        return None
    backend._run_pre_execute_hooks(table)
    relation: duckdb.DuckDBPyRelation = backend.con.sql(backend.compile(table))
    return relation


@dataclass(frozen=True)
class Source:
    """An Arrow or an Ibis table. `orders` holds the declared levels of its ENUM columns."""

    table: Any
    orders: Mapping[str, list[str]]

    @classmethod
    def open(cls, given: TableLike) -> Source:
        if isinstance(given, pd.DataFrame):
            given = pa.Table.from_pandas(plain_frame(given), preserve_index=False)
        elif isinstance(given, dict):
            given = pa.table(given)
        elif isinstance(given, duckdb.DuckDBPyRelation):
            given = given.to_arrow_table()
        elif hasattr(given, "to_arrow"):
            given = given.to_arrow()
        if isinstance(given, pa.Table):
            coded = [field.name for field in given.schema if pa.types.is_dictionary(field.type)]
            orders = {name: given[name].combine_chunks().dictionary.cast("string").to_pylist() for name in coded}
            return cls(given, orders)
        table = as_table(given)
        relation = _relation(table) if any(kind.is_string() for kind in table.schema().types) else None
        types = {} if relation is None else dict(zip(relation.columns, relation.types, strict=True))
        return cls(table, {name: _members(kind) for name, kind in types.items() if kind.id == "enum"})

    @property
    def in_memory(self) -> bool:
        return isinstance(self.table, pa.Table)

    @property
    def columns(self) -> list[str]:
        return list(self.table.schema.names if self.in_memory else self.table.columns)

    def lazy(self) -> ir.Table:
        return as_table(self.table)

    def select(self, wanted: Mapping[str, Column]) -> Source:
        """Columns under new names. A text must be a column's exact name."""
        orders = {new: self.orders[old] for new, old in wanted.items() if isinstance(old, str) and old in self.orders}
        if not wanted:
            raise SqlepiError("the formula uses no column of the table.")
        if self.in_memory and all(isinstance(old, str) for old in wanted.values()):
            return Source(pa.table({new: self.table[old] for new, old in wanted.items()}), orders)
        table = self.lazy()
        return Source(table.select(**{new: column(table, old, new) for new, old in wanted.items()}), orders)

    def head(self, rows: int) -> pa.Table:
        return self.table.slice(0, rows) if self.in_memory else Source(self.table.limit(rows), {}).whole()

    def whole(self) -> pa.Table:
        if self.in_memory:
            return self.table
        relation = _relation(self.table)
        return self.table.to_pyarrow() if relation is None else relation.to_arrow_table()

    def batches(self) -> Iterator[pa.Table]:
        if self.in_memory:
            yield from slices(self.table, BATCH_ROWS)
            return
        relation = _relation(self.table)
        if relation is None:
            reader = self.table.to_pyarrow_batches(chunk_size=BATCH_ROWS)
        else:
            reader = relation.to_arrow_reader(BATCH_ROWS)
        yield from (pa.Table.from_batches([batch]) for batch in reader)


def _members(kind: Any) -> list[str]:
    members: Sequence[str] = dict(kind.children)["values"]
    return list(members)


def slices(table: pa.Table, rows: int) -> Iterator[pa.Table]:
    return (table.slice(start, rows) for start in range(0, table.num_rows, rows))
