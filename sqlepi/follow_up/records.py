"""A cohort's times as decimal years, and what can be wrong with a record."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Sequence
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlepi.errors import SqlepiError, SqlepiWarning, count_of, require_choice
from sqlepi.fetching import fetch
from sqlepi.portable import epoch_days, epoch_microseconds, is_finite, is_null, iso_microseconds, try_number
from sqlepi.tables import Column, TableLike, as_table, column, example, refuse

TOLERANCE = 1e-9
_DROP = "Correct them, or leave them out with invalid='drop'."
# Numbered as in sql/follow_up/records.sql.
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
        "time is not a date or a number",
        "Give numbers or real dates. "
        "Text must be ISO (1934-04-01); convert other forms first, as in _.born.as_date('%d/%m/%Y').",
    ),
    8: ("event is not 0/1 or true/false", "Give a condition, such as _.status == 2 or _.status == 'dead'."),
    9: (
        "age or follow-up over 150 years",
        "That is past the limit. Times are dates or years: divide days by 365.25, "
        "convert 19340401 to a date, and replace a code such as 9999-12-31 with the end of the study.",
    ),
}
_LAST_DROPPABLE = 6


def try_year(value: ir.Value) -> ir.FloatingValue:
    kind = value.type()
    if kind.is_date():
        return epoch_days(value).cast("float64") / 365.25 + 1970
    if kind.is_timestamp():
        return epoch_microseconds(value) / 31557600e6 + 1970
    if kind.is_string():
        return (iso_microseconds(value) / 31557600e6 + 1970).coalesce(try_number(value))
    return ibis.null("float64") if kind.is_boolean() else try_number(value)


def _is_unreadable(value: ir.Value) -> ir.BooleanValue:
    return is_null(try_year(value)) & value.cast("string").strip().notin(["", "infinity", "-infinity"])


def year(x: Any) -> Any:
    """A date or timestamp as a decimal year, and a number unchanged: for an Ibis expression or a Python value.

    Examples
    --------
    >>> year(datetime.date(1974, 1, 1))
    1974.0
    """
    if isinstance(x, ibis.Deferred):
        return ibis.common.deferred.deferrable(year)(x)
    if isinstance(x, ir.Value):
        return refuse(_is_unreadable(x), "this is not an ISO date or a number:", x, try_year(x))
    try:
        moment = datetime.datetime.fromisoformat(str(x)) if "-" in str(x)[4:5] and "e" not in str(x) else None
        if moment is None:
            return float(x)
    except (TypeError, ValueError):
        raise SqlepiError(f"{x!r} is not a date or a number. Text must be ISO (1934-04-01).") from None
    seconds = moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    return 1970 + seconds / 31557600


class Records:
    """A cohort with its birth, entry, exit and event worked out."""

    def __init__(
        self, cohort: TableLike, birth: Column | None, entry: Column, exit: Column, event: Column, invalid: str
    ) -> None:
        require_choice("invalid", invalid, ["error", "drop"])
        self.table = as_table(cohort)
        self._tolerated = _LAST_DROPPABLE if invalid == "drop" else 0
        arguments = {"birth": birth, "entry": entry, "exit": exit}
        self._times = {name: column(self.table, given, name) for name, given in arguments.items() if given is not None}
        self._outcome = column(self.table, event, "event")
        self.entry, self.exit = try_year(self._times["entry"]), try_year(self._times["exit"])
        self.birth = try_year(self._times.get("birth", self._times["entry"]))
        self.event = try_number(self._outcome)

    def require_birth(self) -> None:
        if "birth" not in self._times:
            raise SqlepiError("age bands need birth. If entry and exit are ages already, write birth=0.")

    @staticmethod
    def _is_valid(birth: ir.Value, entry: ir.Value, exit: ir.Value, event: ir.Value) -> ir.BooleanValue:
        # Only <=, since engines count NaN as greater than any number.
        in_order = (birth - entry <= TOLERANCE) & (entry - exit <= TOLERANCE)
        return in_order & (exit - birth <= 150) & (birth.abs() <= 15000) & (event * (1 - event) == 0)

    def problem(self) -> ir.IntegerValue:
        """The number of what is wrong with each record, or 0."""
        return ibis.cases(
            (self._is_valid(self.birth, self.entry, self.exit, self.event), 0),
            (ibis.or_(*map(_is_unreadable, self._times.values())), 7),
            (~is_null(self._outcome) & self.event.notin([0, 1]).fill_null(True), 8),
            (~is_finite(self.entry), 2),
            (~is_finite(self.birth), 1),
            (~is_finite(self.exit), 3),
            (self.event.isnull(), 4),
            (self.exit - self.entry < -TOLERANCE, 5),
            (self.entry - self.birth < -TOLERANCE, 6),
            else_=9,
        )

    def _years(self, keep: dict[str, ir.Value]) -> tuple[ir.Table, ir.BooleanValue]:
        t = self.table.select(
            **keep, _epi_birth=self.birth, _epi_entry=self.entry, _epi_exit=self.exit, _epi_event=self.event
        )
        return t, self._is_valid(t._epi_birth, t._epi_entry, t._epi_exit, t._epi_event)

    def valid(self, keep: dict[str, ir.Value]) -> ir.Table:
        """The columns in `keep`, and the times of the records to follow up.

        A bad record stops the query even if `check` was skipped, or the table has changed since.
        """
        if self._tolerated:
            t, _ = self._years({**keep, "_epi_problem": self.problem()})
            t = t.filter((t._epi_problem == 0) | (t._epi_problem > self._tolerated))
            valid = t._epi_problem == 0
        else:
            t, valid = self._years(keep)
        message = "a record is invalid, see sqlepi.check. Its entry is"
        return t.mutate(_epi_entry=refuse(~valid.fill_null(False), message, t._epi_entry, t._epi_entry))

    def check(self, groups: Sequence[str] = (), *, extent: bool = False) -> ir.Table | None:
        """Refuse bad records, in one scan if there are none.

        With `extent`, return the youngest and oldest ages and the first and last times in each of the `groups`.
        """
        t, valid = self._years({name: self.table[name] for name in groups})
        t = t.mutate(_epi_valid=valid.fill_null(False))
        ends = {
            "_epi_youngest": (t._epi_entry - t._epi_birth).min(),
            "_epi_oldest": (t._epi_exit - t._epi_birth).max(),
            "_epi_first": t._epi_entry.min(),
            "_epi_last": t._epi_exit.max(),
        }
        summary = fetch(t.aggregate(_epi_count=t.count(), **(ends if extent else {}), by=["_epi_valid", *groups]))
        if not all(summary["_epi_valid"].to_pylist()):
            self._report()
        return ibis.memtable(summary.filter(summary["_epi_valid"])) if extent else None

    def _report(self) -> None:
        problem = self.problem()
        rows = fetch(self.table.select(number=problem).value_counts()).to_pylist()
        counts = {row["number"]: row["number_count"] for row in rows if row["number"]}
        lines = []
        for number in sorted((n for n in counts if n > self._tolerated), reverse=True):
            name, advice = _PROBLEMS[number]
            shown = self._times | ({"event": self._outcome} if number in (4, 8) else {})
            instance = example(self.table, problem == number, shown)
            lines.append(f"{name} in {count_of(counts[number], 'record')}, for example {instance}. {advice}")
        if lines:
            raise SqlepiError("\n".join([*lines, "sqlepi.check lists the records."]))
        warnings.warn(f"Left out {count_of(sum(counts.values()), 'invalid record')}.", SqlepiWarning, stacklevel=4)


def source_columns(table: ir.Table, taken: Sequence[str]) -> dict[str, ir.Value]:
    """A table's columns, with source_ before those that share a name with a result column."""
    kept: dict[str, ir.Value] = {}
    for name in table.columns:
        new = f"source_{name.lower()}" if name.lower() in taken else name
        while new.lower() in map(str.lower, kept):
            new += "_1"
        kept[new] = table[name]
    return kept


def check(
    cohort: TableLike, *, birth: Column | None = None, entry: Column, exit: Column, event: Column = False
) -> ir.Table:
    """The records that cannot be followed up, each with its `problem`, as a lazy Ibis table.

    Examples
    --------
    >>> check({"start": [0, 5], "end": [4, 3]}, entry="start", exit="end").to_pyarrow().to_pylist()
    [{'start': 5, 'end': 3, 'problem': 'exit before entry'}]
    """
    records = Records(cohort, birth, entry, exit, event, "error")
    names = records.problem().cases(*((number, name) for number, (name, _) in _PROBLEMS.items()))
    judged = records.table.select(**source_columns(records.table, ["problem"]), problem=names)
    return judged.filter(judged.problem.notnull())
