"""One row per piece of follow-up."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.catalogue.choices import Dates, ErrorOrDrop
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.records import source_columns
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import Moment
from sqlepi.follow_up.walk import pieces
from sqlepi.inputs.tables import Column, TableLike

_RESULT = ("age", "period", "piece_entry", "piece_exit", "person_time", "events")


@documented
def split(
    cohort: TableLike,
    *,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column = False,
    age_breaks: Breaks = None,
    period_breaks: Breaks = None,
    invalid: ErrorOrDrop = "error",
    origin: Column | None = None,
    since_breaks: Breaks = None,
    dates: Dates = "decimal",
    first_date: Moment = None,
    last_date: Moment = None,
    youngest_age: float | None = None,
    oldest_age: float | None = None,
    check: bool = True,
) -> ir.Table:
    """
    >>> parts = split({"a": [38], "b": [43]}, birth=0, entry="a", exit="b", age_breaks=[40])
    >>> sorted(parts.person_time.to_pyarrow().to_pylist())
    [2.0, 3.0]
    """
    study = Study(locals())
    ages, periods = study.axes(age_breaks, period_breaks)
    if check:
        study.check()
    kept = source_columns(study.table, [*_RESULT, *study.since])
    t = pieces(study, kept, ages, periods)
    t = t.select(
        *kept,
        age=t._epi_age_from,
        period=t._epi_period_from,
        **{name: t[name] for name in study.since},
        piece_entry=t._epi_piece_entry,
        piece_exit=t._epi_piece_exit,
        person_time=t._epi_person_time,
        events=t._epi_events,
    )
    return as_result(t)
