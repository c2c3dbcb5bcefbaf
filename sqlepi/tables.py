"""The caller's tables and columns, as Ibis expressions."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import duckdb
import ibis
import ibis.expr.types as ir

from sqlepi.errors import SqlepiError
from sqlepi.files.api import read

TableLike: TypeAlias = Any
Column: TypeAlias = str | float | datetime.date | ir.Value | ibis.Deferred
Names: TypeAlias = str | Sequence[str] | None


def as_table(table: TableLike) -> ir.Table:
    if isinstance(table, ir.Table):
        return table
    if isinstance(table, str | os.PathLike):
        return read(table)
    if isinstance(table, duckdb.DuckDBPyRelation):
        return ibis.memtable(table.to_arrow_table())
    # Arrow spares us Ibis's Polars support, which needs further packages.
    return ibis.memtable(table.to_arrow() if hasattr(table, "to_arrow") else table)


def column_name(table: ir.Table, name: str, argument: str) -> str:
    """The table's own spelling of `name`, which may be in another case."""
    matches: list[str] = [name] if name in table.columns else [c for c in table.columns if c.lower() == name.lower()]
    if len(matches) != 1:
        raise SqlepiError(
            f"{argument} names a column that the table does not have: {name}. "
            f"Its columns are: {', '.join(table.columns)}."
        )
    return matches[0]


def column(table: ir.Table, given: Column, argument: str) -> ir.Value:
    if isinstance(given, str):
        return table[column_name(table, given, argument)]
    if hasattr(given, "__len__") and not isinstance(given, ibis.Deferred | ir.Value):
        raise SqlepiError(f"{argument} takes a column's name or an Ibis expression, not a {type(given).__name__}.")
    (value,) = table.bind(given) if isinstance(given, ibis.Deferred | ir.Value) else (ibis.literal(given),)
    return value


def key_names(table: ir.Table, names: Names, argument: str, result: Iterable[str] = ()) -> list[str]:
    """The distinct columns that `names` means. None may share a name with a column of the `result`."""
    listed = [names] if isinstance(names, str) else list(() if names is None else names)
    if not all(isinstance(name, str) for name in listed):
        raise SqlepiError(f"{argument} takes column names. Add an expression to the table first, with mutate.")
    for name in listed:
        if name.lower() in result:
            raise SqlepiError(
                f"{argument} cannot hold {name.lower()}, because the result has a column of that name. "
                "Rename your column first."
            )
    return list(dict.fromkeys(column_name(table, name, argument) for name in listed))


def example(table: ir.Table, where: ir.BooleanValue, values: dict[str, ir.Value]) -> str:
    """One row's values as `born = 1934-04-01, ...`, for a message."""
    shown = {f"_epi_{place}": value.cast("string") for place, value in enumerate(values.values())}
    (row,) = table.select(_epi_wanted=where, **shown).filter("_epi_wanted").limit(1).to_pyarrow().to_pylist()
    names = [v.get_name() if v.get_name() in table.columns else argument for argument, v in values.items()]
    return ", ".join(f"{name} = {row[key] or 'NULL'}" for name, key in zip(names, shown, strict=True))


def failure(message: str, witness: ir.Value) -> ir.FloatingValue:
    """A number that stops the query with `message` if it is ever computed.

    Engines share no error function, but they refuse to cast words. `witness` keeps the cast from being done early.
    """
    return (ibis.literal(f"sqlepi: {message} ") + witness.cast("string").fill_null("")).cast("float64")
