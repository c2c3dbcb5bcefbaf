"""What each rule removes from a cohort: the twin of sql/follow_up/epi_flow.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir
import pyarrow as pa

from sqlepi.catalogue.choices import Dates, Overlapping
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.portable import is_finite, partitions, small_table, typed
from sqlepi.engines.results import as_result
from sqlepi.follow_up.ids import check_ids
from sqlepi.follow_up.records import problem_name
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.study_window import FAR, meets
from sqlepi.follow_up.times import Moment, just_inside
from sqlepi.inputs.tables import Column, Names, TableLike, column, key_names

_AMOUNTS = ("people", "records", "person_time", "events")
# Rules are numbered in the order in which they apply, after a record's own problems.
_RULES = {
    21: "before first_date",
    22: "after last_date",
    23: "under youngest_age",
    24: "over oldest_age",
    25: "followed up",
}


def _ruled(study: Study, keys: list[str], person: ir.Value | None) -> ir.Table:
    """Each record with the rule that removes it, the one that removes its event, and the time that each takes."""
    records, window = study.records, study.window
    t = study.table.select(
        *keys,
        **({} if person is None else {"_epi_id": person}),
        _epi_problem=records.problem(),
        _epi_birth=records.birth,
        _epi_entry=records.entry,
        _epi_exit=records.exit,
        _epi_event=records.event.fill_null(0.0),
    )
    valid, length = t._epi_problem == 0, t._epi_exit - t._epi_entry
    t = t.mutate(
        _epi_whole=is_finite(length).ifelse(ibis.greatest(length, 0.0), 0.0),
        **{name: valid.ifelse(t[name], 0.0) for name in ("_epi_birth", "_epi_entry", "_epi_exit")},
    )
    t = window.with_limits(t)
    spans = {
        21: (window.opens, FAR),
        22: (window.opens, window.closes),
        23: (t._epi_own_opening, window.closes),
        24: (t._epi_own_opening, t._epi_own_closing),
    }
    rule = ibis.cases(
        (t._epi_problem > 0, t._epi_problem), *((~meets(t, *span), number) for number, span in spans.items()), else_=25
    )
    left = {
        f"_epi_left_{number}": ibis.greatest(ibis.least(t._epi_exit, high) - ibis.greatest(t._epi_entry, low), 0.0)
        for number, (low, high) in spans.items()
    }
    t = t.mutate(_epi_record_rule=rule, **left)
    rule, before_exit = t._epi_record_rule, just_inside(t)[1]
    return t.mutate(
        _epi_event_rule=ibis.cases(
            (rule <= 21, rule),
            (before_exit >= window.closes, 22),
            (rule <= 23, rule),
            (before_exit >= t._epi_own_closing, 24),
            else_=rule,
        )
    )


def _ledger(study: Study, t: ir.Table, keys: list[str]) -> ir.Table:
    """`keys`, _epi_rule and the _AMOUNTS, in several rows for each rule."""
    left = [t._epi_whole, *(t[f"_epi_left_{number}"] for number in range(21, 25)), 0.0]
    taken = {f"_epi_time_{rule}": (left[place] - left[place + 1]).sum() for place, rule in enumerate(_RULES)}
    sums = t.group_by([*keys, "_epi_problem", "_epi_record_rule", "_epi_event_rule"]).aggregate(
        _epi_count=t.count(), _epi_events=t._epi_event.sum(), _epi_time=t._epi_whole.sum(), **taken
    )
    listed = [rule for rule, given in zip(_RULES, [*study.window.given, True], strict=True) if given]
    s = sums.cross_join(small_table(pa.table({"_epi_rule": [*range(1, 21), *listed]}), sums))
    valid, own = s._epi_problem == 0, s._epi_rule == s._epi_record_rule
    trimmed = s._epi_rule.cases(*((rule, s[f"_epi_time_{rule}"]) for rule in listed))
    time = valid.ifelse(trimmed, own.ifelse(s._epi_time, 0.0))
    ledger = s.filter(own | (s._epi_rule > 20)).select(
        *keys,
        _epi_rule=typed(s._epi_rule, "int64"),
        people=typed(0, "int64"),
        records=own.ifelse(s._epi_count, 0),
        person_time=time,
        events=(s._epi_rule == s._epi_event_rule).ifelse(s._epi_events, 0.0),
    )
    if "_epi_id" not in t.columns:
        return ledger
    # A person counts under the last rule that any of their records reaches.
    last = t.group_by([*keys, "_epi_id"]).aggregate(_epi_rule=typed(t._epi_record_rule.max(), "int64"))
    gone = last.group_by([*keys, "_epi_rule"]).aggregate(people=last.count())
    return ledger.union(gone.mutate(records=typed(0, "int64"), person_time=typed(0), events=typed(0)))


@documented
def flow(
    cohort: TableLike,
    *,
    id: Column | None = None,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column = False,
    by: Names = None,
    origin: Column | None = None,
    dates: Dates = "decimal",
    first_date: Moment = None,
    last_date: Moment = None,
    youngest_age: float | None = None,
    oldest_age: float | None = None,
    overlapping: Overlapping = "error",
) -> ir.Table:
    """
    >>> steps = flow({"a": [1990, 2001], "b": [1995, 2004]}, entry="a", exit="b", first_date=2000)
    >>> steps.select("rule", "person_time").to_pyarrow().to_pydict()
    {'rule': ['all records', 'before first_date', 'followed up'], 'person_time': [8.0, 5.0, 3.0]}
    """
    study = Study(locals() | {"invalid": "drop"})
    keys = key_names(study.table, by, "by", ["step", "rule", *_AMOUNTS])
    person = None if id is None else column(study.table, id, "id")
    study.records.check(quiet=True)
    if person is not None:
        check_ids(study.records, person, overlapping)
    t = _ledger(study, _ruled(study, keys, person), keys)
    # Each row counts under its own rule, and under number 0 for the whole.
    t = t.cross_join(small_table(pa.table({"_epi_own": [0, 1]}), t))
    t = t.group_by(keys, _epi_number=t._epi_rule * t._epi_own).aggregate(**{name: t[name].sum() for name in _AMOUNTS})
    steps = t.select(
        *keys,
        step=ibis.row_number().over(group_by=partitions(t, keys), order_by=t._epi_number),
        rule=t._epi_number.cases((0, "all records"), *_RULES.items(), else_=problem_name(t._epi_number)),
        people=typed(ibis.null() if person is None else t.people, "int64"),
        records=typed(t.records, "int64"),
        person_time=study.clock.duration(t.person_time),
        events=typed(t.events, "int64"),
    )
    return as_result(steps, [*keys, "step"])
