"""One row per piece of follow-up."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.follow_up.axes import Axis, Breaks
from sqlepi.follow_up.records import Records, source_columns
from sqlepi.follow_up.walk import just_inside, walk
from sqlepi.tables import Column, TableLike

_RESULT = ("age", "period", "piece_entry", "piece_exit", "person_time", "events")


def split(
    cohort: TableLike,
    *,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column = False,
    age_breaks: Breaks = None,
    period_breaks: Breaks = None,
    invalid: str = "error",
    check: bool = True,
) -> ir.Table:
    """Follow-up split at age and calendar breaks, as a lazy Ibis table in no set order.

    The arguments are those of `person_time`. The result has the cohort's columns, then `age`, `period`,
    `piece_entry`, `piece_exit`, `person_time` and `events`.

    Examples
    --------
    >>> pieces = split({"a": [38], "b": [43]}, birth=0, entry="a", exit="b", age_breaks=[40])
    >>> sorted(pieces.person_time.to_pyarrow().to_pylist())
    [2.0, 3.0]
    """
    records = Records(cohort, birth, entry, exit, event, invalid)
    ages, periods = Axis.from_breaks(age_breaks, "age_breaks"), Axis.from_breaks(period_breaks, "period_breaks")
    if not ages.omitted:
        records.require_birth()
    if check:
        records.check()
    kept = source_columns(records.table, _RESULT)
    t = records.valid(kept)
    after_entry, before_exit = just_inside(t)
    t = t.mutate(_epi_first=after_entry, _epi_last=before_exit, _epi_people=1.0, _epi_births=t._epi_birth)
    for end in ("_epi_first", "_epi_last"):
        t = ages.with_band(t, f"{end}_age", t[end] - t._epi_birth)
        t = periods.with_band(t, f"{end}_period", t[end])
    t = walk(t, ages, periods)
    return t.select(
        *kept,
        age=t._epi_age_from,
        period=t._epi_period_from,
        piece_entry=t._epi_piece_entry,
        piece_exit=t._epi_piece_exit,
        person_time=ibis.greatest(t._epi_piece_exit - t._epi_piece_entry, 0.0),
        events=(t._epi_is_last & (t._epi_event == 1)).ifelse(1, 0).cast("int64"),
    )
