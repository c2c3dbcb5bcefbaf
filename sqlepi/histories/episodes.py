"""Follow-up cut into episodes of constant exposure."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from itertools import islice

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue.choices import Dates, ErrorOrDrop, ExposureKind, HistoryResult, HistoryTies, Overlap
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.histories import cumulative, exposure
from sqlepi.histories.flow import flow
from sqlepi.histories.rows import History
from sqlepi.histories.spans import Span, span
from sqlepi.histories.subjects import Subjects
from sqlepi.inputs.tables import Column, TableLike


def _thresholds(breaks: Iterable[float]) -> list[float]:
    try:
        values = [] if isinstance(breaks, str) else [float(value) for value in islice(breaks, 1001)]
    except (TypeError, ValueError):
        values = []
    if not (1 <= len(values) <= 1000 and all(0 <= value < math.inf for value in values)):
        raise SqlepiError("breaks must be 1 to 1000 finite numbers, none below 0.")
    return sorted(set(values))


def _require_fitting(kind: str, given: set[str], overlap: str | None, name: str) -> None:
    """Refuse arguments that the kind lacks or has no use for."""
    require_choice("kind", kind, ExposureKind)
    require_choice("overlap", overlap or "add", Overlap)
    needs_length = "intensity" in given or (kind in ("current", "duration") and "grace" not in given)
    faults = {
        "value is needed with kind='latest', and only there.": (kind == "latest") != ("value" in given),
        "one of dose and intensity is needed with kind='dose', and only there.": (
            len(given & {"dose", "intensity"}) != (kind == "dose")
        ),
        "the latest value takes no stop. It holds until the next one, or for grace.": (
            kind == "latest" and "stop" in given
        ),
        "the spells have no length. Give stop or, for current exposure or its duration, grace.": (
            needs_length and "stop" not in given
        ),
        "breaks are needed for duration and dose, and only there.": (
            (kind in ("duration", "dose")) != ("breaks" in given)
        ),
        "overlap has no meaning for ever or latest. Leave it out.": overlap and kind in ("ever", "latest"),
        "doses cannot merge. They add, or queue with overlap='queue'.": kind == "dose" and overlap == "merge",
        "grace has no meaning for ever or dose. Leave it out.": kind in ("ever", "dose") and "grace" in given,
        "name cannot be empty, or begin with episode_ or _epi_.": re.match(r"episode_|_epi_|$", name.lower()),
    }
    for message, found in faults.items():
        if found:
            raise SqlepiError(message)


@documented
def episodes(
    cohort: TableLike,
    history: TableLike,
    *,
    id: Column,
    history_id: Column | None = None,
    entry: Column | None = None,
    exit: Column | None = None,
    event: Column | None = None,
    cause: Column | None = None,
    origin: Column | None = None,
    kind: ExposureKind = "ever",
    start: Column,
    stop: Column | None = None,
    value: Column | None = None,
    dose: Column | None = None,
    intensity: Column | None = None,
    breaks: Iterable[float] | None = None,
    lag: Span = 0,
    grace: Span = 0,
    overlap: Overlap | None = None,
    ties: HistoryTies = "error",
    include: Column = True,
    name: str = "exposure",
    dates: Dates = "decimal",
    invalid: ErrorOrDrop = "error",
    unmatched: ErrorOrDrop = "error",
    result: HistoryResult = "episodes",
    check: bool = True,
) -> ir.Table:
    """
    >>> cohort, jobs = {"id": [1], "a": [2000], "b": [2010]}, {"id": [1], "hired": [2004]}
    >>> t = episodes(cohort, jobs, id="id", entry="a", exit="b", start="hired", lag=2).order_by("episode_entry")
    >>> t.select("exposure", "episode_exit").to_pyarrow().to_pydict()
    {'exposure': [False, True], 'episode_exit': [2006.0, 2010.0]}
    """
    require_choice("result", result, HistoryResult)
    subjects = Subjects(cohort, id, invalid, dates, entry=entry, exit=exit, event=event, cause=cause, origin=origin)
    delay, extra = span("lag", lag, 50, calendar=subjects.calendar), span("grace", grace, 5, calendar=subjects.calendar)
    columns = {"start": start, "stop": stop, "value": value, "dose": dose, "intensity": intensity}
    optional = {**columns, "breaks": breaks, "grace": extra or None}
    _require_fitting(kind, {argument for argument, given in optional.items() if given is not None}, overlap, name)
    thresholds = [] if breaks is None else _thresholds(breaks)
    if kind == "duration" and thresholds[-1] > 150:
        raise SqlepiError("breaks of duration are years, up to 150. Divide days by 365.25.")
    role = kind if intensity is None else "intensity"
    person = id if history_id is None else history_id
    rows = History(history, subjects, person, columns, role=role, include=include, ties=ties, unmatched=unmatched)
    if result == "problems":
        return rows.problems()
    if check:
        subjects.check()
        rows.check()
    if result == "flow":
        t = subjects.all.mutate(_epi_events="_epi_event", _epi_prevalent=False)
        return flow(t.mutate(_epi_kept=t._epi_exit - t._epi_entry), rows, "")

    if kind == "latest":
        readings = rows.untied().mutate(_epi_start=ibis._._epi_start + delay)
        segments = exposure.latest_segments(readings, subjects.people, subjects.moment + extra if extra else None)
    else:
        t = rows.usable()
        # No record outlasts 300 years from a spell's start.
        ends = ibis.least(t._epi_stop, t._epi_start + 300) + subjects.moment
        t = t.mutate(_epi_start=t._epi_start + delay, _epi_stop=ends + delay)
        t = (exposure.queued(t) if overlap == "queue" else t).mutate(_epi_stop=ibis._._epi_stop + extra)
        if thresholds:
            adds = kind == "dose" or overlap == "add"
            stretches = cumulative.added_stretches(t, role) if adds else cumulative.merged_stretches(t)
            segments = cumulative.cumulative_segments(stretches, subjects.people, thresholds, subjects.calendar)
        else:
            segments = (exposure.ever_segments if kind == "ever" else exposure.current_segments)(t, subjects.people)
    t = subjects.cut(segments)
    t = t.mutate(_epi_ends_in_event=t._epi_is_last & (t._epi_event == 1), _epi_ending=t._epi_cause)
    return subjects.as_episodes(t, name)
