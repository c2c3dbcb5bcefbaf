"""A random sample is drawn afresh at each reading, and a step may read its table several times."""

from __future__ import annotations

import re

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlepi.engines.concurrency import turn_on
from sqlepi.engines.connection import ensure_default_backend
from sqlepi.engines.lineage import levels_of, remember_levels
from sqlepi.engines.portable import engine_of

_RANDOM = re.compile(r"\b(random|uuid\w*|gen_random_uuid)\(|\b(USING SAMPLE|TABLESAMPLE)\b", re.IGNORECASE)
_VIEWS = "SELECT lower(view_name), sql FROM duckdb_views() WHERE NOT internal AND sql IS NOT NULL"


def _reads_random_sql(table: ir.Table) -> bool:
    """Whether a query, or a DuckDB view that it reaches, draws at random."""
    sources = table.op().find((ops.DatabaseTable, ops.SQLQueryResult, ops.SQLStringView))
    texts = [getattr(each, "query", None) or each.name for each in sources]
    texts = [text for text in texts if not text.startswith("sqlepi_")]
    views: dict[str, str] = {}
    if texts and engine_of(table) == "duckdb":
        with turn_on(backend := table.get_backend()):
            views = dict(backend.con.execute(_VIEWS).fetchall())
    for text in texts:
        texts += [views.pop(name) for name in list(views) if name in text.lower()]
    return any(map(_RANDOM.search, texts))


def settled(table: ir.Table) -> ir.Table:
    """The table itself or, if its rows are left to chance, one draw of them, kept for as long as the result is."""
    if engine_of(table) == "unknown" or not (
        table.op().find((ops.RandomScalar, ops.RandomUUID, ops.Sample)) or _reads_random_sql(table)
    ):
        return table
    ensure_default_backend()
    drawn = table.cache()
    remember_levels(drawn, levels_of(table))
    return drawn


def original_of(table: ir.Table) -> ir.Table | None:
    """What `settled` drew this table from."""
    source = table.op()
    entry = (
        getattr(source.source, "_cache_name_to_entry", {}).get(source.name)
        if isinstance(source, ops.DatabaseTable)
        else None
    )
    return None if entry is None else entry.orig_op.to_expr()
