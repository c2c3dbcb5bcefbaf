"""Coded columns that have a label for each code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import duckdb

from sqlepi.library.enums import as_enum
from sqlepi.library.quoting import literal, quote_name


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
