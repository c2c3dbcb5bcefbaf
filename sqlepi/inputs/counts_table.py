"""A table of counts whose keys are not declared, and have to be found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import duckdb

from sqlepi.inputs.small_tables import is_number, types_of
from sqlepi.library.quoting import quote_name

# A column with more levels than this holds identifiers.
MOST_KEY_LEVELS = 5000


class CountsTable:
    """A temporary table that has the possible keys, and the counts as _epi_count_0, _epi_count_1, ..."""

    def __init__(self, con: duckdb.DuckDBPyConnection, table: str, counts: int) -> None:
        self.con, self.name = con, table
        self.counts = [f"_epi_count_{place}" for place in range(counts)]
        self.types = {name: kind for name, kind in types_of(con, table).items() if name not in self.counts}
        self.keys = self._find_keys()

    def rows(self, columns: str, rest: str = "") -> list[Any]:
        return self.con.execute(f"SELECT {columns} FROM {self.name} {rest}").fetchall()

    def distinct(self, names: Sequence[str]) -> int:
        return int(self.rows(f"count(DISTINCT row({', '.join([*map(quote_name, names), 'true'])}))")[0][0])

    def _keys_among(self, names: Sequence[str]) -> list[str]:
        """The columns that are not numbers, and as many of the numbers, from the left, as tell the rows apart."""
        keys, most = [name for name in names if not is_number(self.types[name])], self.distinct(names)
        for name in (name for name in names if is_number(self.types[name])):
            if self.distinct(keys) == most:
                break
            keys.append(name)
        return keys

    def _find_keys(self) -> list[str]:
        """A column with a value for nearly each row, as a row's number or a rate has, is a key only if it must be."""
        [(rows, *levels)] = self.rows(
            ", ".join(["count(*)", *(f"count(DISTINCT {quote_name(n)})" for n in self.types)])
        )
        crossed = [name for name, count in zip(self.types, levels, strict=True) if count <= rows / 2]
        return self._keys_among(crossed if self.distinct(crossed) > 0.9 * rows else list(self.types))
