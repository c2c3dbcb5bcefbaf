"""Categories as DuckDB's ENUMs, which keep the order of their levels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import duckdb

from sqlepi.library.quoting import literal, quote_name

MOST_LEVELS = 10_000


def as_enum(value: str, levels: Iterable[str | None]) -> str:
    """The order of the levels gives a model its reference. Very many are identifiers, and stay text."""
    listed = [literal(level) for level in dict.fromkeys(levels) if level is not None]
    return f"({value})::ENUM({', '.join(listed)})" if 0 < len(listed) <= MOST_LEVELS else value


def with_enums(query: str, levels: Mapping[str, Sequence[object]]) -> str:
    """The rows of `query`, with those columns as ENUMs."""
    casts = [f"{as_enum(f'{quote_name(n)}::VARCHAR', map(str, each))} AS {quote_name(n)}" for n, each in levels.items()]
    return f"SELECT * REPLACE ({', '.join(casts)}) FROM ({query})" if casts else query


def enum_levels(relation: duckdb.DuckDBPyRelation) -> dict[str, list[str]]:
    kinds: dict[str, Any] = dict(zip(relation.columns, relation.types, strict=True))
    return {name: list(dict(kind.children)["values"]) for name, kind in kinds.items() if kind.id == "enum"}
