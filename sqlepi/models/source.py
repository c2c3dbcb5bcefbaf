"""The caller's rows, read in batches from wherever they are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import duckdb
import ibis
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlepi.engines.fetching import fetch, fetch_batches
from sqlepi.engines.lineage import levels_of
from sqlepi.engines.portable import engine_of
from sqlepi.engines.remote import holds_remote_records
from sqlepi.errors import SqlepiError
from sqlepi.inputs.frames import from_polars, plain_frame
from sqlepi.inputs.tables import Column, TableLike, as_table, column
from sqlepi.library.names import has_case_twins

BATCH_ROWS = 32_768
MOST_CELLS = 1_000_000
_FEW_CELLS = 100


@dataclass(frozen=True)
class Source:
    """An Arrow or an Ibis table. `orders` holds the declared levels of its ENUM columns.

    It is `sealed` if its rows are in a remote engine, which they may leave only pooled.
    """

    table: Any
    orders: Mapping[str, list[str]]
    sealed: bool = False

    @classmethod
    def open(cls, given: TableLike, *, fetch_records: bool = True) -> Source:
        if not isinstance(fetch_records, bool):
            raise SqlepiError(f"fetch_records must be True or False, not {fetch_records!r}.")
        if isinstance(given, Source):
            return given
        if isinstance(given, pd.DataFrame):
            given = pa.Table.from_pandas(plain_frame(given), preserve_index=False)
        elif isinstance(given, dict):
            given = pa.table(given)
        elif isinstance(given, duckdb.DuckDBPyRelation):
            given = given.to_arrow_table()
        elif hasattr(given, "to_arrow"):
            given = from_polars(given)
        if isinstance(given, pa.Table):
            coded = [field.name for field in given.schema if pa.types.is_dictionary(field.type)]
            orders = {name: given[name].combine_chunks().dictionary.cast("string").to_pylist() for name in coded}
            return cls(given, orders)
        table = as_table(given)
        orders = {name: list(map(str, levels)) for name, levels in levels_of(table).items()}
        return cls(table, orders, not fetch_records and holds_remote_records(table))

    @property
    def in_memory(self) -> bool:
        return isinstance(self.table, pa.Table)

    @property
    def columns(self) -> list[str]:
        return list(self.table.schema.names if self.in_memory else self.table.columns)

    @property
    def can_pool(self) -> bool:
        return not has_case_twins(self.columns)

    def names_alone(self) -> ir.Table:
        """A table with these columns and no rows to convert, for names and selectors."""
        return ibis.table(self.table.schema, "rows") if self.in_memory else self.table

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
        values = {new: column(table, old, new) for new, old in wanted.items()}
        if has_case_twins(list(wanted)):
            # A formula such as d ~ D. An engine would take the two for one column, so the rows leave it first.
            self.require_records()
            rows = fetch(table.select(**{f"_epi_{n}": value for n, value in enumerate(values.values())}), levels=True)
            return Source(rows.rename_columns(list(wanted)), orders)
        return Source(table.select(**values), orders, self.sealed)

    def require_records(self) -> None:
        if self.sealed:
            raise SqlepiError(
                f"this needs the table's rows one by one, and they are in {engine_of(self.table)}. If they may leave "
                "it, fit the model with fetch_records=True. Otherwise band the covariates and round the times, so "
                "that rows pool, and do without robust errors and results for each row."
            )

    def pooled(self, keys: list[str], most: int = MOST_CELLS, **sums: ir.Value) -> pa.Table | None:
        """A row for each pattern of `keys`, with `sums` and its number of rows, _epi_n. None past `most`.

        A sealed table's patterns stay where they are if they are nearly its rows under another name.
        """
        table = self.lazy()
        cells = table.aggregate(by=keys, _epi_n=table.count(), **sums).limit(most + 1)
        if self.sealed:
            sized = cells.mutate(_epi_cells=cells._epi_n.count().over(), _epi_rows=cells._epi_n.sum().over())
            few = (sized._epi_cells <= _FEW_CELLS) | (2 * sized._epi_cells <= sized._epi_rows)
            cells = sized.filter(few, sized._epi_cells <= most).select(cells.columns)
        rows = fetch(cells, levels=True)
        if self.sealed and not rows.num_rows and fetch(table.aggregate(n=table.count()))["n"][0].as_py():
            return None
        return None if rows.num_rows > most else rows

    def head(self, rows: int) -> pa.Table:
        """A sealed table shows only its columns."""
        if self.sealed:
            return self.table.schema().to_pyarrow().empty_table()
        return self.table.slice(0, rows) if self.in_memory else fetch(self.table.limit(rows), levels=True)

    def whole(self) -> pa.Table:
        self.require_records()
        return self.table if self.in_memory else fetch(self.table, levels=True)

    def batches(self) -> Iterator[pa.Table]:
        self.require_records()
        return slices(self.table, BATCH_ROWS) if self.in_memory else fetch_batches(self.table, BATCH_ROWS)


def slices(table: pa.Table, rows: int) -> Iterator[pa.Table]:
    return (table.slice(start, rows) for start in range(0, table.num_rows, rows))
