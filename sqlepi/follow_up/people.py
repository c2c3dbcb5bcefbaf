"""How many people a study follows."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.engines.portable import typed
from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.ids import check_ids
from sqlepi.follow_up.records import Records
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, column, key_names


def people(
    cohort: TableLike,
    *,
    id: Column,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column = False,
    by: Names = None,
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
    """The number of different people followed up in each group.

    `id` tells people apart. Records that overlap under one id are an error, unless `overlapping` is "keep".
    The other arguments are those of `person_time`.

    Returns
    -------
    A lazy Ibis table of `by`, `since` if it has breaks, `people`, `records`, `person_time` and `events`.

    Examples
    --------
    >>> counted = people({"id": [1, 1, 2], "a": [0, 2, 0], "b": [1, 3, 4]}, id="id", entry="a", exit="b")
    >>> counted.to_pyarrow().to_pylist()
    [{'people': 2, 'records': 3, 'person_time': 6.0, 'events': 0}]
    """
    records = Records(cohort, birth, entry, exit, event, invalid, origin, dates)
    study = Study(records, since_breaks, first_date, last_date, youngest_age, oldest_age)
    keys = key_names(study.table, by, "by", ["since", "people", "records", "person_time", "events"])
    person = column(study.table, id, "id")
    if check:
        study.check()
        check_ids(records, person, overlapping)
    t = study.followed({**study.columns(keys), "_epi_id": person})
    keys += study.since
    counted = t.aggregate(
        people=t._epi_id.nunique(),
        records=t.count(),
        person_time=study.clock.duration((t._epi_exit - t._epi_entry).sum()),
        events=typed(t._epi_event.sum(), "int64"),
        by=keys,
    )
    return as_result(counted if keys else counted.filter(counted.records > 0), keys)
