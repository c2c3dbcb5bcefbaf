"""What the shell knows of the macros and tables, for help and completion."""

from __future__ import annotations

import difflib
import textwrap
from contextlib import suppress

import duckdb

from sqlepi.catalogue import MACROS
from sqlepi.catalogue.examples import sql_arguments
from sqlepi.errors import SqlepiError
from sqlepi.library import macros


def call(name: str, arguments: list[str]) -> str:
    return f"{'FROM' if macros.gives_table(name) else 'SELECT'} {name}({', '.join(arguments)})"


def usage(name: str, width: int) -> str:
    # Lines break between parameters, not inside one.
    text = call(name, macros.parameters(name)).removeprefix("SELECT ").replace(" := ", "\0:=\0")
    return textwrap.fill(text, width, initial_indent="  ", subsequent_indent="    ").replace("\0", " ")


def list_macros(width: int) -> str:
    room = max(map(len, MACROS)) + 2
    return "\n".join(
        f"{name:<{room}}{textwrap.shorten(MACROS[name].summary, max(width - room, 20), placeholder='...')}"
        for name in sorted(MACROS)
    )


def describe_macro(word: str, width: int) -> str:
    name = "epi_" + word.lower().replace("-", "_").removeprefix("epi_")
    if name not in MACROS:
        near = [each for each in sorted(MACROS) if name[4:] in each] or difflib.get_close_matches(name, MACROS)
        advice = f"Try {', '.join(near)}." if near else "Type .macros for a list."
        raise SqlepiError(f"there is no macro {name}. {advice}")
    operation, indent = MACROS[name], " " * 20
    arguments = [
        textwrap.fill(f"  {each.name:<17} {each.explained('sql')}", width, subsequent_indent=indent)
        for each in (operation.takes("sql")[parameter.split()[0]] for parameter in macros.parameters(name))
    ]
    notes = [f"The result ends in: {', '.join(operation.columns.split())}."] * bool(operation.columns)
    notes += [f"Example: {call(name, sql_arguments(operation))};", *operation.references]
    parts = [textwrap.fill(f"{operation.summary} {operation.details}", width), usage(name, width), "\n".join(arguments)]
    return "\n\n".join(filter(None, [*parts, "\n".join(textwrap.fill(note, width) for note in notes)])).replace("`", "")


class Known:
    """The database's keywords, and its tables with their columns."""

    def __init__(self, con: duckdb.DuckDBPyConnection) -> None:
        self._con = con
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
