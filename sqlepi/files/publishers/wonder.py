"""CDC WONDER's exports, whose first column, Notes, marks the rows of totals."""

from __future__ import annotations

from collections.abc import Collection

TOTAL = "Total"


def marks_totals(column: str, values: Collection[object]) -> bool:
    return column.lower() == "notes" and set(values) <= {None, TOTAL}
