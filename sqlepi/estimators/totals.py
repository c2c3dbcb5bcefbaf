"""Run an estimator's macro on sums made in the caller's engine."""

from __future__ import annotations

import math
from functools import cache

import duckdb
import ibis
import pandas as pd

from sqlepi import macros
from sqlepi.errors import SqlepiError, count_of, engine_message
from sqlepi.tables import Column, Names, TableLike, as_table, column, example, key_names


@cache
def _database() -> duckdb.DuckDBPyConnection:
    return macros.open_database()


def estimate(macro: str, t: TableLike, counts: dict[str, Column], by: Names, **options: object) -> pd.DataFrame:
    """The result of `macro`, whose arguments named in `counts` are summed by group first."""
    table = as_table(t)
    keys = key_names(table, by, "by")
    given = {name: column(table, value, name) for name, value in counts.items()}
    numbers = {
        f"_epi_total_{name}": (value.cast("int32") if value.type().is_boolean() else value).try_cast("float64")
        for name, value in given.items()
    }
    bad = ~ibis.and_(*((n >= 0) & (n < math.inf) for n in numbers.values())).fill_null(False)
    rows = table.select(*keys, **numbers, _epi_faults=bad.ifelse(1, 0))
    sums = {name: rows[name].sum() for name in [*numbers, "_epi_faults"]}
    totals = rows.aggregate(**sums, by=keys)
    totals = totals.filter(totals._epi_faults.notnull()).to_pyarrow()
    if faults := sum(totals["_epi_faults"].to_pylist()):
        raise SqlepiError(
            f"a value is missing, negative or not finite in {count_of(faults, 'row')}, "
            f"for example {example(table, bad, given)}. Correct those rows or filter them out."
        )
    settings = [f"{name} := {macros.literal(value)}" for name, value in {"by": keys, **options}.items()]
    with _database().cursor() as cursor:
        cursor.register("totals", totals)
        try:
            return cursor.execute(f"FROM {macro}(totals, {', '.join([*numbers, *settings])})").df()
        except duckdb.Error as error:
            raise SqlepiError(engine_message(error)) from None
