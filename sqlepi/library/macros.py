"""The SQL library: its files as one script, and loading it into DuckDB."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from graphlib import TopologicalSorter
from itertools import pairwise
from pathlib import Path

import duckdb

from sqlepi.catalogue import MACROS
from sqlepi.library.quoting import literal
from sqlepi.library.session import bare_connection, keep_warnings

_DEFINITION = "CREATE OR REPLACE MACRO"
_HEAD = re.compile(rf"\n(?:--.*\n)*{_DEFINITION} (\w+)")


@cache
def _definitions() -> dict[str, str]:
    """Each macro's text by its name, with the comments above it."""
    package = Path(__file__).parents[1]
    folder = package / "sql" if (package / "sql").is_dir() else package.parent / "sql"
    files = ["\n" + path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.sql"))]
    found: dict[str, str] = {}
    for text in files:
        heads = list(_HEAD.finditer(text))
        bounds = [0, *(head.start() for head in heads[1:]), len(text)]
        found |= {head[1]: text[start:end] for head, (start, end) in zip(heads, pairwise(bounds), strict=True)}
    return found


def _called_in(text: str) -> list[str]:
    """A name that ends in _ is completed when its query is bound, so it stands for all that begin so."""
    words = set(re.findall(r"""_?epi_\w+(?=\s*[("'])""", text.lower()))
    stems = tuple(word for word in words if word.endswith("_"))
    completed = [name for name in _definitions() if name.startswith(stems)] if stems else []
    return sorted({*completed, *(words & _definitions().keys())})


def _reached(text: str) -> list[str]:
    """The macros that `text` may come to call."""
    reached = _called_in(text)
    for name in reached:
        reached += [each for each in _called_in(_definitions()[name]) if each not in reached]
    return reached


def _in_order(names: Iterable[str]) -> Iterable[str]:
    """Each after those that it calls: DuckDB binds a scalar macro when it is made."""
    calls = {name: set(re.findall(r"(_?epi_\w+)\(", _definitions()[name])) - {name} for name in names}
    return TopologicalSorter({name: sorted(called & calls.keys()) for name, called in calls.items()}).static_order()


def _description(name: str) -> str:
    """What duckdb_functions() shows of a public macro."""
    if name not in MACROS:
        return ""
    return f"\nCOMMENT ON MACRO {'TABLE ' * gives_table(name)}{name} IS {literal(MACROS[name].summary)};"


def gives_table(name: str) -> bool:
    return ") AS TABLE" in _definitions()[name]


def parameters(name: str) -> list[str]:
    """As the macro's head has them, in order and with their defaults."""
    head = _definitions()[name].partition(f"{_DEFINITION} {name}(")[2].partition(") AS")[0]
    return [" ".join(each.replace('"', "").split()) for each in head.split(",") if each]


def script(*, temp: bool = False, needed_by: str | None = None) -> str:
    """The statements that create every macro, for this connection alone if `temp`.

    With `needed_by`, only the macros that this SQL calls and all that they call, which is several times quicker.
    """
    names = _in_order(_definitions() if needed_by is None else _reached(needed_by))
    text = "\n\n".join(_definitions()[name].strip() + _description(name) for name in names) + "\n"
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
