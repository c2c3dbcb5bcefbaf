"""Observed and expected events by cell."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.coverage import AMOUNTS, Coverage
from sqlepi.follow_up.records import Records
from sqlepi.follow_up.reference_rates import ReferenceRates
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.tabulate import tabulate
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, key_names
from sqlepi.reference.api import MatchValues, as_reference, rate_request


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
    check: bool = True,
) -> ir.Table:
    """Person-years, observed and expected events in the bands of a table of reference rates.

    Parameters
    ----------
    rates
        The reference table. It is fetched now, so it may live on another backend than the cohort.
        One with labels, counts or a wide layout is first tidied, as by `read_rates`.
    rate, per
        Its rates, in events for each `per` person-years.
    rate_age, rate_period
        Its bands' lower bounds. The last period is as wide as the one before it.
    match
        Names of columns that both tables have, such as sex.
    match_values
        The cohort's codes as the rates name them, such as `{"sex": {1: "Male", 2: "Female"}}`.
    age_groups
        "iarc" or "seer" if its ages are the numbers of groups, or "years" if they only look so.
    rate_kind
        "death" or "survival" if `rate` is the probability of either within the age band, or "rate".
    max_age
        The end of the last age band, which is otherwise open.
    uncovered
        What happens to follow-up that has no rate: "error", "drop", "nearest" or "zero".

    The others are those of `person_time`.

    Returns
    -------
    A lazy Ibis table of `by`, `match`, `age`, `period`, `since` if it has breaks, `person_time`, `events`,
    `expected`, `uncovered_time` and `uncovered_events`.

    Examples
    --------
    >>> cohort, rates = {"a": [38], "b": [43]}, {"age": [35, 40], "rate": [1, 2]}
    >>> cells = expected(cohort, rates, birth=0, entry="a", exit="b", event=True, rate="rate", rate_age="age")
    >>> cells.expected.sum().execute()
    8.0
    """
    records = Records(cohort, birth, entry, exit, event, invalid, origin, dates)
    study = Study(records, since_breaks, first_date, last_date, youngest_age, oldest_age)
    result = ["age", "period", *study.since, *AMOUNTS]
    matched = key_names(study.table, match, "match", result)
    keys = list(dict.fromkeys(key_names(study.table, by, "by", result) + matched))
    request = rate_request(per, matched, match_values, age_groups, rate_kind)
    given = as_reference(rates, (rate, rate_age, rate_period), request, study.table if check else None)
    reference = ReferenceRates(given, per, matched, max_age, study.clock)
    coverage = Coverage(study, reference, matched, uncovered)
    cells = tabulate(study, keys, reference.ages, reference.periods)
    t = coverage.with_rates(cells, check=check and not coverage.check_records())
    order = [*keys, "age", "period", *study.since]
    return as_result(t.select(*order, **coverage.amounts(t)), order)
