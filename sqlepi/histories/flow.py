"""What each rule removed: the twin of sql/histories/flow.sql."""

from __future__ import annotations

from typing import Any

import ibis
import ibis.expr.types as ir

from sqlepi.engines.portable import is_finite, typed
from sqlepi.follow_up.records import problem_name as record_problem_name
from sqlepi.follow_up.times import TOLERANCE
from sqlepi.histories.rows import History, problem_name
from sqlepi.histories.timelines import doubled

_TOTALS = {"people": "int64", "records": "int64", "person_time": "float64", "events": "int64"}


def _entries(t: ir.Table, number: Any, otherwise: int | None = 0, **amounts: Any) -> ir.Table:
    totals = {name: typed(amounts.get(name, otherwise), kind) for name, kind in _TOTALS.items()}
    return t.select(number=typed(number, "int64"), **totals)


def _ledger(t: ir.Table) -> ir.Table:
    whole = t._epi_exit - t._epi_entry
    t = t.mutate(
        _epi_rule=ibis.cases(
            (t._epi_problem > 0, t._epi_problem),
            (t._epi_id.isnull(), 20),
            (t._epi_prevalent, 21),
            (t._epi_kept.isnull(), 22),
            else_=23,
        ),
        _epi_whole=is_finite(whole).ifelse(ibis.greatest(whole, 0), 0),
    )
    time = (t._epi_rule == 23).ifelse(t._epi_kept, t._epi_whole)
    trimmed = t.filter(t._epi_rule == 23, t._epi_whole - t._epi_kept > TOLERANCE)
    people = t.filter(t._epi_id.notnull()).aggregate(by="_epi_id", last=ibis._._epi_rule.max())
    return ibis.union(
        _entries(t, t._epi_rule, records=1, person_time=time, events=t._epi_events.fill_null(0)),
        _entries(trimmed, 22, person_time=trimmed._epi_whole - trimmed._epi_kept),
        _entries(people, people.last, people=1),
    )


def flow(tally: ir.Table, history: History, trim: str) -> ir.Table:
    """Records have _epi_events, say whether they are _epi_prevalent, and keep _epi_kept years after the rule `trim`."""
    t, whole_cohort = doubled(_ledger(tally))
    t = t.group_by(number=whole_cohort.ifelse(0, t.number)).aggregate(**{name: t[name].sum() for name in _TOTALS})
    rows = history.all()
    rows = rows.aggregate(by="_epi_problem", people=rows._epi_own_id.nunique(), records=rows.count())
    place = (rows._epi_problem == 0).ifelse(50, rows._epi_problem + 30)
    t = ibis.union(
        _entries(t, t.number, **{name: t[name] for name in _TOTALS}),
        _entries(rows, place, None, people=rows.people, records=rows.records),
    )
    names = {0: "all records", 20: "missing id", 21: "prevalent at entry", 22: trim, 23: "followed up"}
    fault = (t.number > 30).ifelse("history: " + problem_name(t.number - 30), record_problem_name(t.number))
    t = t.mutate(step=ibis.row_number().over(order_by="number"), rule=t.number.cases(*names.items(), else_=fault))
    return t.select("step", "rule", *_TOTALS).order_by("step")
