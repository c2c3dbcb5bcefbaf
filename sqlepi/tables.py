"""The caller's tables and columns, as Ibis expressions."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import duckdb
import ibis
import ibis.expr.types as ir
import pandas as pd

from sqlepi.engines.connection import ensure_default_backend
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import allow_deep_queries, engine_of, native, typed
from sqlepi.errors import SqlepiError
from sqlepi.files.api import read
from sqlepi.frames import plain_frame
from sqlepi.privacy import HIDDEN, hides_records, shown

TableLike: TypeAlias = Any
Column: TypeAlias = str | float | datetime.date | ir.Value | ibis.Deferred
Names: TypeAlias = str | Sequence[str] | None


def as_table(table: TableLike) -> ir.Table:
    opened: ir.Table = table if isinstance(table, ir.Table) else _opened(table)
    allow_deep_queries(opened)
    return opened


def _opened(table: TableLike) -> ir.Table:
    if isinstance(table, str | os.PathLike):
        return read(table)
    ensure_default_backend()
    if isinstance(table, duckdb.DuckDBPyRelation):
        return ibis.memtable(table.to_arrow_table())
    if isinstance(table, pd.DataFrame):
        return ibis.memtable(plain_frame(table))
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


def example(
    table: ir.Table,
    where: ir.BooleanValue,
    values: Mapping[str, ir.Value],
    at_fault: Mapping[str, ir.BooleanValue | bool] | None = None,
) -> str:
    """One row's values as `born = 1934-04-01, ...`, for a message: those that are `at_fault` in it, or else all."""
    faults = dict.fromkeys(values, True) if at_fault is None else at_fault
    values = {argument: value for argument, value in values.items() if argument in faults}
    # Engines write floats in different ways.
    texts = {f"_epi_{n}": v if v.type().is_float64() else v.cast("string") for n, v in values.items()}
    tests = {f"_epi_{n}_is_bad": faults[n] for n in values if faults[n] is not True}
    (row,) = fetch(table.select(_epi_wanted=where, **texts, **tests).filter("_epi_wanted").limit(1)).to_pylist()
    parts = []
    for argument, value in values.items():
        name, text = value.get_name() if value.get_name() in table.columns else argument, row[f"_epi_{argument}"]
        if row.get(f"_epi_{argument}_is_bad", True):
            parts.append(f"{name} = {shown('NULL' if text in (None, '') else text)}")
    return ", ".join(parts)


def _failure(text: ir.StringValue) -> ir.FloatingValue:
    """A number that stops the query with `text` if it is ever computed.

    Engines share no error function, but most refuse to cast words. Spark's casts may give NULL, but it has a function.
    """
    return typed(native("raise_error", "null", text) if engine_of(text) == "pyspark" else text)


def refuse(bad: ir.BooleanValue, message: str, otherwise: ir.Value, culprit: ir.Value | None = None) -> ir.Value:
    """`otherwise`, but the query stops with `message` if a row is `bad`. The message ends in the `culprit`, if any."""
    said = "" if culprit is None else HIDDEN if hides_records() else culprit.cast("string").fill_null("")
    # Both branches depend on the row, which keeps an engine from failing early, in a branch that is never taken.
    return bad.ifelse(_failure(bad.ifelse(ibis.literal(f"sqlepi: {message} ") + said, "0")), otherwise)
