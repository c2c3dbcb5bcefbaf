"""Whether a table's rows are in another process, which person records should not leave."""

from __future__ import annotations

import ibis.expr.operations as ops
import ibis.expr.types as ir

_IN_PROCESS = ("duckdb", "sqlite", "polars", "datafusion")


def holds_remote_records(table: ir.Table) -> bool:
    """Whether rows come from another process, other than through the cells of `person_time` or `expected`."""

    def above_cells(node: ops.Node) -> bool:
        keys = node.groups if isinstance(node, ops.Aggregate) and "person_time" in node.metrics else ()
        return not any(name.startswith("_epi_") for name in keys)

    stored = table.op().find((ops.DatabaseTable, ops.SQLQueryResult), filter=above_cells)
    return any(each.source.name not in _IN_PROCESS for each in stored)
