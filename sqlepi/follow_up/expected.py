"""Observed and expected events by cell."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.catalogue.choices import AgeGroups, Dates, ErrorOrDrop, RateKind, Uncovered
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.remote import POOLED
from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.coverage import AMOUNTS, Coverage, sum_amounts
from sqlepi.follow_up.look_up import LookUp
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.tabulate import tabulate
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, key_names
from sqlepi.reference.api import MatchValues


@documented
def expected(
    cohort: TableLike,
    rates: TableLike,
    *,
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
    check: bool = True,
    cells: bool = True,
) -> ir.Table:
    """
    >>> cohort, rates = {"a": [38], "b": [43]}, {"age": [35, 40], "rate": [1, 2]}
    >>> cells = expected(cohort, rates, birth=0, entry="a", exit="b", event=True, rate="rate", rate_age="age")
    >>> cells.expected.sum().execute()
    8.0
    """
    study = Study(given := dict(locals()))
    result = ["age", "period", *study.since, *AMOUNTS]
    matched = key_names(study.table, match, "match", result)
    listed = key_names(study.table, by, "by", result)
    keys, groups = list(dict.fromkeys(listed + matched)), [*listed, *study.since]
    coverage = Coverage(study, given, matched, study.table)
    # With no groups but those of the rates, the cells are few, and quicker to sum than each record is to look up.
    if not cells and set(keys) != set(matched):
        if check:
            coverage.check()
        if look_up := LookUp.of(study, coverage, may_scan=check):
            each = look_up.amounts(study.followed(study.columns(keys)), groups)
            return as_result(sum_amounts(each, groups, **{POOLED: each.count()}).drop(POOLED), groups)
        check = False
    t = coverage.with_rates(tabulate(study, keys, *coverage.axes), check=check and not coverage.check_records())
    order = [*keys, "age", "period", *study.since]
    t = t.select(*order, **coverage.amounts(t))
    return as_result(t, order) if cells else as_result(sum_amounts(t, groups), groups)
