"""Coded columns that have a label for each code."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import duckdb

from sqlepi.library.macros import literal, quote_name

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


def with_labels(con: duckdb.DuckDBPyConnection, query: str, labels: Mapping[str, Mapping[object, str]]) -> str:
    """A column whose values all have labels shows them, and its codes move to NAME_code at the end of the table.

    One with other values too, such as ages with 999 for "unknown", keeps its numbers and gains NAME_label.
    """
    table = con.sql(query)
    types = dict(zip(table.columns, map(str, table.types), strict=True))
    taken = {name.lower() for name in types}
    columns, added = {name: quote_name(name) for name in types}, {}
    for name, pairs in labels.items():
        is_text = types.get(name) == "VARCHAR"
        fitting: list[tuple[Any, str]] = [pair for pair in pairs.items() if isinstance(pair[0], str) == is_text]
        cases = [f"WHEN {literal(code)} THEN {literal(text)}" for code, text in fitting]
        if not cases or types.get(name) not in ("VARCHAR", "BIGINT", "DOUBLE"):
            continue
        codes = quote_name(name)
        label = f"CASE {codes} {' '.join(cases)} END"
        [(complete,)] = con.sql(f"SELECT count({codes}) = count({label}) FROM ({query})").fetchall()
        spare = name + ("_code" if complete else "_label")
        while spare.lower() in taken:
            spare += "_"
        taken.add(spare.lower())
        ordered = as_enum(label, (text for _, text in sorted(fitting)))
        columns[name], added[spare] = (ordered, codes) if complete else (codes, label)
    listed = ", ".join(f"{value} AS {quote_name(name)}" for name, value in (columns | added).items())
    return f"SELECT {listed} FROM ({query})"
