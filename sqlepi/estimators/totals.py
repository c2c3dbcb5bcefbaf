"""Run an estimator's macro on sums made in the caller's engine."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache

import duckdb
import ibis
import numpy as np
import pandas as pd
import pyarrow as pa

from sqlepi import macros
from sqlepi.errors import SqlepiError, count_of, engine_message
from sqlepi.tables import Column, Names, TableLike, as_table, column, column_name, example, key_names


@cache
def _database() -> duckdb.DuckDBPyConnection:
    return macros.open_database()


def _setting(value: object) -> str:
    """As `macros.literal`, but a whole number or truth value stays one, since it may name a level of exposure."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, range):
        value = list(value)
    return str(value) if isinstance(value, int) else macros.literal(value)


def sum_cells(
    t: TableLike, counts: Mapping[str, Column], values: Mapping[str, Column | None], **lists: Names
) -> tuple[pa.Table, list[str]]:
    """The sums of `counts` by `values` and the columns in `lists`, and the macro's arguments."""
    table = as_table(t)
    names = {argument: key_names(table, given, argument) for argument, given in lists.items()}
    keys = {name: table[name] for listed in names.values() for name in listed}
    keyed = {f"given_{name}": column(table, value, name) for name, value in values.items() if value is not None}
    aliases = {name: _unused(name, keys) for name in keyed}
    keys |= {aliases[name]: value for name, value in keyed.items()}
    given = {name: column(table, value, name) for name, value in counts.items()}
    numbers = {
        f"_epi_total_{name}": (value.cast("int32") if value.type().is_boolean() else value).try_cast("float64")
        for name, value in given.items()
    }
    bad = ~ibis.and_(*((n >= 0) & (n < math.inf) for n in numbers.values())).fill_null(False)
    for name in ("exposure", "age"):
        if (value := keyed.get(f"given_{name}")) is not None:
            bad |= value.isnull()
            given[name] = value
    rows = table.select(**keys, **numbers, _epi_faults=bad.ifelse(1, 0))
    sums = {name: rows[name].sum() for name in [*numbers, "_epi_faults"]}
    totals = rows.aggregate([total.name(name) for name, total in sums.items()], by=list(keys))
    totals = totals.filter(totals._epi_faults.notnull()).to_pyarrow()
    if faults := int(totals["_epi_faults"].to_numpy().sum()):
        raise SqlepiError(
            f"a value is missing, negative or not finite in {count_of(faults, 'row')}, "
            f"for example {example(table, bad, given)}. Correct those rows or filter them out."
        )
    arguments = [f"{name} := _epi_total_{name}" for name in counts]
    arguments += [f"{name.removeprefix('given_')} := {alias}" for name, alias in aliases.items()]
    arguments += [f"{argument} := {macros.literal(listed)}" for argument, listed in names.items()]
    return totals.drop_columns("_epi_faults"), arguments


def _unused(name: str, taken: Mapping[str, object]) -> str:
    return _unused(name + "_", taken) if name in map(str.lower, taken) else name


def run(macro: str, tables: Mapping[str, pa.Table], arguments: Sequence[str], **options: object) -> pd.DataFrame:
    """The result of `macro` on small `tables`. An option of None keeps the macro's default."""
    settings = [f"{name} := {_setting(value)}" for name, value in options.items() if value is not None]
    with _database().cursor() as cursor:
        for name, table in tables.items():
            cursor.register(name, table)
        try:
            listed = ", ".join([*map(macros.literal, tables), *arguments, *settings])
            return cursor.execute(f"FROM {macro}({listed})").df()
        except duckdb.Error as error:
            raise SqlepiError(engine_message(error)) from None


def _first_category(t: TableLike, exposure: Column | None) -> object:
    """The lowest level in use of an ordered pandas category, whose order Ibis forgets."""
    if isinstance(t, pd.DataFrame) and isinstance(exposure, str):
        levels = t[column_name(as_table(t), exposure, "exposure")]
        if isinstance(levels.dtype, pd.CategoricalDtype) and levels.cat.ordered and len(levels):
            return levels.min()
    return None


def estimate(
    macro: str,
    t: TableLike,
    counts: Mapping[str, Column],
    by: Names,
    values: Mapping[str, Column | None] | None = None,
    adjust: Names = None,
    **options: object,
) -> pd.DataFrame:
    """The result of `macro`, whose arguments named in `counts` are summed first."""
    lists = {"by": by} if adjust is None else {"by": by, "adjust": adjust}
    totals, arguments = sum_cells(t, counts, values or {}, **lists)
    if "reference" in options and options["reference"] is None:
        options["reference"] = _first_category(t, (values or {})["exposure"])
    return run(macro, {"totals": totals}, arguments, **options)
