"""Loading the SQL library, or the part of it that a query needs."""

from __future__ import annotations

import re
from pathlib import Path

import duckdb

from sqlepi.library.bundle import DEFINITION, FOLDER, definitions, in_order, temporary, whole_library
from sqlepi.library.session import bare_connection, keep_warnings

# Parsing is a third of the time that DuckDB 2.0 takes to load a script, and is done once for all connections.
_parsed: dict[str, list[duckdb.Statement]] = {}


def _called_in(text: str) -> list[str]:
    """A name that ends in _ is completed when its query is bound, so it stands for all that begin so."""
    words = set(re.findall(r"""_?epi_\w+(?=\s*(?:[("']|/\*|--))""", text.lower()))
    stems = tuple(word for word in words if word.endswith("_"))
    completed = [name for name in definitions() if name.startswith(stems)] if stems else []
    return sorted({*completed, *(words & definitions().keys())})


def _reached(text: str) -> list[str]:
    """The macros that `text` may come to call."""
    reached = _called_in(text)
    for name in reached:
        reached += [each for each in _called_in(definitions()[name]) if each not in reached]
    return reached


def gives_table(name: str) -> bool:
    return ") AS TABLE" in definitions()[name]


def parameters(name: str) -> list[str]:
    """As the macro's head has them, in order and with their defaults."""
    head = definitions()[name].partition(f"{DEFINITION} {name}(")[2].partition(") AS")[0]
    return [" ".join(each.replace('"', "").split()) for each in head.split(",") if each]


def script(*, temp: bool = False, needed_by: str | None = None) -> str:
    """The statements that create every macro, for this connection alone if `temp`.

    With `needed_by`, only the macros that this SQL calls and all that they call, which is several times quicker.
    """
    text = whole_library() if needed_by is None else "\n\n".join(in_order(_reached(needed_by))) + "\n"
    return temporary(text) if temp else text


def upgrade_script() -> str:
    """What stores the macros in a database. It is one transaction, so that a failure leaves the earlier ones whole."""
    return f"BEGIN;\n{script()}\n{(FOLDER / 'retired.sql').read_text()}COMMIT;"


def open_database(
    path: str | None = None, *, read_only: bool = False, needed_by: str | None = None, spill: Path | None = None
) -> duckdb.DuckDBPyConnection:
    """A connection with the macros loaded, which stores nothing in a file and downloads nothing."""
    con = bare_connection(path, read_only=read_only, spill=spill)
    keep_warnings(con)
    # Cursors do not see TEMP macros, so a database that dies with the process gets ordinary ones.
    text = script(temp=path is not None, needed_by=needed_by)
    if text not in _parsed:
        _parsed[text] = con.extract_statements(text)
    for statement in _parsed[text]:
        con.execute(statement)
    return con
