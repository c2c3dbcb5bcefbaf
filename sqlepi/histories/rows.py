"""A table of spells, measurements or events: the twin of sql/histories/rows.sql."""

from __future__ import annotations

import math

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue.choices import ErrorOrDrop, HistoryTies
from sqlepi.engines.backends import can_join
from sqlepi.engines.fetching import fetch
from sqlepi.engines.lineage import sort_key
from sqlepi.engines.portable import is_finite, is_missing, is_null, partitions, try_number, typed
from sqlepi.errors import SqlepiError, count_of, require_choice, warn
from sqlepi.follow_up.records import source_columns
from sqlepi.follow_up.times import TOLERANCE, is_unreadable, try_time
from sqlepi.histories.subjects import Subjects
from sqlepi.inputs.tables import Column, TableLike, as_table, column, example, refuse

_DROP = "Correct them, or leave them out with invalid='drop'."
PROBLEMS = {
    1: ("not included", ""),
    2: (
        "nobody in the cohort",
        "If the history covers more people than the cohort, as after a washout, add unmatched='drop'.",
    ),
    3: ("missing or non-finite date", _DROP),
    4: (
        "missing stop",
        "If a blank means that the spell goes on, write _.stop.fill_null(datetime.date.max); if that it ends at once, "
        "fill it with its start. invalid='drop' would make that time unexposed.",
    ),
    5: ("stop before start", _DROP),
    6: ("missing value", _DROP),
    7: ("dose is not a number from 0 up", _DROP),
    8: ("unreadable date", "Give real dates, ISO text (1934-04-01) or, except with calendar dates, decimal years."),
    9: (
        "date out of range",
        "A row must start within 150 years of entry and stop by the year 10000, and a dose must be "
        "spread over at most 150 years. Give both tables the same kind of time.",
    ),
    10: ("different values at one time", "Say which counts, with ties='lowest' or 'highest'."),
    11: ("include is not 0/1 or true/false", "Give a condition, such as _.status == 2."),
}
_TIMES = ["_epi_begins", "_epi_ends"]
_AT_FAULT = {2: ["_epi_own_id"], 3: _TIMES[:1], 4: _TIMES[1:], 5: _TIMES, 6: ["_epi_value"], 7: ["_epi_value"]}
_AT_FAULT |= {8: _TIMES, 9: _TIMES, 10: _TIMES[:1], 11: ["_epi_include"]}
_DROPPABLE = range(3, 8)
_YES, _NO = ("1", "t", "true", "y", "yes"), ("0", "f", "false", "n", "no")


def problem_name(number: ir.IntegerValue) -> ir.StringValue:
    return number.cases(*((key, name) for key, (name, _) in PROBLEMS.items()), else_="usable")


def _as_flag(value: ir.Value) -> ir.FloatingValue:
    """1 for true, 0 for false or NULL, and another number for the rest. The words are those that DuckDB reads."""
    number = try_number(value)
    if value.type().is_string():
        text = value.lower()
        number = ibis.cases((text.isin(_YES), 1), (text.isin(_NO), 0))
    return typed(is_null(value).ifelse(0, number.fill_null(-1)))


