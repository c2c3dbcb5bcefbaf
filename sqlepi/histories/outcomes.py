"""Follow-up to the events in a table of dated events: the twin of sql/histories/epi_outcomes.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue.choices import Dates, ErrorOrDrop, HistoryResult, HistoryTies
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.follow_up.times import TOLERANCE
from sqlepi.histories.flow import flow
from sqlepi.histories.rows import History
from sqlepi.histories.spans import Span, span
from sqlepi.histories.subjects import Subjects
from sqlepi.histories.timelines import FAR, in_order, with_row_each
from sqlepi.inputs.tables import Column, TableLike


def _segments_at_risk(events: ir.Table, subjects: Subjects, rest: float, *, recurrent: bool) -> ir.Table:
    ends = ibis.least(events._epi_stop, FAR) if recurrent else events._epi_start
    t = events.select(
        "_epi_id", "_epi_value", _epi_to=events._epi_start + subjects.moment, _epi_ends=ends + subjects.moment
    )
    t = with_row_each(t, subjects.people, _epi_to=FAR)
    t = t.mutate(_epi_from=t._epi_ends.max().over(in_order("_epi_to", through=-1)).fill_null(-FAR) + rest).drop(
        "_epi_ends"
    )
    t = t.join(subjects.people, "_epi_id")
    t = t.filter(t._epi_to - t._epi_from > TOLERANCE, t._epi_to > t._epi_first_entry + TOLERANCE)
    return t.mutate(_epi_level=ibis.row_number().over(in_order("_epi_to"))).drop("_epi_first_entry")


def _with_prevalent(t: ir.Table, events: ir.Table, moment: float, washout: float | None) -> ir.Table:
    if washout is None:
        return t.mutate(_epi_prevalent=False)
    began, ended = events._epi_first_entry - events._epi_start, events._epi_first_entry - events._epi_stop
    cases = events.filter(began >= moment - TOLERANCE, ended <= washout + TOLERANCE)
    cases = cases.select(_epi_case="_epi_id").distinct()
    t = t.left_join(cases, t._epi_id == cases._epi_case)
    return t.mutate(_epi_prevalent=t._epi_case.notnull())


def _tally(records: ir.Table, pieces: ir.Table) -> ir.Table:
    """Each record with its events, and the time that it keeps."""
    keys = ["_epi_id", "_epi_entry", "_epi_exit"]
    kept = pieces.aggregate(
        by=keys,
        _epi_kept=(pieces._epi_piece_exit - pieces._epi_piece_entry).sum(),
        _epi_events=pieces._epi_ends_in_event.ifelse(1, 0).sum(),
    )
    return records.left_join(kept, keys)


@documented
def outcomes(
    cohort: TableLike,
    history: TableLike,
    *,
    id: Column,
    history_id: Column | None = None,
    entry: Column | None = None,
    exit: Column | None = None,
    origin: Column | None = None,
    onset: Column,
    stop: Column | None = None,
    cause: Column | None = None,
    washout: Span | None = None,
    recurrent: bool = False,
    recovery: Span = 0,
    ties: HistoryTies = "error",
    include: Column = True,
    dates: Dates = "decimal",
    invalid: ErrorOrDrop = "error",
    unmatched: ErrorOrDrop = "error",
    result: HistoryResult = "episodes",
    check: bool = True,
) -> ir.Table:
    """
    >>> cohort, strokes = {"id": [1, 2], "a": [2000] * 2, "b": [2010] * 2}, {"id": [1, 2], "on": [2004, 1999]}
    >>> t = outcomes(cohort, strokes, id="id", entry="a", exit="b", onset="on", washout=2)
    >>> t.select("id", "episode_exit", "episode_event").to_pyarrow().to_pylist()
    [{'id': 1, 'episode_exit': 2004.0, 'episode_event': True}]
    """
    require_choice("result", result, HistoryResult)
    subjects = Subjects(cohort, id, invalid, dates, apart=True, entry=entry, exit=exit, origin=origin)
    rest, look_back = span("recovery", recovery, 5, calendar=subjects.calendar), None
    if washout is not None:
        look_back = FAR if washout == "all" else span("washout", washout, 50, calendar=subjects.calendar)
    if rest and not recurrent:
        raise SqlepiError("recovery is only for recurrent events.")
    columns = {"onset": onset, "stop": stop, "cause": cause}
    person = id if history_id is None else history_id
    rows = History(history, subjects, person, columns, role="cause", include=include, ties=ties, unmatched=unmatched)
    if result == "problems":
        return rows.problems()
    if check:
        subjects.check()
        rows.check()

    segments = _segments_at_risk(rows.untied(), subjects, rest, recurrent=recurrent)
    t = subjects.cut(segments if recurrent else segments.filter(segments._epi_level == 0))
    t = t.mutate(_epi_ends_in_event=t._epi_to <= t._epi_exit + TOLERANCE, _epi_ending=t._epi_value)
    incident = _with_prevalent(t, rows.usable(), subjects.moment, look_back).filter(~ibis._._epi_prevalent)
    if result == "flow":
        tally = _tally(_with_prevalent(subjects.all, rows.usable(), subjects.moment, look_back), t)
        return flow(tally, rows, "recovering" if recurrent else "after the first event")
    return subjects.as_episodes(incident, "prior_events")
