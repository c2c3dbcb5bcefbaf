"""A cohort's times, and what can be wrong with a record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue.choices import ErrorOrDrop
from sqlepi.catalogue.follow_up import RECORDS
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import is_finite, is_null, once, try_number, typed
from sqlepi.errors import SqlepiError, count_of, require_choice, warn
from sqlepi.follow_up.clock import Clock
from sqlepi.follow_up.times import FARTHEST_YEAR, TOLERANCE, is_unreadable, try_time
from sqlepi.inputs.counted_once import warn_if_condition, warn_of_repeats
from sqlepi.inputs.tables import Column, TableLike, as_table, column, example, refuse

FIRST_DAY_ERROR = (
    "these episodes are in whole days, and include their first. "
    "Give episode_time_in and episode_time_out, or the day before episode_entry as entry."
)
_DROP = "Correct them, or leave them out with invalid='drop'."
# Numbered as in sql/follow_up/problems.sql.
_PROBLEMS = {
    1: ("missing or non-finite birth", _DROP),
    2: ("missing or non-finite entry", _DROP),
    3: ("missing or non-finite exit", _DROP),
    4: (
        "missing event",
        "If a blank means no event, as a cause of death does for the living, write (condition).fill_null(False). "
        "invalid='drop' would remove their person-time.",
    ),
    5: ("exit before entry", _DROP),
    6: ("entry before birth", _DROP),
    7: (
        "missing or non-finite origin",
        "If a blank means never, as for the unexposed, put a time after the exit in its place with coalesce: "
        "their time is then in band -inf. invalid='drop' would remove it.",
    ),
    8: (
        "time is not a date or a number",
        "Give numbers or real dates. "
        "Text must be ISO (1934-04-01); convert other forms first, as in _.born.as_date('%d/%m/%Y'), "
        "or read them with sqlepi.read(path, date_order='dmy').",
    ),
    9: ("event is not 0/1 or true/false", "Give a condition, such as _.status == 2 or _.status == 'dead'."),
    10: (
        "age or follow-up over 150 years",
        "That is past the limit. Times are dates or years: divide days by 365.25 and months by 12, "
        "convert 19340401 to a date, and replace a code such as 9999-12-31 with the end of the study.",
    ),
    11: ("time is not a date", "Calendar dates need real dates or ISO text (1934-04-01), not decimal years."),
}
_AT_FAULT = {1: ["birth"], 2: ["entry"], 3: ["exit"], 4: ["event"], 5: ["entry", "exit"], 6: ["birth", "entry"]}
_AT_FAULT |= {7: ["origin"], 9: ["event"]}
_LAST_DROPPABLE = 7


def problem_name(number: ir.IntegerValue) -> ir.StringValue:
    return number.cases(*((each, name) for each, (name, _) in _PROBLEMS.items()))


def _holds_dates(times: ir.Column) -> bool:
    """On the way through pandas or a file, dates may have become timestamps or text."""
    if not times.type().is_string():
        return bool(times.type().is_temporal())
    t = times.name("time").as_table()
    return len(fetch(t.filter(t.time.notnull(), try_number(t.time).isnull()).limit(1))) > 0


def require_whole_days(exit: ir.Value, dates: str) -> None:
    """Calendar episodes would otherwise each lose their last day."""
    if dates != "calendar" and exit.get_name().lower() == "episode_exit" and _holds_dates(exit):
        raise SqlepiError("these episodes are in whole days, so this step needs dates='calendar' too.")


def require_open_entry(entry: ir.Value) -> None:
    """For the steps that have no calendar dates, in which such episodes would each lose their first day."""
    if entry.get_name().lower() == "episode_entry" and _holds_dates(entry):
        raise SqlepiError(FIRST_DAY_ERROR)


class Records:
    """A cohort with its birth, entry, exit, origin and event worked out."""

    problems, how_to_check = _PROBLEMS, ""

    def __init__(
        self,
        cohort: TableLike,
        birth: Column | None,
        entry: Column,
        exit: Column,
        event: Column,
        invalid: str,
        origin: Column | None = None,
        dates: str = "decimal",
    ) -> None:
        require_choice("invalid", invalid, ErrorOrDrop)
        self.table, self.clock = as_table(cohort), Clock(dates)
        self.tolerated = _LAST_DROPPABLE if invalid == "drop" else 0
        arguments = {"birth": birth, "entry": entry, "exit": exit, "origin": origin}
        self._given = {name: column(self.table, given, name) for name, given in arguments.items() if given is not None}
        require_whole_days(self._given["exit"], dates)
        self._times = {name: try_time(value, self.clock.calendar) for name, value in self._given.items()}
        self._outcome = column(self.table, event, "event")
        self.entry, self.event = self._times["entry"], try_number(self._outcome)
        self.birth, self.origin = self._times.get("birth", self.entry), self._times.get("origin")
        self.exit = self._end_of(self._times["exit"])

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Records:
        """From the arguments that a function was `given`."""
        return cls(given["cohort"], invalid=given["invalid"], **{each.name: given[each.name] for each in RECORDS})

    def _end_of(self, exit: ir.Value) -> ir.Value:
        """With calendar dates the day of exit counts in full."""
        return exit + 1 / 365.25 if self.clock.calendar else exit

    def has(self, time: str) -> bool:
        return time in self._given

    @staticmethod
    def _is_valid(
        birth: ir.Value, entry: ir.Value, exit: ir.Value, event: ir.Value, origin: ir.Value | None = None
    ) -> ir.BooleanValue:
        # Only <=, since engines count NaN as greater than any number.
        in_order = (birth - entry <= TOLERANCE) & (entry - exit <= TOLERANCE)
        valid = in_order & (exit - birth <= 150) & (birth.abs() <= FARTHEST_YEAR) & (event * (1 - event) == 0)
        return valid if origin is None else valid & ((exit - origin).abs() <= 150)

    def problem(self) -> ir.IntegerValue:
        """The number of what is wrong with each record, or 0."""
        exit = self._times["exit"]
        unreadable = ibis.or_(*(is_unreadable(value, self._times[name]) for name, value in self._given.items()))
        return ibis.cases(
            (self._is_valid(self.birth, self.entry, exit, self.event, self.origin), 0),
            (unreadable, 11 if self.clock.calendar else 8),
            (~is_null(self._outcome) & self.event.notin([0, 1]).fill_null(True), 9),
            (~is_finite(self.entry), 2),
            (~is_finite(self.birth), 1),
            (~is_finite(exit), 3),
            (self.event.isnull(), 4),
            (exit - self.entry < -TOLERANCE, 5),
            (self.entry - self.birth < -TOLERANCE, 6),
            *([] if self.origin is None else [(~is_finite(self.origin), 7)]),
            else_=10,
        )

    def _years(self, keep: dict[str, ir.Value]) -> tuple[ir.Table, ir.BooleanValue]:
        values = {"birth": self.birth, **self._times, "event": self.event}
        values |= {name: once(values[name]) for name, given in self._given.items() if given.type().is_string()}
        t = self.table.select(**keep, **{f"_epi_{name}": value for name, value in values.items()})
        return t, self._is_valid(**{name: t[f"_epi_{name}"] for name in values})

    def valid(self, keep: dict[str, ir.Value]) -> ir.Table:
        """The columns in `keep`, and the times of the records to follow up.

        A bad record stops the query even if `check` was skipped, or the table has changed since.
        """
        if self.tolerated:
            t, _ = self._years({**keep, "_epi_problem": self.problem()})
            t = t.filter((t._epi_problem == 0) | (t._epi_problem > self.tolerated))
            valid = t._epi_problem == 0
        else:
            t, valid = self._years(keep)
        entry = refuse(~valid.fill_null(False), "a record is invalid, see sqlepi.check.", t._epi_entry)
        return t.mutate(_epi_entry=entry, _epi_exit=self._end_of(t._epi_exit))

    def check(self, groups: Sequence[str] = (), *, extent: bool = False, quiet: bool = False) -> ir.Table | None:
        """Refuse bad records, in one scan if there are none.

        With `extent`, return the youngest and oldest ages and the first and last times in each of the `groups`.
        """
        warn_of_repeats(self.table, self._outcome, self.entry, self.exit)
        t, valid = self._years({name: self.table[name] for name in groups})
        t = t.mutate(_epi_valid=valid.fill_null(False))
        ends = {
            "_epi_youngest": (t._epi_entry - t._epi_birth).min(),
            "_epi_oldest": (t._epi_exit - t._epi_birth).max(),
            "_epi_first": t._epi_entry.min(),
            "_epi_last": t._epi_exit.max(),
        }
        sums = {"_epi_count": t.count(), "_epi_any_event": t._epi_event.max(), **(ends if extent else {})}
        summary = fetch(t.aggregate(**sums, by=["_epi_valid", *groups]))
        if not all(summary["_epi_valid"].to_pylist()):
            self._report(quiet)
        if not summary.num_rows:
            warn("The cohort has no records. If it was filtered, check the filter's spelling and case.")
        elif not any(summary["_epi_any_event"].to_pylist()):
            warn_if_condition(self._outcome)
        return ibis.memtable(summary.filter(summary["_epi_valid"])) if extent else None

    def _at_fault(self, number: int) -> dict[str, ir.BooleanValue | bool]:
        """Which values a message shows for a problem. The others may tell who the person is."""
        if number in (8, 11):
            return {name: is_unreadable(value, self._times[name]) for name, value in self._given.items()}
        if number == 10:
            # Of two times that are over 150 years apart, at least one lies outside these years.
            return {name: ~time.between(1900, 2050) for name, time in self._times.items()}
        return dict.fromkeys(_AT_FAULT[number], True)

    def _report(self, quiet: bool) -> None:
        problem = self.problem()
        rows = fetch(self.table.select(number=problem).value_counts()).to_pylist()
        counts = {row["number"]: row["number_count"] for row in rows if row["number"]}
        lines = []
        for number in sorted((n for n in counts if n > self.tolerated), reverse=True):
            name, advice = self.problems[number]
            instance = example(
                self.table, problem == number, self._given | {"event": self._outcome}, self._at_fault(number)
            )
            lines.append(f"{name} in {count_of(counts[number], 'record')}, for example {instance}. {advice}")
        if lines:
            raise SqlepiError("\n".join([*lines, f"sqlepi.check lists the records{self.how_to_check}."]))
        if not quiet:
            warn(f"Left out {count_of(sum(counts.values()), 'invalid record')}.")


def source_columns(table: ir.Table, taken: Sequence[str]) -> dict[str, ir.Value]:
    """A table's columns, with source_ before those that share a name with a result column."""
    kept: dict[str, ir.Value] = {}
    for name in table.columns:
        new = f"source_{name.lower()}" if name.lower() in taken else name
        while new.lower() in map(str.lower, kept):
            new += "_1"
        kept[new] = table[name]
    return kept


class Patients(Records):
    """Records whose entry is a diagnosis, and whose origin is any late entry: the twin of sql/survival/patients.sql."""

    how_to_check = ", given the diagnosis as entry"
    problems = _PROBLEMS | {
        2: ("missing or non-finite diagnosis", _DROP),
        5: ("diagnosis after exit", _DROP),
        6: ("diagnosis before birth", _DROP),
        7: _PROBLEMS[2],
    }

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Patients:
        table = as_table(given["cohort"])
        diagnosis, late = (None if given.get(n) is None else column(table, given[n], n) for n in ("origin", "entry"))
        if diagnosis is None:
            raise SqlepiError("origin is needed: the date of diagnosis.")
        return cls(table, given["birth"], diagnosis, given["exit"], given["event"], given["invalid"], late)

    def day_of(self, time: str) -> ir.FloatingValue:
        """The start of the day, or NULL where the time is a number or was not given."""
        return try_time(self._given[time], True) if self.has(time) else typed(ibis.null())
