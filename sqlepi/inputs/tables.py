"""The caller's tables and columns, as Ibis expressions."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import duckdb
import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
import pandas as pd
from ibis.common.exceptions import IbisError
from ibis.common.selectors import Selector

from sqlepi.engines.connection import ensure_default_backend
from sqlepi.engines.fetching import fetch
from sqlepi.engines.levels import with_levels
from sqlepi.engines.lineage import levels_of
from sqlepi.engines.portable import allow_deep_queries, casts_fail, engine_of, native, typed
from sqlepi.engines.samples import original_of, settled
from sqlepi.engines.support import warn_if_untested
from sqlepi.errors import SqlepiError, warn
from sqlepi.files.api import read_with
from sqlepi.files.options import ReadOptions
from sqlepi.inputs.frames import from_polars, plain_frame
from sqlepi.library.names import distinct_names, find_name, has_case_twins, renamed_twins, require_name
from sqlepi.privacy import HIDDEN, hides_records, shown

TableLike: TypeAlias = Any
Column: TypeAlias = str | float | datetime.date | ir.Value | ibis.Deferred
_Key: TypeAlias = str | ir.Value | ibis.Deferred | Selector
Names: TypeAlias = _Key | Sequence[_Key] | None


def as_table(table: TableLike) -> ir.Table:
    opened = _with_distinct_names(settled(table) if isinstance(table, ir.Table) else _opened(table))
    allow_deep_queries(opened)
    warn_if_untested(engine_of(opened))
    return opened


def _opened(table: TableLike) -> ir.Table:
    if isinstance(table, str | os.PathLike):
        return read_with(table, ReadOptions(knows_use=False))
    ensure_default_backend()
    if isinstance(table, duckdb.DuckDBPyRelation):
        return ibis.memtable(table.to_arrow_table())
    if isinstance(table, pd.DataFrame):
        return ibis.memtable(plain_frame(table))
    return ibis.memtable(from_polars(table) if hasattr(table, "to_arrow") else table)


def _with_distinct_names(table: ir.Table) -> ir.Table:
    """DuckDB and Spark would take the first of d and D for both."""
    if not has_case_twins(table.columns):
        return table
    names, source = distinct_names(table.columns, "The table", warn), table.op()
    if not isinstance(source, ops.InMemoryTable):
        return table.rename(dict(zip(names, table.columns, strict=True)))
    rows = with_levels(source.data.to_pyarrow(source.schema), levels_of(table))
    return ibis.memtable(rows.rename_columns(names))


def _bound(table: ir.Table, given: ibis.Deferred | ir.Value) -> tuple[ir.Value, ...]:
    """An expression on the table's columns, in which a renamed D is still _.D."""
    if isinstance(given, ir.Value) and (draw := original_of(table)) is not None:
        # An expression on the sample as it was given, which is now read from its one draw.
        given = given.op().replace({draw[name].op(): table[name].op() for name in table.columns}).to_expr()
    if not isinstance(given, ibis.Deferred) or not (twins := renamed_twins(table.columns)):
        return tuple(table.bind(given))
    both = table.mutate(**{old: table[new] for old, new in twins.items()})
    own = {both[name].op(): table[twins.get(name, name)].op() for name in both.columns}
    return tuple(value.op().replace(own).to_expr() for value in both.bind(given))


def column(table: ir.Table, given: Column, argument: str) -> ir.Value:
    if isinstance(given, str):
        return table[require_name(given, table.columns, argument)]
    if isinstance(given, Selector):
        if len(picked := given_names(table, given, argument)) > 1:
            raise SqlepiError(f"{argument} takes one column, but the selector picks {', '.join(picked)}.")
        return table[picked[0]]
    if not isinstance(given, ibis.Deferred | ir.Value):
        if hasattr(given, "__len__"):
            raise SqlepiError(f"{argument} takes a column's name or an Ibis expression, not a {type(given).__name__}.")
        return ibis.literal(given)
    try:
        (value,) = _bound(table, given)
    except (AttributeError, IbisError) as error:
        if absent := re.search(r"'Table' object has no attribute '(.*)'|Column '(.*?)' is not found", str(error)):
            require_name(absent[1] or absent[2], table.columns, argument)
        raise SqlepiError(f"{argument} cannot be worked out on this table: {error}") from None
    return value


def _names_of(table: ir.Table, given: object, argument: str) -> list[str]:
    if isinstance(given, str):
        return [given]
    if isinstance(given, Selector):
        try:
            picked = [each.get_name() for each in given.expand(table)]
        except IbisError as error:
            raise SqlepiError(f"{argument} cannot be worked out on this table: {error}") from None
        if not picked:
            raise SqlepiError(
                f"the selector for {argument} picks none of the columns: {shown(', '.join(table.columns))}."
            )
        return picked
    found = column(table, given, argument).op() if isinstance(given, ibis.Deferred | ir.Value) else None
    if not isinstance(found, ops.Field):
        raise SqlepiError(f"{argument} takes column names. Add an expression to the table first, with mutate.")
    return [found.name]


def given_names(table: TableLike, names: Names, argument: str) -> list[str]:
    """`names` as text, where they may also be _.sex, table.sex or a selector. Only those need the table opened."""
    is_one = isinstance(names, str | ibis.Deferred | ir.Value | Selector) or not isinstance(names, Iterable | None)
    listed: list[Any] = [names] if is_one else [] if names is None else list(names)
    if all(isinstance(name, str) for name in listed):
        return listed
    opened = table if isinstance(table, ir.Table) else as_table(table)
    return [name for each in listed for name in _names_of(opened, each, argument)]


def key_names(table: ir.Table, names: Names, argument: str, result: Iterable[str] = ()) -> list[str]:
    """The distinct columns that `names` means. None may share a name with a column of the `result`."""
    listed = given_names(table, names, argument)
    for name in listed:
        if name.lower() in result and find_name(name, table.columns):
            raise SqlepiError(
                f"{argument} cannot hold {name.lower()}, because the result has a column of that name. "
                "Rename your column first."
            )
    return list(dict.fromkeys(require_name(name, table.columns, argument) for name in listed))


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
    if not casts_fail(bad):
        # No guard can stop this engine's query, so the rows are checked now.
        for table in (each.to_expr() for each in bad.op().relations):
            found = fetch(table.filter(bad).select(said=ibis.literal("") if culprit is None else culprit).limit(1))
            for said in found["said"].to_pylist():
                raise SqlepiError(message if culprit is None else f"{message} {shown(said)}")
        return otherwise
    said = "" if culprit is None else HIDDEN if hides_records() else culprit.cast("string").fill_null("")
    # Both branches depend on the row, which keeps an engine from failing early, in a branch that is never taken.
    return bad.ifelse(_failure(bad.ifelse(ibis.literal(f"sqlepi: {message} ") + said, "0")), otherwise)
