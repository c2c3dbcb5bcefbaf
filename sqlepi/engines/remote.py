"""Whether a table's rows are in another process, which person records should not leave."""

from __future__ import annotations

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlepi.engines.support import IN_PROCESS

# The name of a sum that marks the totals of `expected`, which have no keys of sqlepi's own to be known by.
POOLED = "_epi_pooled"


def holds_remote_records(table: ir.Table) -> bool:
    """Whether rows come from another process, other than through the cells of `person_time` or `expected`."""

    def above_cells(node: ops.Node) -> bool:
        if not isinstance(node, ops.Aggregate) or "person_time" not in node.metrics:
            return True
        return POOLED not in node.metrics and not any(name.startswith("_epi_") for name in node.groups)

    stored = table.op().find((ops.DatabaseTable, ops.SQLQueryResult), filter=above_cells)
    return any(each.source.name not in IN_PROCESS for each in stored)
