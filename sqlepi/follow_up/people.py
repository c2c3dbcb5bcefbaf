"""How many people a study follows."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.catalogue.choices import Dates, ErrorOrDrop, Overlapping
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.portable import typed
from sqlepi.engines.results import as_result
from sqlepi.follow_up.axes import Breaks
from sqlepi.follow_up.ids import check_ids
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, column, key_names


@documented
def people(
    cohort: TableLike,
    *,
    id: Column,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column = False,
    by: Names = None,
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
    >>> counted = people({"id": [1, 1, 2], "a": [0, 2, 0], "b": [1, 3, 4]}, id="id", entry="a", exit="b")
    >>> counted.to_pyarrow().to_pylist()
    [{'people': 2, 'records': 3, 'person_time': 6.0, 'events': 0}]
    """
    study = Study(locals())
    keys = key_names(study.table, by, "by", ["since", "people", "records", "person_time", "events"])
    person = column(study.table, id, "id")
    if check:
        study.check()
        check_ids(study.records, person, overlapping)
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
