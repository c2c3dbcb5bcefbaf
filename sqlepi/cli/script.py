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
from sqlepi.files.sources import split_source
from sqlepi.macros import literal, quote_name

_NAME = r'"(?:[^"]|"")+"|\w+'
_DEFINES = re.compile(
    rf"(?i)(?:CREATE (?:OR REPLACE )?TEMP\w* (?:VIEW|TABLE|TYPE)|INSERT INTO|UPDATE|DELETE FROM|ALTER TABLE) ({_NAME})"
)
_HEADING = "-- For a DuckDB shell that has the macros: sqlepi macros --temp > sqlepi.sql, then .read sqlepi.sql"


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
        """The statements that these objects rest on, and whether any of that is held by Python."""
        wanted, statements = set(names), list[str]()
        for name, sql in reversed(self.steps):
            if name in wanted:
                statements.insert(0, sql)
                # Only a qualified name refers to a database.
                databases = {name for name, step in self.steps if step.startswith("ATTACH")}
                wanted |= {each for each in _names_in(sql) if each not in databases or f'{each}".' in sql.lower()}
        return statements, bool(wanted & self.in_python)

    def replace(self, name: str, sql: str) -> None:
        self.steps = [(name, sql), *(step for step in self.steps if step[0] != name)]
        self.in_python.discard(name)


def _stands_alone(statements: list[str], path: Path) -> bool:
    """Whether plain DuckDB can read the file itself with these statements."""
    start = re.split(r"[*?\[']", str(path.resolve()))[0]
    if not any(start in sql for sql in statements):
        return False
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as plain:
        try:
            # An ATTACH is sound already, and this process cannot open the database twice.
            for sql in [] if statements[0].startswith("ATTACH") else statements:
                plain.execute(re.sub(r"^(CREATE OR REPLACE TEMP) TABLE", r"\1 VIEW", sql))
        except duckdb.Error:
            return False
    return True


def _tidy(sql: str) -> str:
    """DuckDB 2.0's shell warns of a table's bare name as an argument. A line break guards only against a comment."""
    sql = re.sub(
        r"\bepi_\w+\((?:(?:sqlepi_file_|_epi_)\w+(?:, |\)))+",
        lambda call: re.sub(r"\b(sqlepi_file_|_epi_)\w+", r"'\g<0>'", call[0]),
        sql.rstrip().removesuffix(";"),
    )
    return f"{sql}\n;" if "--" in sql else re.sub(r"\n\)(?=, \w+ := |\))", ")", sql) + ";"


def script(con: duckdb.DuckDBPyConnection, query: str, inputs: Mapping[str, str], advice: str = "") -> str:
    """`query` after all that it needs. `inputs` gives the file behind each view."""
    steps, comments = _Steps(con), [_HEADING, *[f"-- {advice}"] * bool(advice)]
    for view, source in inputs.items():
        statements, in_python = steps.needed_by([view.lower()])
        path, table = split_source(source)
        if in_python or not _stands_alone(statements, path):
            copy = re.sub(r"[^\w.-]", "_", "_".join(filter(None, [path.stem, table]))) + ".parquet"
            command = " ".join(shlex.join(["sqlepi", "convert", source, "--output", copy]).splitlines())
            comments.append(f"-- DuckDB alone cannot read an input. First run, with the same reading flags: {command}")
            steps.replace(view.lower(), f"CREATE OR REPLACE TEMP VIEW {view} AS FROM read_parquet({literal(copy)})")
    statements, in_python = steps.needed_by(_names_in(query))
    if in_python:
        raise SqlepiError("this result is computed in Python, so there is no SQL to show. Leave out --show-sql.")
    return "\n".join([*comments, *map(_tidy, [*statements, query])])
