"""The SQL behind a command, as a script for any DuckDB shell.

It is put together from DuckDB's log of what the command ran, so a command needs no code of its own for --show-sql.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.library.quoting import literal, quote_name
from sqlepi.library.sources import split_source

_NAME = r'"(?:[^"]|"")+"|\w+'
_DEFINES = re.compile(
    rf"(?i)(?:CREATE (?:OR REPLACE )?TEMP\w* (?:VIEW|TABLE|TYPE)|INSERT INTO|UPDATE|DELETE FROM|ALTER TABLE) ({_NAME})"
)
_WORKING_COPY = re.compile(r"[/\\]sqlepi-\w+[/\\]\d+'")
_CONVERT_FIRST = "DuckDB alone cannot read an input. First run, with the same flags for reading"
_HEADING = "For a DuckDB shell that has the macros: sqlepi macros --temp > sqlepi.sql, then .read sqlepi.sql"


def start_recording(con: duckdb.DuckDBPyConnection) -> None:
    con.execute("CALL enable_logging('QueryLog', storage = 'memory')")


def _unquoted(name: str) -> str:
    return (name[1:-1].replace('""', '"') if name.startswith('"') else name).lower()


def _names_in(sql: str) -> set[str]:
    return {*map(_unquoted, re.findall(_NAME, sql)), *re.findall(r"\w+", sql.lower())}


class _Steps:
    """The statements that made the connection's temporary objects, in order, each with its object's name."""

    def __init__(self, con: duckdb.DuckDBPyConnection) -> None:
        attached = con.execute("SELECT database_name, path FROM duckdb_databases() WHERE path IS NOT NULL").fetchall()
        self.steps = [
            (name.lower(), f"ATTACH IF NOT EXISTS {literal(Path(path).resolve())} AS {quote_name(name)} (READ_ONLY)")
            for name, path in attached
        ]
        for (message,) in con.execute("SELECT message FROM duckdb_logs WHERE type = 'QueryLog'").fetchall():
            if defined := _DEFINES.match(sql := message.strip().removesuffix(";")):
                self.steps.append((_unquoted(defined[1]), re.sub("^CREATE TEMP", "CREATE OR REPLACE TEMP", sql)))
        views = con.execute("SELECT lower(view_name), sql FROM duckdb_views() WHERE temporary AND NOT internal")
        self.in_python = {name for name, sql in views.fetchall() if not sql or re.search(r"FROM p\w+_scan\(\)", sql)}

    def needed_by(self, names: Iterable[str]) -> tuple[list[str], bool]:
        """The statements that these objects rest on, and whether they need nothing but DuckDB."""
        wanted, statements = set(names), list[str]()
        databases = {name for name, sql in self.steps if sql.startswith("ATTACH")}
        for name, sql in reversed(self.steps):
            if name in wanted:
                statements.insert(0, sql)
                # Only a qualified name refers to a database.
                wanted |= {each for each in _names_in(sql) if each not in databases or f'{each}".' in sql.lower()}
        return statements, not (wanted & self.in_python or any(map(_WORKING_COPY.search, statements)))

    def replace(self, name: str, sql: str) -> None:
        self.steps = [(name, sql), *(step for step in self.steps if step[0] != name)]
        self.in_python.discard(name)


def _rows_as_sql(con: duckdb.DuckDBPyConnection, table: str) -> str:
    rows = con.sql(f"FROM {table}")
    values = ",\n".join(
        f"  ({', '.join('NULL' if text is None else literal(text) for text in row)})"
        for row in con.execute(f"SELECT COLUMNS(*)::VARCHAR FROM {table}").fetchall()
    )
    columns = ", ".join(f"{quote_name(name)} {kind}" for name, kind in zip(rows.columns, rows.types, strict=True))
    return f"CREATE OR REPLACE TEMP TABLE {table} ({columns});\nINSERT INTO {table} VALUES\n{values}"


def _tidy(sql: str) -> str:
    """A line break guards only against a comment."""
    sql = sql.rstrip().removesuffix(";")
    return f"{sql}\n;" if "--" in sql else re.sub(r"\n\)(?=, \w+ := |\))", ")", sql) + ";"


def script(con: duckdb.DuckDBPyConnection, query: str, inputs: Mapping[str, str], advice: str = "") -> str:
    """`query` after all that it needs. `inputs` gives the file behind each view."""
    steps, conversions = _Steps(con), {}
    for view, source in inputs.items():
        if not steps.needed_by([view])[1]:
            path, table = split_source(source)
            copy = re.sub(r"[^\w-]", "_", "_".join(filter(None, [path.stem, table]))) + "_converted.parquet"
            conversions[view] = " ".join(shlex.join(["sqlepi", "convert", source, copy]).splitlines())
            steps.replace(view, f"CREATE OR REPLACE TEMP VIEW {view} AS FROM read_parquet({literal(copy)})")
    # Tidied rates are written out. People's records never are, since a script gets passed around.
    for name, sql in list(steps.steps):
        if name.startswith("sqlepi_rates_") and _WORKING_COPY.search(sql):
            steps.replace(name, _rows_as_sql(con, name))
    statements, is_portable = steps.needed_by(_names_in(query))
    if not is_portable:
        raise SqlepiError("this result is computed in Python, so there is no SQL to show. Leave out --show-sql.")
    used = _names_in(" ".join(statements))
    comments = [_HEADING, *[advice] * bool(advice)]
    comments += [f"{_CONVERT_FIRST}: {command}" for view, command in conversions.items() if view in used]
    return "\n".join([*(f"-- {comment}" for comment in comments), *map(_tidy, [*statements, query])])
