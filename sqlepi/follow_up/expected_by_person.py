"""Observed and expected events for each person."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.coverage import AMOUNTS, Coverage
from sqlepi.follow_up.ids import check_ids
from sqlepi.follow_up.records import Records
from sqlepi.follow_up.reference_rates import ReferenceRates
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.tabulate import tabulate
from sqlepi.follow_up.times import Moment
from sqlepi.follow_up.walk import pieces
from sqlepi.inputs.tables import Column, Names, TableLike, column, key_names
from sqlepi.reference.api import MatchValues, as_reference, rate_request


def expected_by_person(
    cohort: TableLike,
    rates: TableLike,
    *,
    id: Column,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column,
    rate: Column | None = None,
    per: float = 1,
    rate_age: Column | None = None,
    rate_period: Column | None = None,
    match: Names = None,
    match_values: MatchValues = None,
    by: Names = None,
    age_groups: str | None = None,
    rate_kind: str | None = None,
    max_age: float | None = None,
    uncovered: str = "error",
    invalid: str = "error",
    origin: Column | None = None,
    since_breaks: Breaks = None,
    dates: str = "decimal",
    first_date: Moment = None,
    last_date: Moment = None,
    youngest_age: float | None = None,
    oldest_age: float | None = None,
    overlapping: str = "error",
    check: bool = True,
) -> ir.Table:
    """Person-years, observed and expected events for each person, for models on individuals.

    `id` and `overlapping` are as in `people`, and the other arguments as in `expected`. Name a person's covariates in
    `by`; one that changes between their records gives them several rows.

    Returns
    -------
    A lazy Ibis table of `id`, `by`, `since` if it has breaks, `person_time`, `events`, `expected`, `uncovered_time`
    and `uncovered_events`.

    Examples
    --------
    >>> cohort, rates = {"id": [1, 2], "a": [38, 41], "b": [43, 42]}, {"age": [35, 40], "rate": [1, 2]}
    >>> times = {"birth": 0, "entry": "a", "exit": "b", "event": True}
    >>> expected_by_person(cohort, rates, id="id", **times, rate="rate", rate_age="age").expected.to_list()
    [8.0, 2.0]
    """
    records = Records(cohort, birth, entry, exit, event, invalid, origin, dates)
    study = Study(records, since_breaks, first_date, last_date, youngest_age, oldest_age)
    matched = key_names(study.table, match, "match", ["age", "period", "since", *AMOUNTS])
    keys = key_names(study.table, by, "by", ["id", "since", *AMOUNTS])
    person = column(study.table, id, "id")
    request = rate_request(per, matched, match_values, age_groups, rate_kind)
    given = as_reference(rates, (rate, rate_age, rate_period), request, study.table if check else None)
    reference = ReferenceRates(given, per, matched, max_age, study.clock)
    coverage = Coverage(study, reference, matched, uncovered)
    if check and not coverage.check_records():
        coverage.with_rates(tabulate(study, matched, reference.ages, reference.periods), check=True)
    if check:
        check_ids(records, person, overlapping)
    # Under other names, since a person's `age` or `period` may be a covariate.
    aliases = {f"_epi_by_{place}": name for place, name in enumerate(keys)}
    keep = {
        "_epi_id": person,
        **study.columns(matched),
        **{alias: study.table[name] for alias, name in aliases.items()},
    }
    t = pieces(study, keep, reference.ages, reference.periods)
    t = t.mutate(age=t._epi_age_from, person_time=t._epi_person_time, events=t._epi_events)
    t = coverage.with_rates(t, check=False)
    groups = {"id": t._epi_id, **{name: t[alias] for alias, name in aliases.items()}, **{n: t[n] for n in study.since}}
    return as_result(t.group_by(**groups).aggregate(**coverage.sums(t)), list(groups))
