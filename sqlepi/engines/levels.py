"""The order of a category's levels in Arrow, pandas and Parquet. It sets the reference level and a plot's colours."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sqlepi.library.enums import MOST_LEVELS, with_enums
from sqlepi.library.quoting import quote_name

# Each category's levels, by the name of its column.
Levels: TypeAlias = Mapping[str, list[Any]]


def is_usual(levels: list[Any]) -> bool:
    """Whether the levels are in the order that they would have anyway."""
    return levels == sorted(levels)


def _worth_keeping(levels: list[Any]) -> bool:
    """Very many levels are identifiers. Numbers in their own order stay numbers."""
    kinds = {type(level) for level in levels}
    return len(levels) <= MOST_LEVELS and (kinds == {str} or (kinds in ({int}, {float}) and not is_usual(levels)))


def _is_only_compressed(values: pa.DictionaryArray) -> bool:
    """Polars' Categorical and Arrow's dictionary_encode list the values as they come, which declares no order."""
    if values.type.ordered or values.type.index_type.bit_width != 32:
        return False
    in_turn = pc.unique(values.indices).drop_null().to_pylist() == list(range(len(values.dictionary)))
    return in_turn or values.type.index_type == pa.uint32()


def declared_levels(table: pa.Table | pd.DataFrame) -> Levels:
    if isinstance(table, pd.DataFrame):
        kinds = {str(name): kind for name, kind in table.dtypes.items() if isinstance(kind, pd.CategoricalDtype)}
        found = {name: kind.categories[: MOST_LEVELS + 1].tolist() for name, kind in kinds.items()}
    else:
        coded = {
            f.name: table[n].combine_chunks() for n, f in enumerate(table.schema) if pa.types.is_dictionary(f.type)
        }
        found = {
            name: values.dictionary[: MOST_LEVELS + 1].drop_null().to_pylist()
            for name, values in coded.items()
            if not _is_only_compressed(values)
        }
    return {name: list(dict.fromkeys(levels)) for name, levels in found.items() if _worth_keeping(levels)}


def with_others(levels: list[Any], values: list[Any]) -> list[Any]:
    """The levels, and then any other `values`, such as an "unknown" that took the place of blanks."""
    return [*levels, *sorted({value for value in values if not pd.isna(value)} - set(levels))]


def with_levels(table: pa.Table, levels: Levels) -> pa.Table:
    """The table with those columns as ordered dictionaries."""
    for name, declared in levels.items():
        values = table[name]
        if pa.types.is_dictionary(values.type):
            values = values.cast(values.type.value_type)
        listed = pa.array(with_others(declared, pc.unique(values).to_pylist()), values.type)
        coded = pa.DictionaryArray.from_arrays(pc.index_in(values, listed).combine_chunks(), listed, ordered=True)
        table = table.set_column(table.column_names.index(name), name, coded)
    return table


def as_categories(frame: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    for name, declared in levels.items():
        frame[name] = pd.Categorical(frame[name], with_others(declared, frame[name].unique().tolist()), ordered=True)
    return frame


def register_with_levels(con: duckdb.DuckDBPyConnection, name: str, table: pa.Table) -> None:
    """As `con.register`, but categories become ENUMs, which DuckDB would read as plain text."""
    if not (levels := declared_levels(table)):
        con.register(name, table)
        return
    con.register(f"{name}_rows", table)
    con.execute(f"CREATE TEMP VIEW {quote_name(name)} AS {with_enums(f'FROM {name}_rows', levels)}")


def parquet_levels(path: Path) -> Levels:
    """The levels of the categories that pandas, Polars, R's arrow or sqlepi wrote, where their order is their own."""
    with pq.ParquetFile(path) as file:
        coded = [field.name for field in file.schema_arrow if pa.types.is_dictionary(field.type)]
        noted = json.loads((file.metadata.metadata or {}).get(b"sqlepi:levels", b"{}"))
        first = next(file.iter_batches(columns=coded), None) if coded and not noted else None
    found = noted if first is None else declared_levels(pa.Table.from_batches([first]))
    return {name: levels for name, levels in found.items() if not is_usual(levels)}


def batches_with_levels(batches: pa.RecordBatchReader, levels: Levels) -> pa.RecordBatchReader:
    schema = with_levels(batches.schema.empty_table(), levels).schema
    tables = (with_levels(pa.Table.from_batches([batch]), levels) for batch in batches)
    return pa.RecordBatchReader.from_batches(schema, (batch for table in tables for batch in table.to_batches()))


def write_parquet(batches: pa.RecordBatchReader, levels: Levels, path: str | Path) -> None:
    """Arrow's readers find the levels in the pages. DuckDB's own writer blanks those that no row has."""
    batches = batches_with_levels(batches, levels)
    with pq.ParquetWriter(path, batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)
        writer.add_key_value_metadata({"sqlepi:levels": json.dumps(levels)})
