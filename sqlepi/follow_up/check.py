"""The records that are wrong."""

from __future__ import annotations

import ibis.expr.types as ir

from sqlepi.catalogue.choices import Dates
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.results import as_result
from sqlepi.follow_up.ids import with_id_problem
from sqlepi.follow_up.records import Records, problem_name, source_columns
from sqlepi.inputs.tables import Column, TableLike, column


@documented
def check(
    cohort: TableLike,
    *,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column = False,
    id: Column | None = None,
    origin: Column | None = None,
    dates: Dates = "decimal",
) -> ir.Table:
    """
    >>> check({"start": [0, 5], "end": [4, 3]}, entry="start", exit="end").to_pyarrow().to_pylist()
    [{'start': 5, 'end': 3, 'problem': 'exit before entry'}]
    """
    records = Records.of(locals() | {"invalid": "error"})
    kept = source_columns(records.table, ["problem"])
    if id is None:
        judged = records.table.select(**kept, problem=problem_name(records.problem()))
    else:
        t = with_id_problem(records, column(records.table, id, "id"), kept)
        judged = t.select(*kept, problem=problem_name(t._epi_problem).coalesce(t._epi_id_problem))
    return as_result(judged.filter(judged.problem.notnull()))
