"""The SQL library: its files as one script, and loading it into DuckDB."""

from __future__ import annotations

import re
from functools import cache
from graphlib import TopologicalSorter
from numbers import Real
from pathlib import Path

import duckdb

from sqlepi.session import bare_connection, keep_warnings

_DEFINITION = "CREATE OR REPLACE MACRO"


@cache
def _files() -> dict[Path, str]:
    package = Path(__file__).parent
    folder = package / "sql" if (package / "sql").is_dir() else package.parent / "sql"
    return {path: path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.sql"))}


@cache
def _homes() -> dict[str, Path]:
    return {name: path for path, text in _files().items() for name in re.findall(rf"{_DEFINITION} (\w+)", text)}


@cache
def _order() -> list[Path]:
    """Every file, each after those whose macros it calls: DuckDB binds a scalar macro when it is made."""
    calls = {path: re.findall(r"(_?epi_\w+)\(", text) for path, text in _files().items()}
    needs = {path: sorted({_homes().get(name, path) for name in names} - {path}) for path, names in calls.items()}
    return list(TopologicalSorter(needs).static_order())


def _reached(text: str) -> set[Path]:
    """The files whose macros `text` may come to call. A name that ends in _ is completed when its query is bound."""
    reached, waiting = set[Path](), [text]
    while waiting:
        words = set(re.findall(r"""_?epi_\w+(?=\s*[("'])""", waiting.pop().lower()))
        stems = tuple(word for word in words if word.endswith("_"))
        new = {path for name, path in _homes().items() if name in words or name.startswith(stems)} - reached
        reached |= new
        waiting += [_files()[path] for path in new]
    return reached


def script(*, temp: bool = False, needed_by: str | None = None) -> str:
    """The statements that create every macro, for this connection alone if `temp`.

    With `needed_by`, only the macros that this SQL calls and all that they call, which is several times quicker.
    """
    wanted = _files() if needed_by is None else _reached(needed_by)
    text = "\n".join(_files()[path] for path in _order() if path in wanted)
    return text.replace(_DEFINITION, "CREATE OR REPLACE TEMP MACRO") if temp else text


def open_database(
    path: str | None = None, *, read_only: bool = False, needed_by: str | None = None, spill: Path | None = None
) -> duckdb.DuckDBPyConnection:
    """A connection with the macros loaded, which stores nothing in a file and downloads nothing."""
    con = bare_connection(path, read_only=read_only, spill=spill)
    keep_warnings(con)
    # Cursors do not see TEMP macros, so a database that dies with the process gets ordinary ones.
    con.execute(script(temp=path is not None, needed_by=needed_by))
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