class History:
    """The rows of a history, each with its times as decimal years and the number of what is wrong (0: nothing).

    `given` holds the start, then any stop and value, under the names of their arguments. `role` says what the value
    is: a "dose", an "intensity", a "latest" measurement or a "cause".
    """

    def __init__(
        self,
        history: TableLike,
        subjects: Subjects,
        id: Column,
        given: dict[str, Column | None],
        *,
        role: str,
        include: Column,
        ties: str,
        unmatched: str,
    ) -> None:
        require_choice("ties", ties, HistoryTies)
        require_choice("unmatched", unmatched, ErrorOrDrop)
        table, people = as_table(history), subjects.people
        if not can_join(table, people):
            raise SqlepiError(
                "the cohort and the history are on different connections, so they cannot be joined. "
                "Copy one to the other's backend first, with create_table."
            )
        values = {name: column(table, v, name) for name, v in {"id": id, **given}.items() if v is not None}
        if values["id"].type().is_string() != people._epi_id.type().is_string():
            raise SqlepiError(
                "id is text in one table and a number in the other. Cast it to one type, minding leading zeros."
            )
        self._columns, self._role, self._ties = table.columns, role, ties
        self._tolerated = [0, 1, *[2] * (unmatched == "drop"), *(_DROPPABLE if subjects.invalid == "drop" else ())]
        places = {"id": "_epi_own_id", "start": "_epi_begins", "onset": "_epi_begins", "stop": "_epi_ends"}
        inner = {name: places.get(name, "_epi_value") for name in values}
        self._names = {inner[n]: v.get_name() if v.get_name() in table.columns else n for n, v in values.items()}
        self._names["_epi_include"] = "include"
        wanted = column(table, True if include is None else include, "include")
        t = table.mutate(**{inner[name]: value for name, value in values.items()}, _epi_include=wanted)
        t = t.mutate(_epi_included=_as_flag(t._epi_include))
        self._may_tie = "_epi_value" in t.columns and role in ("latest", "cause") and ties == "error"
        if "_epi_value" not in t.columns:
            t = t.mutate(_epi_value=typed(ibis.null(), "string"))
        t = t.left_join(people, t._epi_own_id == people._epi_id)
        start = stop = try_time(t._epi_begins, subjects.calendar)
        if "stop" in values:
            endless = (t._epi_ends.cast("string") == "infinity").ifelse(typed(math.inf), typed(ibis.null()))
            stop = try_time(t._epi_ends, subjects.calendar).coalesce(endless)
        t = t.mutate(_epi_start=start, _epi_stop=stop)
        self._judged = t.mutate(_epi_problem=self._problem(t))

    def _problem(self, t: ir.Table) -> ir.IntegerValue:
        start, stop, value = t._epi_start, t._epi_stop, t._epi_value
        unreadable = [
            is_unreadable(t[raw], read) for raw, read in [("_epi_begins", start), ("_epi_ends", stop)] if raw in t
        ]
        too_far = ((start - t._epi_first_entry).abs() > 150) | ((stop > 10001) & is_finite(stop))
        cases = [
            (t._epi_included.notin([0, 1]), 11),
            (t._epi_included == 0, 1),
            (t._epi_id.isnull(), 2),
            (ibis.or_(*unreadable), 8),
            (~is_finite(start), 3),
            (is_missing(stop), 4),
            (stop - start < -TOLERANCE, 5),
            (too_far | (stop - start > 150) if self._role == "dose" else too_far, 9),
        ]
        if self._role in ("dose", "intensity", "latest"):
            cases.append((is_missing(value), 6))
        if self._role in ("dose", "intensity"):
            cases.append((~(is_finite(try_number(value)) & (try_number(value) >= 0)), 7))
        return ibis.cases(*cases, else_=0)

    def all(self) -> ir.Table:
        t = self._judged
        if not self._may_tie:
            return t
        same_time = ibis.window(group_by=partitions(t, ["_epi_id", "_epi_start", "_epi_problem"]))
        tied = t._epi_value.min().over(same_time) != t._epi_value.max().over(same_time)
        return t.mutate(_epi_problem=((t._epi_problem == 0) & tied).ifelse(10, t._epi_problem))

    def problems(self) -> ir.Table:
        t = self.all().filter(ibis._._epi_problem > 1)
        kept = source_columns(t.select(*self._columns), ["problem"])
        renamed = {new: t[old] for new, old in zip(kept, self._columns, strict=True)}
        return t.select(**renamed, problem=problem_name(t._epi_problem))

    def _example(self, t: ir.Table, number: int) -> str:
        """The values at fault alone, so that no id stands beside a date or a diagnosis."""
        inner = [each for each in _AT_FAULT[number] if each in self._names]
        read = {"_epi_begins": t._epi_start, "_epi_ends": t._epi_stop}
        at_fault = {self._names[each]: number != 8 or is_unreadable(t[each], read[each]) for each in inner}
        values = {self._names[each]: t[each].name(self._names[each]) for each in inner}
        return example(t, t._epi_problem == number, values, at_fault)

    def check(self) -> None:
        t = self.all()
        found = fetch(t.aggregate(by="_epi_problem", n=t.count(), matched=t._epi_id.count())).to_pylist()
        counts = dict(sorted(((row["_epi_problem"], row["n"]) for row in found), reverse=True))
        lines = [
            f"{PROBLEMS[number][0]} in {count_of(count, 'row')} of the history, "
            f"for example {self._example(t, number)}. {PROBLEMS[number][1]}"
            for number, count in counts.items()
            if number not in self._tolerated
        ]
        if lines:
            raise SqlepiError("\n".join([*lines, "result='problems' lists the rows."]))
        if found and not any(row["matched"] for row in found):
            raise SqlepiError(
                f"no id of the history, in {count_of(sum(counts.values()), 'row')}, is in the cohort. "
                "Write the ids alike in both tables, or give an empty history if that is so."
            )
        if list(counts) == [1]:
            warn(f"include picks none of the history's {count_of(counts[1], 'row')}. Check its spelling and case.")
        for number in (number for number in counts if number > 1):
            message = f"Left out {count_of(counts[number], 'row')} of the history: {PROBLEMS[number][0]}."
            warn(message)

    def usable(self) -> ir.Table:
        """A bad row stops the query even if `check` was skipped."""
        t = self._judged
        message = "a row of the history is invalid, see result='problems'."
        t = t.filter(refuse(t._epi_problem.notin(self._tolerated), message, typed(t._epi_problem)) == 0)
        return t.select("_epi_id", "_epi_start", "_epi_stop", "_epi_value", "_epi_first_entry")

    def untied(self) -> ir.Table:
        """One value for each person and time."""
        t = self.usable()
        value = t._epi_value
        place = sort_key(value)
        ends = (value.min(), value.max()) if place is value else (value.argmin(place), value.argmax(place))
        t = t.aggregate(by=["_epi_id", "_epi_start"], lowest=ends[0], highest=ends[1], _epi_stop=t._epi_stop.max())
        start = t._epi_start
        if self._may_tie:
            message = "the history has different values at one time, see result='problems'."
            start = refuse((t.lowest != t.highest).fill_null(False), message, start)
        chosen = t.highest if self._ties == "highest" else t.lowest
        return t.select("_epi_id", _epi_start=start, _epi_value=chosen, _epi_stop=t._epi_stop)
