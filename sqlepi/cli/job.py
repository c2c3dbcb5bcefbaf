"""One run of a command."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import duckdb

from sqlepi import macros
from sqlepi.cli import values
from sqlepi.cli.inputs import open_input
from sqlepi.cli.output import show
from sqlepi.errors import SqlepiError
from sqlepi.files.reader import split_source
from sqlepi.macros import literal


class Job:
    """A command's connection, and its flags as arguments of a macro."""

    def __init__(self, flags: Namespace) -> None:
        self.flags = flags

    @cached_property
    def con(self) -> duckdb.DuckDBPyConnection:
        db, writes = self.flags.db, self.flags.writes
        if db is not None:
            self._refuse_overwriting(Path(db))
            if not Path(db).is_file() and not writes:
                raise SqlepiError(f"there is no file {db}.")
        locked = db is not None and (not writes or (Path(db).exists() and not os.access(db, os.W_OK)))
        con = macros.open_database(db, read_only=locked)
        con.execute("SET enable_progress_bar = false")
        return con

    def close(self) -> None:
        if "con" in vars(self):
            self.con.close()

    def _refuse_overwriting(self, path: Path) -> None:
        output = self.flags.output
        if output and path.exists() and Path(output).exists() and path.samefile(output):
            raise SqlepiError(f"--output {output} is also an input. Choose another name.")

    def open(self, source: str) -> str:
        path, _ = split_source(source)
        if self.flags.db is not None and not path.is_file():
            source = f"{self.flags.db}:{source}"
        self._refuse_overwriting(path)
        return open_input(self.con, source, self.flags)

    def arguments(self, render: Callable[[str, str], str], *names: str) -> str:
        given = {name: getattr(self.flags, name) for name in names if getattr(self.flags, name) is not None}
        return "".join(f", {name} := {render(name.replace('_', '-'), value)}" for name, value in given.items())

    def columns(self, table: str, *names: str) -> str:
        return self.arguments(lambda flag, text: values.expression(self.con, table, flag, text), *names)

    def settings(self, *names: str) -> str:
        return self.arguments(lambda _, value: literal(value), *names)

    def show(self, query: str) -> None:
        show(self.con, self.con.sql(query), self.flags.format, self.flags.output)

    def note(self, text: str) -> None:
        """Under a table on the terminal, and on standard error where it would spoil data."""
        under_table = self.flags.output is None and self.flags.format in (None, "table")
        print(text, file=sys.stdout if under_table else sys.stderr)
