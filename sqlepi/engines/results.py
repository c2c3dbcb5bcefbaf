"""Lazy results, which print in a few lines, and keep the order of their levels on the way out of the engine."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Any

import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa
from ibis.backends import duckdb as duckdb_backend

from sqlepi.engines.levels import as_categories, batches_with_levels, is_usual, with_levels, write_parquet
from sqlepi.engines.lineage import levels_of, sort_key
from sqlepi.engines.portable import engine_of
from sqlepi.engines.support import COMPILED, RUN, explaining_gaps
from sqlepi.errors import warn


def saved_with_levels(table: ir.Table, path: str | Path, options: dict[str, Any]) -> bool:
    """Write the table if Parquet needs to be told its levels. Options of a backend's own writer leave it to that."""
    levels = levels_of(table)
    if all(map(is_usual, levels.values())) or any(value is not None for value in options.values()):
        return False
    # Ibis's own DuckDB backend cannot stream from DuckDB 2.
    is_plain_duckdb = type(table.get_backend()) is duckdb_backend.Backend
    write_parquet(table.to_pyarrow().to_reader() if is_plain_duckdb else table.to_pyarrow_batches(), levels, path)
    return True


def warn_of_lost_order(table: ir.Table) -> None:
    if lost := [name for name, each in levels_of(table).items() if not is_usual(each)]:
        warn(
            f"This output does not keep the order of the levels of {', '.join(lost)}, which sets the reference level. "
            "Use to_parquet or to_pyarrow, or give levels to sqlepi.read."
        )


def _staying_a_result(method: Callable[..., ir.Table]) -> Callable[..., ir.Table]:
    @wraps(method)
    def derived(self: ir.Table, /, *args: Any, **kwargs: Any) -> ir.Table:
        return Result(method(self, *args, **kwargs).op())

    return derived


class Result(ir.Table):
    """An Ibis table like any other. On sqlepi's own backend, the tables made from it keep their levels too."""

    __slots__ = ()

    def _noninteractive_repr(self) -> str:
        """Ibis would print each step of the query, which here runs to thousands of lines."""
        columns = ", ".join(f"{name} ({kind})" for name, kind in self.schema().items())
        listed = textwrap.fill(columns, 100, initial_indent="  ", subsequent_indent="  ", max_lines=6)
        return f"A lazy table of {len(self.columns)} columns. Compute it with .execute() or .to_pyarrow().\n{listed}"

    def execute(self, **options: Any) -> pd.DataFrame:
        return as_categories(super().execute(**options), levels_of(self))

    def to_pyarrow(self, **options: Any) -> pa.Table:
        return with_levels(super().to_pyarrow(**options), levels_of(self))

    def to_polars(self, **options: Any) -> Any:
        return as_polars(self.to_pyarrow(**options))

    def to_parquet(self, path: str | Path, /, **options: Any) -> None:
        if not saved_with_levels(self, path, options):
            super().to_parquet(path, **options)

    def to_csv(self, path: str | Path, /, **options: Any) -> None:
        warn_of_lost_order(self)
        super().to_csv(path, **options)

    def to_parquet_dir(self, directory: str | Path, /, **options: Any) -> None:
        warn_of_lost_order(self)
        super().to_parquet_dir(directory, **options)

    def to_pyarrow_batches(self, **options: Any) -> pa.RecordBatchReader:
        return batches_with_levels(super().to_pyarrow_batches(**options), levels_of(self))


_OF_ROWS = ("agg", "aggregate", "distinct", "drop_null", "filter", "head", "limit", "order_by", "union")
for _name in (*_OF_ROWS, "cast", "drop", "fill_null", "mutate", "relocate", "rename", "select"):
    setattr(Result, _name, _staying_a_result(getattr(ir.Table, _name)))


def as_polars(table: pa.Table) -> Any:
    import polars  # Only those who ask for it need have it.

    frame: Any = polars.from_arrow(table)
    coded = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    texts = {name: table[name].combine_chunks().dictionary.cast(pa.string()).to_pylist() for name in coded}
    return frame.with_columns(frame[name].cast(polars.String).cast(polars.Enum(texts[name])) for name in coded)


def as_result(table: ir.Table, order: Sequence[str] = ()) -> ir.Table:
    """`table` as the caller gets it, sorted by the columns in `order`."""
    keys = []
    for name in order:
        place = sort_key(table[name])
        keys += [table[name]] if place.op() == table[name].op() else [place, table[name]]
    if (engine := engine_of(table)) not in (*RUN, *COMPILED, "unknown"):
        # An engine that cannot run the query says so now, and not in its own words when the caller fetches it.
        with explaining_gaps(engine):
            table.limit(0).to_pyarrow()
    return Result((table.order_by(keys) if keys else table).op())
