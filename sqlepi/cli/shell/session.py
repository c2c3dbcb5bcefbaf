"""The shell: statements and dot commands, from a terminal or a script."""

from __future__ import annotations

import inspect
import os
import shlex
import shutil
import signal
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import duckdb

from sqlepi import __version__
from sqlepi.catalogue import COMMANDS
from sqlepi.cli import output, statements
from sqlepi.cli.faults import Stopped, stoppable
from sqlepi.cli.job import Job
from sqlepi.cli.quoted_paths import with_files_opened
from sqlepi.cli.shell.known import Known, describe_macro, list_macros
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.library.quoting import quote_name
from sqlepi.library.sources import is_read_from
from sqlepi.output.table import table_text
from sqlepi.output.whole_file import whole_file

_MOST_ROWS_SHOWN = 200
_DEEPEST_READ = 20
_FAULTS = (SqlepiError, duckdb.Error, OSError, UnicodeError)


def _path(file: str) -> Path:
    """`Path.expanduser` fails on a name such as ~draft.csv."""
    return Path(os.path.expanduser(file))


class Shell:
    """Each method in `commands` is a dot command, whose docstring is its usage and help."""

    def __init__(self, job: Job) -> None:
        self.job, self.known = job, Known(job.con)
        self.interactive = sys.stdin.isatty() and sys.stdout.isatty()
        self._form, self._timed, self._last_query = "table", False, ""
        self._reading: list[str] = []
        self._files_read = {job.flags.db} - {None}
        names = ["help", "macros", "tables", "describe", "load", "read", "mode", "save", "plot", "timer", "quit"]
        self.commands: dict[str, Callable[..., None]] = {f".{name}": getattr(self, f"_{name}") for name in names}

    def _say(self, text: str) -> None:
        with self.job.progress.paused():
            print(text, flush=True)

    def _help(self, macro: str | None = None) -> None:
        """[MACRO]: these commands, or what a macro does and takes"""
        if macro is not None:
            self._say(describe_macro(macro, min(shutil.get_terminal_size().columns, 100)))
            return
        for name, command in self.commands.items():
            usage, _, purpose = str(command.__doc__).rpartition(": ")
            self._say(f"{f'{name} {usage}':<24}{purpose}")
        self._say("\nA statement ends with ; and may run over several lines. Tab completes, Up and Ctrl-R recall,")
        self._say("Ctrl-C stops a query or clears the line, and Ctrl-D leaves.")

    def _macros(self) -> None:
        """list the macros"""
        self._say(list_macros(shutil.get_terminal_size().columns))

    def _tables(self) -> None:
        """list the tables and views"""
        self.known.refresh()
        self._say("\n".join(self.known.tables) or "There are no tables. Name a file with .load NAME FILE.")

    def _describe(self, table: str) -> None:
        """TABLE: its columns and their types"""
        rows = self.job.con.sql(f"FROM {quote_name(table)}")
        self._say(table_text(["column", "type"], list(zip(rows.columns, rows.types, strict=True))).rstrip())

    def _load(self, name: str, file: str) -> None:
        """NAME FILE: read any file that sqlepi reads, as a temporary view"""
        stored = (
            "FROM information_schema.tables WHERE table_catalog = current_database() AND lower(table_name) = lower(?)"
        )
        if self.job.con.execute(stored, [name]).fetchall():
            raise SqlepiError(f"the database has a table or view {name}, which this would hide. Choose another name.")
        view = self.job.open(file)
        self.job.con.execute(f"CREATE OR REPLACE TEMP VIEW {quote_name(name)} AS FROM {view}")

    def _read(self, file: str) -> None:
        """FILE: run a script, as far as its first error"""
        if len(self._reading) == _DEEPEST_READ:
            raise SqlepiError(f"{file} is past the limit of {_DEEPEST_READ} scripts inside each other.")
        self._reading.append(file)
        self._files_read.add(file)
        try:
            self.run_script(_path(file).read_text(encoding="utf-8-sig").splitlines(keepends=True))
        finally:
            self._reading.pop()

    def _mode(self, form: str) -> None:
        """table|csv|json: how results are printed"""
        require_choice(".mode", form, output.TEXT_FORMATS)
        self._form = form

    def _last_result(self, file: str) -> tuple[duckdb.DuckDBPyRelation, Path]:
        if not self._last_query:
            raise SqlepiError("there is no result to take: run a SELECT or FROM first, without an error.")
        target = _path(file)
        if any(is_read_from(target, source) for source in [*self._files_read, *self.job.inputs.values()]):
            raise SqlepiError(f"{file} is also an input. Choose another name.")
        return self.job.con.sql(self._last_query), target

    def _save(self, file: str) -> None:
        """FILE: run the last query again, into .csv, .json, .parquet, .xlsx or .txt"""
        result, target = self._last_result(file)
        with whole_file(target) as path:
            output.write(self.job.con, result, output.choose_format(None, file), path)

    def _plot(self, file: str, kind: str | None = None, measure: str | None = None) -> None:
        """FILE [KIND]: draw the last query's result. After forest may come ratio or difference"""
        from sqlepi.cli import pictures  # Slow to load.
        from sqlepi.plots.canvas import require_ending
        from sqlepi.plots.kinds import suited_kind

        result, target = self._last_result(file)
        require_ending(file)
        require_choice("the kind", chosen := kind or suited_kind(result.columns), COMMANDS["query"].plots.split())
        if measure is not None:
            require_choice(f"before {measure}, the kind", kind, ["forest"])
            require_choice("what follows forest", measure, ["ratio", "difference"])
        options = {} if measure is None else {"ratio": measure == "ratio"}
        with whole_file(target) as path:
            pictures.write_figure(self.job, lambda: pictures.plot_table(chosen, result, None, **options), path)

    def _timer(self, state: str) -> None:
        """on|off: time each statement"""
        require_choice(".timer", state, ["on", "off"])
        self._timed = state == "on"

    def _quit(self) -> None:
        """leave; an open transaction is rolled back"""
        raise EOFError

    def _run_command(self, line: str) -> None:
        words = shlex.shlex(line.strip().removesuffix(";"), posix=True)
        words.whitespace_split, words.escape, words.commenters = True, "", ""
        try:
            typed, *arguments = words
        except ValueError:
            raise SqlepiError(f"a quote is not closed in {line.strip()}") from None
        name = "." + typed.lower().removeprefix(".").replace("exit", "quit")
        if name not in self.commands:
            raise SqlepiError(f"there is no command {typed}. The commands are {', '.join(self.commands)}.")
        try:
            inspect.signature(self.commands[name]).bind(*arguments)
        except TypeError:
            raise SqlepiError(f"write {name} {str(self.commands[name].__doc__).rpartition(': ')[0]}".strip()) from None
        self.commands[name](*arguments)

    def _run_statement(self, sql: str) -> None:
        start = time.perf_counter()
        self._files_read |= statements.possible_files(sql)
        # After a failure, .save must not write an earlier query's result in place of this one's.
        query, self._last_query = self._last_query, ""
        sql = with_files_opened(self.job, sql)
        if (result := self.job.run_typed(sql)) is not None:
            self._show(result)
            query = sql if statements.is_select(self.job.con, sql) or sql[:5].upper() == "PIVOT" else ""
        self._last_query = query
        self.job.pass_on_warnings()
        if self._timed:
            self._say(f"{time.perf_counter() - start:.3f} s")

    def _show(self, result: duckdb.DuckDBPyRelation) -> None:
        if result.columns == ["explain_key", "explain_value"]:
            self._say("\n".join(plan for _, plan in result.fetchall()))
        elif self.interactive and self._form == "table":
            rows = output.first_rows(result, _MOST_ROWS_SHOWN + 1)
            self._say(table_text(result.columns, rows[:_MOST_ROWS_SHOWN], output.terminal_width()).rstrip())
            if len(rows) > _MOST_ROWS_SHOWN:
                self._say(f"Only the first {_MOST_ROWS_SHOWN} rows are shown. .save FILE writes them all.")
        else:
            self.job.print(result, self._form)

    def run_script(self, lines: Iterable[str]) -> None:
        pending = ""
        for line in lines:
            if not pending and statements.is_command(line):
                self._run_command(line)
            elif pending and ";" not in line and "*/" not in line:
                pending += line
            else:
                complete, pending = statements.split_statements(pending + line)
                for sql in complete:
                    self._run_statement(sql)
        if pending:
            self._run_statement(pending)

    def _answer(self, text: str) -> None:
        try:
            with stoppable(self.job.interrupt), self.job.progress.running():
                self.run_script(text.splitlines(keepends=True))
        except Stopped as stop:
            if stop.number != signal.SIGINT:
                raise
            self._say("\nInterrupted.")
        except _FAULTS as error:
            print(f"Error: {self.job.explain(error)}", file=sys.stderr, flush=True)
        self.known.refresh()

    def _converse(self) -> None:
        from sqlepi.cli.shell.prompt import make_prompt  # Slow to load, and a script has no need of it.

        prompt = make_prompt(self.known, self.commands)
        place = self.job.flags.db or "a database in memory"
        self._say(f"sqlepi {__version__} on DuckDB {duckdb.__version__}, with {place}. Type .help for help.")
        # Between statements, a Ctrl-C that comes just too late for its query must not end the shell.
        signal.signal(signal.SIGINT, lambda *_: None)
        while True:
            try:
                text = prompt.prompt()
            except KeyboardInterrupt:
                continue
            self._answer(text)

    def _note_rollback(self) -> None:
        try:
            self.job.con.execute("BEGIN; ROLLBACK")
        except duckdb.Error:
            self.job.remark("The open transaction was rolled back, so its changes are not saved.")

    def run(self) -> None:
        with suppress(EOFError):
            if self.interactive:
                self._converse()
            else:
                self.run_script(sys.stdin)
        self._note_rollback()
