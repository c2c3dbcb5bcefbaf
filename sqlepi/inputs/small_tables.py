"""A small table, out of DuckDB and back."""

from __future__ import annotations

import itertools
import json
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.library.quoting import literal, quote_name

MOST_CELLS = 10_000_000
Row: TypeAlias = dict[str, Any]
_numbers = itertools.count(1)


def types_of(con: duckdb.DuckDBPyConnection, table: str) -> dict[str, str]:
    relation = con.sql(f"FROM {table}")
    return dict(zip(relation.columns, map(str, relation.types), strict=True))


def is_number(kind: str) -> bool:
    return bool(re.fullmatch(r"U?[A-Z]*INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)", kind))


def is_text(kind: str) -> bool:
    return kind.startswith(("VARCHAR", "ENUM"))


def new_name() -> str:
    return f"sqlepi_rates_{next(_numbers)}"


def new_view(con: duckdb.DuckDBPyConnection, query: str) -> str:
    name = new_name()
    con.execute(f"CREATE TEMP VIEW {name} AS {query}")
    return name


@dataclass
class Rows:
    types: dict[str, str]
    rows: list[Row]

    @classmethod
    def fetch(cls, con: duckdb.DuckDBPyConnection, table: str) -> Rows:
        types = types_of(con, table)
        most = MOST_CELLS // len(types)
        [(count,)] = con.sql(f"SELECT count(*) FROM (FROM {table} LIMIT {most + 1})").fetchall()
        if count > most:
            raise SqlepiError(f"the rates are past the limit of {MOST_CELLS:,} cells for tidying. Filter them first.")
        return cls(types, [dict(zip(types, row, strict=True)) for row in con.sql(f"FROM {table}").fetchall()])

    def store(self, con: duckdb.DuckDBPyConnection) -> str:
        """As a temporary table. The values go as JSON texts, which parse quickly and which --show-sql can print."""
        columns = []
        for column, kind in self.types.items():
            texts = json.dumps([None if row.get(column) is None else str(row[column]) for row in self.rows])
            columns.append(f"unnest({literal(texts)}::JSON::VARCHAR[])::{kind} AS {quote_name(column)}")
        name = new_name()
        con.execute(f"CREATE TEMP TABLE {name} AS SELECT {', '.join(columns)}")
        return name

    def require_numbers(self, column: str) -> None:
        if is_number(self.types[column]):
            return
        for row in self.rows:
            try:
                row[column] = None if row.get(column) is None else float(row[column])
            except (TypeError, ValueError):
                raise SqlepiError(
                    f"{column} in the rates has {row[column]!r}, which is not a number. If it means missing, "
                    "name it in --missing-values (in Python, missing_values of sqlepi.read)."
                ) from None
        self.types[column] = "DOUBLE"
