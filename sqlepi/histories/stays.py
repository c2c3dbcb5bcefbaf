"""Records of people on any one scale of time: the twin of sql/histories/stays.sql."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlepi.engines.fetching import fetch_row
from sqlepi.engines.portable import is_finite, try_number, typed
from sqlepi.errors import SqlepiError, count_of
from sqlepi.follow_up.records import require_open_entry
from sqlepi.follow_up.times import floor, try_year
from sqlepi.inputs.counted_once import warn_of_repeats
from sqlepi.inputs.tables import Column, TableLike, as_table, column, example

BEATS = 31557600e3


def in_beats(time: ir.Value) -> ir.FloatingValue:
    """NULL for what is not finite, which PostgreSQL and Spark cannot round."""
    return floor((time.abs() < 2e8).ifelse(time, ibis.null("float64")) * BEATS + 0.5)


class Faults:
    """What can be wrong with the rows of a table, each with the values that a message shows."""

    def __init__(self, table: ir.Table) -> None:
        self._table, self._known = table, list[tuple[str, ir.BooleanValue, Mapping[str, ir.Value]]]()

    def add(self, text: str, where: ir.BooleanValue, **shown: ir.Value) -> None:
        self._known.append((text, where.fill_null(False), shown))

    def refuse(self) -> None:
        number = ibis.cases(*((where, place) for place, (_, where, _) in enumerate(self._known)))
        t = self._table.select(number=number)
        count, first = fetch_row(t, t.number.count(), t.number.min())
        if count:
            text, where, shown = self._known[first]
            instance = f": {example(self._table, where, shown)}" if shown else ""
            raise SqlepiError(
                f"{count_of(count, 'row')} cannot be used. For example, {text}{instance}. "
                "Correct those rows or filter them out."
            )


class Stays:
    """A table's `id`, and the beats from its origin to `entry` and to `exit`. With no entry, time 0 is at risk."""

    def __init__(self, table: TableLike, given: Mapping[str, Any]) -> None:
        self.table = as_table(table)
        self.id, self.faults = column(self.table, given["id"], "id"), Faults(self.table)
        self.times = {n: column(self.table, given[n], n) for n in ("origin", "exit", "entry") if given[n] is not None}
        if "entry" in self.times:
            require_open_entry(self.times["entry"])
        self.exit = self.since_origin(self.times["exit"])
        self.entry = self.since_origin(self.times["entry"]) if "entry" in self.times else typed(-1)
        self.faults.add("the id is missing", self.id.isnull())
        for name, value in self.times.items():
            unknown = ~is_finite(self.since_origin(value))
            self.faults.add("a time is missing, or is not a date or a number", unknown, **{name: value})
        early = (self.exit < self.entry) | ((self.exit < 0) & ("origin" in self.times))
        self.faults.add("exit is before entry or origin", early, **dict(reversed(self.times.items())))

    def since_origin(self, time: ir.Value) -> ir.FloatingValue:
        return in_beats(try_year(time) - try_year(self.times["origin"]) if "origin" in self.times else try_year(time))

    def event(self, given: Column) -> ir.BooleanValue:
        value = column(self.table, given, "event")
        text = "event is not 0/1 or true/false (give a condition, such as _.status == 2)"
        self.faults.add(text, ~try_number(value).isin([0, 1]).fill_null(False), event=value)
        warn_of_repeats(self.table, value)
        return try_number(value) == 1
