"""Observed and expected events for each person."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.catalogue.choices import AgeGroups, Dates, ErrorOrDrop, Overlapping, RateKind, Uncovered
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.portable import engine_of
from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.coverage import AMOUNTS, Coverage, sum_amounts, with_all_amounts
from sqlepi.follow_up.ids import all_differ, check_ids
from sqlepi.follow_up.look_up import LookUp
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import Moment
from sqlepi.follow_up.walk import pieces
from sqlepi.inputs.tables import Column, Names, TableLike, column, key_names
from sqlepi.reference.api import MatchValues


def _sum_if_repeated(each: ir.Table, names: list[str]) -> ir.Table:
    """Summing takes DuckDB longer than all the rest. The query asks again whether it must: the cohort may grow."""
    if engine_of(each) != "duckdb" or not each.id.type().is_signed_integer():
        return sum_amounts(each, names)
    differ = all_differ(each.id).as_scalar()
    return with_all_amounts(each.filter(differ), names).union(sum_amounts(each.filter(~differ), names))


@documented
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
    age_groups: AgeGroups | None = None,
    rate_kind: RateKind | None = None,
    max_age: float | None = None,
    uncovered: Uncovered = "error",
    invalid: ErrorOrDrop = "error",
    origin: Column | None = None,
    since_breaks: Breaks = None,
    dates: Dates = "decimal",
    first_date: Moment = None,
    last_date: Moment = None,
    youngest_age: float | None = None,
    oldest_age: float | None = None,
    overlapping: Overlapping = "error",
    check: bool = True,
) -> ir.Table:
    """
    >>> cohort, rates = {"id": [1, 2], "a": [38, 41], "b": [43, 42]}, {"age": [35, 40], "rate": [1, 2]}
    >>> times = {"birth": 0, "entry": "a", "exit": "b", "event": True}
    >>> expected_by_person(cohort, rates, id="id", **times, rate="rate", rate_age="age").expected.to_list()
    [8.0, 2.0]
    """
    study = Study(given := dict(locals()))
    matched = key_names(study.table, match, "match", ["age", "period", "since", *AMOUNTS])
    keys = key_names(study.table, by, "by", ["id", "since", *AMOUNTS])
    person = column(study.table, id, "id")
    coverage = Coverage(study, given, matched, study.table)
    if check:
        coverage.check()
    has_one_record = check and check_ids(study.records, person, overlapping)
    # Under other names, since a person's `age` or `period` may be a covariate.
    aliases = {f"_epi_by_{place}": name for place, name in enumerate(keys)}
    keep = {
        "_epi_id": person,
        **study.columns(matched),
        **{alias: study.table[name] for alias, name in aliases.items()},
    }
    groups = ["_epi_id", *aliases, *study.since]
    if look_up := LookUp.of(study, coverage, may_scan=check):
        each = look_up.amounts(study.followed(keep), groups)
    else:
        t = pieces(study, keep, *coverage.axes)
        t = t.mutate(age=t._epi_age_from, person_time=t._epi_person_time, events=t._epi_events)
        t = coverage.with_rates(t, check=False)
        each = t.select(*groups, **coverage.amounts(t))
    names = ["id", *keys, *study.since]
    each = each.rename(dict(zip(names, groups, strict=True)))
    has_one_row = has_one_record and look_up and not study.since
    return as_result(_sum_if_repeated(each, names) if has_one_row else sum_amounts(each, names), names)
