"""The cohort's side of a history: the twin of sql/histories/subjects.sql and cut.sql."""

from __future__ import annotations

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import typed
from sqlepi.engines.results import as_result
from sqlepi.errors import SqlepiError, count_of, warn
from sqlepi.follow_up.ids import with_id_problem
from sqlepi.follow_up.records import Records, require_whole_days, source_columns
from sqlepi.follow_up.times import TOLERANCE, just_inside, try_year
from sqlepi.histories.timelines import date_of
from sqlepi.inputs.tables import Column, TableLike, as_table, column, refuse
from sqlepi.privacy import shown

_EPISODE_COLUMNS = [f"episode_{name}" for name in ("entry", "exit", "event", "cause", "time_in", "time_out")]


def _require_continuation(own: dict[str, ir.Value], episode_exit: ir.Column, dates: str) -> None:
    """Refuse what would count a table of episodes twice, or lose a day of each."""
    for value in (own[name] for name in ("entry", "exit", "event") if name in own):
        fields = value.op().find_topmost(ops.Field)
        if not any("episode_" in field.name.lower() for field in fields):
            raise SqlepiError(
                "the cohort is a table of episodes, each of which repeats its record's entry, exit and event. "
                "Leave those arguments out, or write them with the episode_ columns."
            )
    require_whole_days(episode_exit, dates)


class Subjects:
    """A cohort's records, perhaps the episodes of an earlier step, and its people. With `apart`, none may overlap."""

    def __init__(
        self, cohort: TableLike, id: Column, invalid: str, dates: str, *, apart: bool = False, **given: Column | None
    ) -> None:
        table = as_table(cohort)
        inherited = {name.lower()[8:]: table[name] for name in table.columns if name.lower() in _EPISODE_COLUMNS}
        own = inherited | {name: column(table, value, name) for name, value in given.items() if value is not None}
        if not own.keys() >= {"entry", "exit"}:
            raise SqlepiError("entry and exit are both needed, unless the cohort is a table of episodes.")
        if "exit" in inherited:
            _require_continuation(own, inherited["exit"], dates)
        self.invalid, self.calendar = invalid, dates == "calendar"
        self.moment = 1 / 365.25 if self.calendar else 0.0
        self._records = records = Records(
            table, None, own["entry"], own["exit"], own.get("event", False), invalid, own.get("origin"), dates
        )
        origin = records.origin if "origin" in own else typed(ibis.null())
        if "origin" not in own and inherited.keys() >= {"entry", "time_in"}:
            origin = try_year(inherited["entry"]) - inherited["time_in"]
        self._columns = [name for name in table.columns if name.lower() not in _EPISODE_COLUMNS]
        keep = {name: table[name] for name in self._columns}
        keep |= {"_epi_event": records.event, "_epi_origin": origin}
        keep["_epi_cause"] = own.get("cause", typed(ibis.null(), "string"))
        person = column(table, id, "id")
        if apart:
            t = with_id_problem(records, person, keep)
            t = t.mutate(_epi_overlaps=t._epi_id_problem.notnull() & t._epi_id.notnull())
        else:
            times = {"_epi_entry": records.entry, "_epi_exit": records.exit}
            t = table.select(**keep, **times, _epi_id=person, _epi_problem=records.problem(), _epi_overlaps=False)
        self.all = t
        # Someone with invalid records alone has no first entry, but is still in the cohort.
        people = t.aggregate(by="_epi_id", _epi_first_entry=t._epi_entry.min(where=t._epi_problem == 0))
        self.people = people.filter(people._epi_id.notnull())

    def check(self) -> None:
        """Refuse bad records, in one query if there are none."""
        t = self.all
        totals = {
            "problem": t._epi_problem.max(),
            "nameless": t.count(where=t._epi_id.isnull() & (t._epi_problem == 0)),
            "overlapping": t.count(where=t._epi_overlaps),
            "id": t._epi_id.cast("string").min(where=t._epi_overlaps),
        }
        (found,) = fetch(t.aggregate(**totals)).to_pylist()
        if found["problem"]:
            self._records.check()
        if found["overlapping"]:
            raise SqlepiError(
                f"{count_of(found['overlapping'], 'record')} overlap another of the same person, for example with id "
                f"{shown(found['id'])}, so an event could count twice. "
                "Merge them, or give each its own id in both tables."
            )
        if found["nameless"]:
            nameless = count_of(found["nameless"], "record")
            if self.invalid != "drop":
                raise SqlepiError(f"missing id in {nameless}. Correct them, or leave them out with invalid='drop'.")
            warn(f"Left out {nameless} with no id.")

    def _valid(self) -> ir.Table:
        """A bad record stops the query even if `check` was skipped."""
        t = self.all
        fatal = (t._epi_problem > self._records.tolerated) | t._epi_overlaps
        if self.invalid != "drop":
            fatal |= t._epi_id.isnull()
        message = "a record is invalid, overlaps or has no id, see sqlepi.check."
        return t.filter(refuse(fatal, message, typed(t._epi_problem)) == 0)

    def cut(self, segments: ir.Table) -> ir.Table:
        """The records cut at the ends of their person's segments. A sliver is passed over, unless it holds an end."""
        t = self._valid().join(self.people, "_epi_id")
        first, last = just_inside(t)
        t = t.mutate(_epi_origin=t._epi_origin.coalesce(t._epi_first_entry), _epi_first=first, _epi_last=last)
        t = t.join(segments, ["_epi_id", segments._epi_from <= t._epi_last, segments._epi_to > t._epi_first])
        t = t.mutate(_epi_is_first=t._epi_from <= t._epi_first, _epi_is_last=t._epi_to > t._epi_last)
        t = t.filter((t._epi_to - t._epi_from > TOLERANCE) | t._epi_is_first | t._epi_is_last)
        return t.mutate(
            _epi_piece_entry=t._epi_is_first.ifelse(t._epi_entry, t._epi_from),
            _epi_piece_exit=t._epi_is_last.ifelse(t._epi_exit, t._epi_to),
        )

    def as_episodes(self, t: ir.Table, name: str) -> ir.Table:
        """Pieces with _epi_ends_in_event and _epi_ending, as the caller sees them. _epi_level gets the `name`."""
        kept = source_columns(t.select(*self._columns), [name.lower()])
        entry, exit = t._epi_piece_entry, t._epi_piece_exit
        t = t.select(
            **{new: t[old] for new, old in zip(kept, self._columns, strict=True)},
            **{name: t._epi_level},
            episode_entry=date_of(entry) if self.calendar else entry,
            episode_exit=date_of(exit, -1) if self.calendar else exit,
            episode_event=t._epi_ends_in_event,
            episode_cause=t._epi_ends_in_event.ifelse(t._epi_ending, ibis.null(t._epi_ending.type())),
            episode_time_in=entry - t._epi_origin,
            episode_time_out=exit - t._epi_origin,
        )
        return as_result(t)
