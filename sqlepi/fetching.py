"""The one way in which rows leave an engine."""

from __future__ import annotations

from typing import Any

import ibis
import ibis.expr.types as ir
import pyarrow as pa

from sqlepi.portable import engine_of, typed


def _exactly_typed(table: ir.Table) -> ir.Table:
    """PostgreSQL and Spark may compute a decimal where Ibis expects a float or an integer."""
    kinds = {name: str(kind) for name, kind in table.schema().items() if kind.is_float64() or kind.is_int64()}
    return table.mutate(**{name: typed(table[name], kind.lstrip("!")) for name, kind in kinds.items()})


def _spark_frame(table: ir.Table) -> Any:
    backend = ibis.get_backend(table)
    backend._run_pre_execute_hooks(table)
    return backend.raw_sql(backend.compile(table))


def fetch(table: ir.Table) -> pa.Table:
    """All of a small table's rows, with NaN and NULL kept apart and every digit of an integer."""
    engine = engine_of(table)
    if engine == "pyspark":
        # Ibis would go through pandas, which loses both.
        return _spark_frame(table).toArrow().cast(table.schema().to_pyarrow(), safe=False)
    return (_exactly_typed(table) if engine == "postgres" else table).to_pyarrow()
