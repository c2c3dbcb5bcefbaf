"""One run of a command."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import duckdb

from sqlepi.catalogue import COMMANDS
from sqlepi.catalogue.entries import Operation
from sqlepi.catalogue.output import REPORT_FLAGS
from sqlepi.cli import output, script, values
from sqlepi.cli.faults import explain, in_flags
from sqlepi.cli.inputs import open_input
from sqlepi.cli.progress import Progress
from sqlepi.cli.statements import is_select
from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.formats import format_of
from sqlepi.library import macros
from sqlepi.library.quoting import literal
from sqlepi.library.session import asks_to_hide, take_warnings
from sqlepi.library.sources import files_of, is_read_from
from sqlepi.output.whole_file import require_writable, whole_file
from sqlepi.privacy import hiding_records

_STDOUT = Path("<stdout>")
_DATA_FILE = re.compile(r"(?i)\.(csv|tsv|txt|parquet|(nd)?jsonl?|xlsx|dta|sas7bdat|sav|rds|rdata)(\.gz|\.zst)?$")


class Finished(Exception):
    """The command has nothing more to do."""


class Job:
    """A command's connection, its input and its messages.

    Use it in a `with`: the files that it writes appear when the block ends well, and otherwise nothing is left.
    """

    def __init__(self, flags: Namespace, words: Sequence[str] = ()) -> None:
        """`words` are the command line as it was typed."""
        self.words = words
        self.flags, self.operation = flags, COMMANDS[flags.command]
        self.measure = self.operation.measure and self.operation.measure.in_unit(flags.per)
        self.progress = Progress()
        self.inputs: dict[str, str] = {}  # The file behind each view.
        self.columns_seen: set[str] = set()
        self.first_table = ""
        self._said: set[str] = set()
        self.notes: list[str] = []  # All that was said, for a report.
        self.fitted: list[tuple[Operation, Any]] = []  # A model, and which of its tables is shown.
        self.report: Any = None
        self._cleanup = ExitStack()
        self.has_drawn = self._hides = False
        self._needs: str | None = None
        self._targets = {flag: Path(name) for flag in ("output", "plot", "report") if (name := getattr(flags, flag))}
        self._disk_advice: dict[Path, str] = {}

    def __enter__(self) -> Job:
        """Refuse a bad output before the work, not after it."""
        for target in self._targets.values():
            require_writable(target)
        if len({target.resolve() for target in self._targets.values()}) < len(self._targets):
            flags = " and ".join(f"--{flag}" for flag in sorted(self._targets, reverse=True))
            raise SqlepiError(f"{flags} name the same file. Choose another name for one.")
        if self.flags.command != "convert":
            output.choose_format(self.flags.format, self.flags.output)
        if self.flags.plot:
            from sqlepi.plots.canvas import require_ending

            require_ending(self.flags.plot)
        self._check_report()
        stray = [name for name, value in vars(self.flags).items() if name[:5] == "plot_" and value is not None]
        if stray and not (self.flags.plot or self.flags.report):
            raise SqlepiError(f"--{stray[0].replace('_', '-')} needs --plot FILE.")
        if self.flags.temp_dir is not None and not os.path.isdir(self.flags.temp_dir):
            raise SqlepiError(f"there is no folder {self.flags.temp_dir} for --temp-dir.")
        if self.flags.report:
            self._hides = True
            self._cleanup.enter_context(hiding_records(True))
        return self

    def _check_report(self) -> None:
        flags = self.flags
        if flags.report is None:
            own = self.operation.takes("command")
            if stray := [
                each.flag for each in REPORT_FLAGS if each.name not in own and getattr(flags, each.name) is not None
            ]:
                raise SqlepiError(f"with this command, {stray[0]} needs --report FILE.html.")
            return
        from sqlepi.reporting.page import require_ending, require_threshold  # Slow to load.

        require_ending(flags.report)
        require_threshold(flags.suppress)
        if flags.show_sql:
            raise SqlepiError("--show-sql gives no result, so there is none for --report.")

    def __exit__(self, kind: type[BaseException] | None, *details: Any) -> bool:
        if "con" in vars(self) and kind is None:
            self.pass_on_warnings()
        self._cleanup.__exit__(kind, *details)
        return kind is Finished

    @cached_property
    def scratch(self) -> Path:
        """A private folder, for what DuckDB spills from memory and for output that is not yet whole."""
        folder = Path(
            self._cleanup.enter_context(tempfile.TemporaryDirectory(dir=self.flags.temp_dir, prefix="sqlepi-"))
        )
        self._disk_advice[folder.with_name("sqlepi-")] = (
            f"there is no room for scratch files in {folder.parent}. Free some space, choose another --temp-dir, "
            "or raise --memory-limit"
        )
        return folder

    def use_only(self, *names: str) -> None:
        """Before `con` is first used: load just these macros and any that the flags name, to start sooner."""
        if self.flags.db is None:
            typed = [each if isinstance(each, list) else [each] for each in vars(self.flags).values()]
            self._needs = " ".join([*(f"{name}()" for name in names), *map(str, chain(*typed))])

    @cached_property
    def con(self) -> duckdb.DuckDBPyConnection:
        db, spill = self.flags.db, self.scratch
        writes = self.flags.command in ("query", "shell") and not (self.flags.read_only or self.flags.show_sql)
        if db is not None:
            self.refuse_overwriting(db)
            if Path(db).resolve() in [target.resolve() for target in self._targets.values()]:
                raise SqlepiError(f"{db} cannot be both --db and the output. Choose another name for one.")
            if not Path(db).is_file() and not writes:
                raise SqlepiError(f"there is no file {db}.")
            # DuckDB would guess at the file's types, and keep new tables only in memory.
            if Path(db).is_file() and _DATA_FILE.search(db) and format_of(Path(db)) != "duckdb":
                how = f"--table NAME={db}" if self.flags.command in ("query", "shell") else "it in place of a table"
                raise SqlepiError(f"{db} is not a DuckDB database. To read it, give {how}.")
            self._disk_advice[Path(Path(db).name)] = f"the changes to {db} were not saved. Free some space"
            # A shell's earlier statements are the user's work, whatever ends it.
            if not Path(db).exists() and self.flags.command != "shell":
                self._cleanup.push(lambda failure, *_: _remove_database(Path(db)) if failure else None)
        locked = db is not None and (not writes or (Path(db).exists() and not os.access(db, os.W_OK)))
        con = macros.open_database(db, read_only=locked, needed_by=self._needs, spill=spill)
        self._cleanup.callback(con.close)
        for setting in ("memory_limit", "threads"):
            if (value := getattr(self.flags, setting)) is not None:
                con.execute(f"SET {setting} = {literal(str(value))}")
        self.progress.follow(con)
        if self.flags.show_sql:
            script.start_recording(con)
        return con

    def interrupt(self) -> None:
        if "con" in vars(self):
            with suppress(duckdb.Error):
                self.con.interrupt()

    def explain(self, error: Exception) -> str:
        with hiding_records(self._hides):
            message = explain(error, dict(reversed(self._disk_advice.items())))
        is_hidden = self.flags.report is not None and "hidden" in message
        return message + "\n--report hides the values of records. Run without it to see them." * is_hidden

    def refuse_overwriting(self, source: str) -> None:
        """`source` is an input: a file, a folder or a pattern."""
        for flag, target in self._targets.items():
            if is_read_from(target, source):
                raise SqlepiError(f"--{flag} {target} is also an input. Choose another name.")

    def _is_table_of_db(self, source: str) -> bool:
        """A file comes before a table of its name, and a table before a folder."""
        if self.flags.db is None:
            return False
        named = f"FROM information_schema.tables WHERE lower(table_name) = lower({literal(source)})"
        return not files_of(source) or (os.path.isdir(source) and bool(self.con.sql(named).fetchall()))

    def open(self, source: str) -> str:
        self.refuse_overwriting(source)
        if self._is_table_of_db(source):
            source = f"{self.flags.db}:{source}"
        if self._needs is not None and any(f.is_file() and format_of(f) == "duckdb" for f in files_of(source)[:1]):
            # Its views may call any macro.
            self.con.execute(macros.script())
        with hiding_records(self._hides):
            view = open_input(self.con, source, self.flags, self.remark)
        self.inputs[view] = source
        self.columns_seen.update(self.con.sql(f"FROM {view}").columns)
        if not self.first_table:
            self.first_table = view = view if self.flags.where is None else self._chosen_rows(view)
        return view

    def _chosen_rows(self, view: str) -> str:
        """The rows that --where keeps."""
        parts = {text: values.expression(self.con, view, "where", text) for text in self.flags.where}
        for text, sql in parts.items():
            if self.con.sql(f"SELECT {sql} FROM {view}").types[0] != "BOOLEAN":
                raise SqlepiError(f"--where takes a condition, such as \"sex = 'F'\", not {text}.")
        condition = f"({' AND '.join(parts.values())})"
        counts = f"count(*), count(*) FILTER ({condition}), count(*) FILTER ({condition} IS NULL)"
        [(rows, kept, unknown)] = self.con.execute(f"SELECT {counts} FROM {view}").fetchall()
        if not kept:
            raise SqlepiError(
                f"--where {' and '.join(parts)} keeps none of {count_of(rows, 'row')}. Check its spelling and case."
            )
        blanks = f", {unknown} of them for a missing value" if unknown else ""
        said = f"{kept} of {count_of(rows, 'row')}, and leaves out {rows - kept}{blanks}"
        is_small = any(0 < count < (self.flags.suppress or 0) for count in (kept, rows - kept, unknown))
        self.remark(f"--where keeps {'some rows. How many is suppressed' if is_small else said}.")
        self.con.execute(f"CREATE TEMP VIEW {view}_chosen AS FROM {view} WHERE {condition}")
        return f"{view}_chosen"

    def stage(self, target: str | Path) -> Path:
        """A scratch path that becomes `target` when the whole job has gone well."""
        path = self._cleanup.enter_context(whole_file(Path(target)))
        self._disk_advice[path.parent] = f"{target} was not written. Free some space, or write to another disk"
        return path

    def show_sql(self, query: str, advice: str = "") -> None:
        """With --show-sql, print `query` with what it needs, and end the command."""
        if self.flags.show_sql:
            text = script.script(self.con, query, self.inputs, advice)
            with self.progress.paused():
                print(text, flush=True)
            raise Finished

    def run_typed(self, sql: str) -> duckdb.DuckDBPyRelation | None:
        """The rows of the last of the user's own statements, if it gives any."""
        try:
            result: duckdb.DuckDBPyRelation | None = self.con.sql(sql)
        finally:
            # An error may leave the connection unable to say what was set.
            if "epi_hide_records" in sql.lower():
                self._hides = asks_to_hide(self.con, otherwise=True)
        # DuckDB 2.0 answers CREATE and its like with a row count or an empty table, where 1.5 gives nothing.
        is_receipt = result is not None and result.columns in (["Count"], ["Success"]) and not is_select(self.con, sql)
        return None if is_receipt else result

    def print(self, result: duckdb.DuckDBPyRelation, form: str) -> None:
        """By way of a scratch file, so that a query that fails prints nothing."""
        path = self.scratch / "result"
        output.write(self.con, result, form, path, output.terminal_width(), self.measure)
        self._disk_advice[_STDOUT] = "what went to standard output is cut short. --output writes all or nothing"
        with self.progress.paused():
            output.print_file(path)
        del self._disk_advice[_STDOUT]
        path.unlink()

    def remark(self, text: str) -> None:
        """What was assumed or left out in reading an input."""
        if text not in self._said or self.flags.command == "shell":
            self._said.add(text)
            self.notes.append(self.in_own_words(text))
            with self.progress.paused():
                print(f"sqlepi: {self.in_own_words(text)}", file=sys.stderr, flush=True)

    def pass_on_warnings(self) -> None:
        for text in take_warnings(self.con):
            self.remark(text)

    def in_own_words(self, message: str) -> str:
        """Typed SQL gets a macro's advice as it is, and a command gets it as flags."""
        return message if self.flags.command in ("query", "shell") else in_flags(message, self.columns_seen)

    def note(self, text: str) -> None:
        """Under a table on the terminal, and on standard error where it would spoil data."""
        self.notes.append(text)
        under_table = self.flags.output is None and self.flags.format in (None, "table") and not self.flags.show_sql
        with self.progress.paused():
            print(text, file=sys.stdout if under_table else sys.stderr, flush=True)


def _remove_database(path: Path) -> None:
    for file in (path, path.with_name(f"{path.name}.wal")):
        file.unlink(missing_ok=True)
