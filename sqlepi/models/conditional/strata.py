"""The strata of a Cox or matched model: columns, or expressions such as cut(age, 5)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from sqlepi.models.reading import variable
from sqlepi.models.syntax import Name, Node, text_of


class Strata:
    def __init__(self, nodes: Sequence[Node], rows: pa.Table, orders: Mapping[str, list[str]]) -> None:
        self.nodes = nodes
        computed = [node for node in nodes if not (isinstance(node, Name) and node.name in rows.column_names)]
        self._variables = {node: variable(node, lambda: [rows], rows, orders) for node in computed}

    def _column(self, node: Node, rows: pa.Table) -> tuple[str, pa.Array]:
        if isinstance(node, Name) and node not in self._variables:
            return node.name, rows[node.name]
        values = self._variables[node].values(rows)
        column = pa.array(values.data, mask=np.isnan(values.data))
        if values.labels is not None:
            column = pa.DictionaryArray.from_arrays(column.cast(pa.int32()), values.labels)
        return text_of(node), column.cast(pa.bool_()) if values.logical else column

    def of(self, rows: pa.Table) -> pa.Table:
        """A column for each variable, under the name that the formula gives it."""
        return pa.table(dict(self._column(node, rows) for node in self.nodes))
