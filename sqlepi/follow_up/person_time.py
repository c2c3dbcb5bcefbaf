"""Person-years and events by cell."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.catalogue.choices import Dates, ErrorOrDrop
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.tabulate import RESULT, tabulate
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, key_names


@documented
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
    >>> cells = person_time({"a": [38], "b": [43]}, birth=0, entry="a", exit="b", age_breaks=[40])
    >>> cells.select("age", "person_time").to_pyarrow().to_pydict()
    {'age': [-inf, 40.0], 'person_time': [2.0, 3.0]}
    """
    study = Study(locals())
    keys = key_names(study.table, by, "by", [*RESULT, *study.since])
    ages, periods = study.axes(age_breaks, period_breaks)
    if check:
        study.check()
    order = [*keys, "age", "period", *study.since]
    return as_result(tabulate(study, keys, ages, periods).select(*order, "person_time", "events"), order)
