"""What the shell knows of the macros and tables, for help and completion."""

from __future__ import annotations

import difflib
import re
import textwrap
from contextlib import suppress
from typing import NamedTuple

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.library import macros


class Macro(NamedTuple):
    name: str
    parameters: list[str]
    comment: str
    is_table: bool

    def usage(self, width: int) -> str:
        """DuckDB's catalogue has no defaults, so they come from the macro's source."""
        written = re.search(rf"MACRO {self.name}\((.*?)\)\s+AS\b", macros.script(), re.DOTALL)
        listed = " ".join(written[1].replace('"', "").split()) if written else ", ".join(self.parameters)
        # Lines break between parameters, not inside one.
        call = f"{'FROM ' * self.is_table}{self.name}({listed})".replace(" := ", "\0:=\0")
        return textwrap.fill(call, width, initial_indent="  ", subsequent_indent="    ").replace("\0", " ")


class Catalogue:
    def __init__(self, con: duckdb.DuckDBPyConnection) -> None:
        self._con = con
        # This version's temporary macros come last, and so replace any that the database holds.
        rows = con.execute(
            "SELECT function_name, parameters, coalesce(comment, ''), function_type = 'table_macro'"
            " FROM duckdb_functions() WHERE starts_with(function_name, 'epi_') ORDER BY 1, database_name = 'temp'"
        ).fetchall()
        self.macros = {row[0]: Macro(*row) for row in rows}
        keywords = con.execute("SELECT upper(keyword_name) FROM duckdb_keywords() ORDER BY 1").fetchall()
        self.keywords = [keyword for (keyword,) in keywords]
        self.tables: dict[str, list[str]] = {}
        self.refresh()

    def refresh(self) -> None:
        """After a failure inside a transaction nothing can be read, and the old list stays."""
        with suppress(duckdb.Error):
            rows = self._con.execute(
                "SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()"
                " WHERE NOT internal AND NOT regexp_matches(table_name, '^(_epi_|sqlepi_)')"
                " AND database_name IN ('temp', current_database())"
                " GROUP BY database_name, schema_name, table_name ORDER BY 1"
            ).fetchall()
            self.tables = dict(rows)

    def summary(self, width: int) -> str:
        room = max(map(len, self.macros)) + 2
        return "\n".join(
            f"{name:<{room}}{textwrap.shorten(macro.comment, max(width - room, 20), placeholder='...')}"
            for name, macro in self.macros.items()
        )

    def describe(self, word: str, width: int) -> str:
        name = "epi_" + word.lower().replace("-", "_").removeprefix("epi_")
        if name not in self.macros:
            near = [each for each in self.macros if name[4:] in each] or difflib.get_close_matches(name, self.macros)
            advice = f"Try {', '.join(near)}." if near else "Type .macros for a list."
            raise SqlepiError(f"there is no macro {name}. {advice}")
        macro = self.macros[name]
        return f"{textwrap.fill(macro.comment, width)}\n\n{macro.usage(width)}"
