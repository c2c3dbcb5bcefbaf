"""The SQL library: its files as one script, and loading it into DuckDB."""

from __future__ import annotations

import re
from functools import cache
from graphlib import TopologicalSorter
from numbers import Real
from pathlib import Path

import duckdb

_DEFINITION = "CREATE OR REPLACE MACRO"


@cache
def _library() -> str:
    """Every file, each after those whose macros it calls: DuckDB binds a scalar macro when it is made."""
    package = Path(__file__).parent
    folder = package / "sql" if (package / "sql").is_dir() else package.parent / "sql"
    texts = {path: path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.sql"))}
    homes = {name: path for path, text in texts.items() for name in re.findall(rf"{_DEFINITION} (\w+)", text)}
    needs = {
        path: sorted({homes[name] for name in re.findall(r"(\w+)\(", text) if name in homes} - {path})
        for path, text in texts.items()
    }
    return "\n".join(texts[path] for path in TopologicalSorter(needs).static_order())


def script(*, temp: bool = False) -> str:
    """The statements that create every macro, for this connection alone if `temp`."""
    return _library().replace(_DEFINITION, "CREATE OR REPLACE TEMP MACRO") if temp else _library()


def open_database(path: str | None = None, *, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """A connection with the macros loaded, which stores nothing in a file and downloads nothing."""
    con = duckdb.connect(path or ":memory:", read_only=read_only)
    con.execute("SET autoinstall_known_extensions = false")
    # Cursors do not see TEMP macros, so a database that dies with the process gets ordinary ones.
    con.execute(script(temp=path is not None))
    return con


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(value: object) -> str:
    """A Python value, or a list of them, as SQL."""
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    if isinstance(value, Real):
        return f"'{float(value)!r}'::DOUBLE"
    return "'" + str(value).replace("'", "''") + "'"
