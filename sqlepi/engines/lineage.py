"""The levels of an Ibis table's categories. To Ibis they are plain text, so each column is traced to its source."""

from __future__ import annotations

from functools import cache
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlepi.engines.concurrency import turn_on
from sqlepi.engines.levels import Levels, declared_levels, is_usual
from sqlepi.engines.stoppage import explaining_stoppage
from sqlepi.library.enums import enum_levels
from sqlepi.library.quoting import literal, quote_name

# Operations whose value is one of their argument's.
_PICKING = (ops.Alias, ops.NullIf, ops.Min, ops.Max, ops.ArgMin, ops.ArgMax, ops.First, ops.Last, ops.Mode)
_PICKING += (ops.Arbitrary, ops.Lag, ops.Lead)  # type: ignore[assignment]
_STORED = (ops.DatabaseTable, ops.SQLQueryResult, ops.SQLStringView)


def _remembered(backend: Any) -> dict[str, Levels]:
    remembered: dict[str, Levels] = vars(backend).setdefault("_sqlepi_levels", {})
    return remembered


def remember_levels(table: ir.Table, levels: Levels) -> None:
    """For a table or view that holds its categories as text."""
    _remembered(table.op().source)[table.op().name] = levels


def _postgres_levels(backend: Any, table: ops.DatabaseTable) -> Levels:
    name = ".".join(map(quote_name, filter(None, [table.namespace.database, table.name])))
    query = (
        "SELECT attname::text, array_agg(enumlabel::text ORDER BY enumsortorder) FROM pg_attribute "
        f"JOIN pg_enum ON enumtypid = atttypid WHERE attrelid = to_regclass({literal(name)}) GROUP BY 1"
    )
    with explaining_stoppage(backend), backend.begin() as cursor:
        return dict(cursor.execute(query).fetchall())


def _source_levels(source: ops.Relation) -> Levels:
    if isinstance(source, ops.InMemoryTable):
        data = source.data.obj
        return declared_levels(data.to_arrow() if hasattr(data, "to_arrow") else data) if hasattr(data, "shape") else {}
    if not isinstance(source, _STORED):
        return {}
    backend = source.to_expr()._find_backend(use_default=True)
    if remembered := _remembered(backend).get(getattr(source, "name", "")):
        return remembered
    if not any(kind.is_string() for kind in source.schema.types):
        return {}
    with turn_on(backend):
        if backend.name == "duckdb":
            backend._run_pre_execute_hooks(source.to_expr())
            return enum_levels(backend.con.sql(backend.compile(source.to_expr())))
        is_postgres_table = backend.name == "postgres" and isinstance(source, ops.DatabaseTable)
        return _postgres_levels(backend, source) if is_postgres_table else {}


def _inputs(value: ops.Value) -> list[ops.Value]:
    """What a value is picked from."""
    if isinstance(value, ops.Field):
        table = value.rel
        if isinstance(table, ops.Set):
            return [ops.Field(table.left, value.name), ops.Field(table.right, value.name)]
        if isinstance(table, ops.SelfReference | ops.AliasedRelation):
            return [ops.Field(table.parent, value.name)]
        return [table.values[value.name]] if value.name in table.values else []
    if isinstance(value, _PICKING) or (
        isinstance(value, ops.Cast)
        and (value.to == value.arg.dtype or (value.to.is_string() and value.arg.dtype.is_string()))
    ):
        return [value.arg]
    if isinstance(value, ops.IfElse):
        return [value.true_expr, value.false_null_expr]
    if isinstance(value, ops.WindowFunction):
        return [value.func]
    return list(value.arg) if isinstance(value, ops.Coalesce) else []


def _levels_of_values(values: dict[str, ops.Value]) -> Levels:
    of_source = cache(_source_levels)

    @cache
    def traced(value: ops.Value) -> tuple[Any, ...]:
        if isinstance(value, ops.Field) and not _inputs(value):
            return tuple(of_source(value.rel).get(value.name, ()))
        return tuple(dict.fromkeys(level for each in _inputs(value) for level in traced(each)))

    may_be_coded = {
        name: value for name, value in values.items() if value.dtype.is_string() or value.dtype.is_integer()
    }
    return {name: list(levels) for name, value in may_be_coded.items() if (levels := traced(value))}


def levels_of(table: ir.Table) -> Levels:
    return _levels_of_values(dict(table.op().fields))


def sort_key(value: ir.Value) -> ir.Value:
    """What to sort by: a category's place among its levels, and any other value itself."""
    levels = _levels_of_values({"": value.op()}).get("", [])
    if is_usual(levels):
        return value
    places = value.cases(*((level, place) for place, level in enumerate(levels)), else_=len(levels))
    return value.notnull().ifelse(places, None)
