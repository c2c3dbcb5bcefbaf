"""Whether two of the caller's tables can be in one query."""

from __future__ import annotations

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlepi.engines.portable import engine_of


def can_join(*tables: ir.Table) -> bool:
    """Ibis would look one connection's table up in the other, and loses NULLs when it sends local rows to Spark."""
    sources = {id(each.source) for table in tables for each in table.op().find((ops.DatabaseTable, ops.SQLQueryResult))}
    return len(sources) <= 1 and len(set(map(engine_of, tables))) == 1
