"""Run an estimator's macro on sums made in the caller's engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.entries import Operation
from sqlepi.catalogue.measures import with_measure
from sqlepi.engines.fetching import fetch
from sqlepi.engines.local_macros import run
from sqlepi.engines.portable import is_finite, is_null, try_number
from sqlepi.errors import SqlepiError, count_of, warn
from sqlepi.inputs.counted_once import warn_if_condition, warn_of_repeats, without_totals
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, example, key_names
from sqlepi.library.quoting import literal, quote_name


def _unused(name: str, taken: Mapping[str, object]) -> str:
    return _unused(name + "_", taken) if name in map(str.lower, taken) else name


class Pool:
    """The rows of `t` that agree in `values` and in the columns in `lists`, to be summed in their engine.

    `columns` holds each value's name, as SQL, in the sums. A column keeps its own, which the macros' errors show.
    """

    def __init__(self, t: TableLike, values: Mapping[str, Column | None], lists: Mapping[str, Names]) -> None:
        self.table = table = as_table(t)
        self.lists = {argument: key_names(table, names, argument) for argument, names in lists.items()}
        self.values = {name: column(table, value, name) for name, value in values.items() if value is not None}
        self._keys = {name: table[name] for listed in self.lists.values() for name in listed}
        self.names = {}
        for argument, value in self.values.items():
            name = value.get_name() if isinstance(values[argument], str) else _unused(f"given_{argument}", self._keys)
            self._keys[name], self.names[argument] = value, name
        self.columns = {argument: quote_name(name) for argument, name in self.names.items()}

    def sums(self, **numbers: ir.Value) -> pa.Table:
        """A row for each pool, with the sums of `numbers` and its count of rows, _epi_repeats."""
        rows = self.table.select(**self._keys, **numbers)
        sums = {name: rows[name].sum() for name in numbers}
        pooled = fetch(rows.aggregate(by=list(self._keys), _epi_repeats=rows.count(), **sums), levels=True)
        if not (pooled := pooled.filter(pc.field("_epi_repeats") > 0)).num_rows:
            warn("The table has no rows. If it was filtered, check the filter's spelling and case.")
        return pooled

    def rows(self) -> pa.Table:
        """The rows as they stand, for a table that is a result already."""
        return fetch(self.table.select(**self._keys), levels=True)

    def arguments(self, **others: str) -> list[str]:
        lists = {argument: literal(names) for argument, names in self.lists.items()}
        return [f"{argument} := {sql}" for argument, sql in (self.columns | lists | others).items()]


def sum_cells(
    operation: Operation, given: Mapping[str, Any], values: Mapping[str, Column | None]
) -> tuple[pa.Table, list[str]]:
    """The sums of the counts, by `values` and the listed columns, and the macro's arguments for those sums.

    A total stays if it has its own row in the result: as a group, or as a level that is compared with a reference.
    """
    table, counts, lists = as_table(given["t"]), operation.pick(given, "count"), operation.pick(given, "names")
    apart = key_names(table, lists["by"], "by")
    if "reference" in given:
        exposure = column(table, values["exposure"], "exposure").op()
        apart += [exposure.name] if isinstance(exposure, ops.Field) else []
    amounts = [column(table, value, name) for name, value in counts.items()]
    warn_of_repeats(table, amounts[0])
    pool = Pool(without_totals(table, amounts, apart), values, lists)
    read = {name: column(pool.table, value, name) for name, value in counts.items()}
    numbers = {f"_epi_total_{name}": try_number(value) for name, value in read.items()}
    required = {name: value for name, value in pool.values.items() if name in ("exposure", "age")}
    wrong = {name: ~(is_finite(n) & (n >= 0)) for name, n in zip(read, numbers.values(), strict=True)}
    wrong |= {name: is_null(value) for name, value in required.items()}
    bad = ibis.or_(*wrong.values())
    totals = pool.sums(**numbers, _epi_faults=bad.ifelse(1, 0))
    if faults := int(totals["_epi_faults"].to_numpy().sum()):
        unread = {name: ~is_null(value) & is_null(try_number(value)) for name, value in read.items()}
        (found,) = fetch(pool.table.aggregate(rows=pool.table.count(where=ibis.or_(*unread.values())))).to_pylist()
        if found["rows"]:
            raise SqlepiError(
                f"a value is text or a date, where a number is needed, in {count_of(found['rows'], 'row')}, for "
                f"example {example(pool.table, ibis.or_(*unread.values()), read, unread)}. Give a column of numbers, "
                "or a condition. For person-time from dates, run person_time first."
            )
        raise SqlepiError(
            f"a value is missing, negative or not finite in {count_of(faults, 'row')}, "
            f"for example {example(pool.table, bad, read | required, wrong)}. Correct those rows or filter them out."
        )
    if totals.num_rows and not totals[next(iter(numbers))].to_numpy().any():
        warn_if_condition(amounts[0])
    arguments = pool.arguments(**dict(zip(counts, numbers, strict=True)))
    return totals.drop_columns(["_epi_faults", "_epi_repeats"]), arguments


def run_estimator(
    operation: Operation, given: Mapping[str, Any], tables: Mapping[str, pa.Table], arguments: Sequence[str]
) -> pd.DataFrame:
    """The macro's result on `tables`, with its `arguments` and the settings that its function was `given`."""
    settings = operation.pick(given, "number", "whole", "text", "breaks", "switch")
    result = run(operation.macro, tables, arguments, **settings)
    return with_measure(result, operation.measure and operation.measure.in_unit(given.get("per")))


def estimate(name: str, given: Mapping[str, Any]) -> pd.DataFrame:
    """An estimator of the catalogue, for the arguments that its function was `given`."""
    operation = OPERATIONS[name]
    totals, arguments = sum_cells(operation, given, operation.pick(given, "value"))
    return run_estimator(operation, given, {"totals": totals}, arguments)
