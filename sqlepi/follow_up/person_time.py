"""Person-years and events by cell."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.records import Records
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.tabulate import RESULT, tabulate
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, key_names


def person_time(
    cohort: TableLike,
    *,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column = False,
    age_breaks: Breaks = None,
    period_breaks: Breaks = None,
    by: Names = None,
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
    """Person-years and events by group, age band, calendar period and time since an origin.

    Parameters
    ----------
    cohort
        An Ibis, Arrow, pandas or Polars table, a DuckDB relation or a path.
    birth, entry, exit
        Dates or decimal years: a column's name, an Ibis expression or a constant. Follow-up is (entry, exit].
    event
        Whether follow-up ends in the event: true/false or 0/1.
    age_breaks, period_breaks
        The bands' lower bounds. Time below the first has band -inf, and the last band has no end.
    by
        Names of columns to group by.
    invalid
        "error", or "drop" to leave out records with missing or disordered times.
    origin, since_breaks
        A third time scale: the time that it counts from, such as diagnosis, and its bands' lower bounds.
    dates
        "decimal", or "calendar" for whole days, birthdays and 1 January, with the days of entry and exit both counted.
    first_date, last_date, youngest_age, oldest_age
        The study window. Time outside it is left out, and so are events.
    check
        False skips the query that checks the records now. A bad record then stops the result's own query.

    Returns
    -------
    A lazy Ibis table of `by`, `age`, `period`, `since` if it has breaks, `person_time` and `events`.

    Examples
    --------
    >>> cells = person_time({"a": [38], "b": [43]}, birth=0, entry="a", exit="b", age_breaks=[40])
    >>> cells.select("age", "person_time").to_pyarrow().to_pydict()
    {'age': [-inf, 40.0], 'person_time': [2.0, 3.0]}
    """
    records = Records(cohort, birth, entry, exit, event, invalid, origin, dates)
    study = Study(records, since_breaks, first_date, last_date, youngest_age, oldest_age)
    keys = key_names(study.table, by, "by", [*RESULT, *study.since])
    ages, periods = study.axes(age_breaks, period_breaks)
    if check:
        study.check()
    order = [*keys, "age", "period", *study.since]
    return as_result(tabulate(study, keys, ages, periods).select(*order, "person_time", "events"), order)
