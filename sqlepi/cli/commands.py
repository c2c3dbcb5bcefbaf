"""What each command does. They call the macros, so they start without loading Ibis."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import duckdb

from sqlepi import macros, simulation
from sqlepi.cli import values
from sqlepi.cli.estimator_commands import run_estimator
from sqlepi.cli.estimator_flags import ESTIMATORS
from sqlepi.cli.output import show, whole_file
from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.reader import open_table, split_source
from sqlepi.macros import literal, quote_name

_UNCOVERED = {"drop": "left out", "nearest": "given the nearest rate", "zero": "given a rate of 0"}


class _Job:
    """One run of a command: its connection, and its flags as arguments of a macro."""

    def __init__(self, flags: Namespace, *, writes: bool = False) -> None:
        self.flags = flags
        if flags.db is not None:
            self._refuse_overwriting(Path(flags.db))
            if not Path(flags.db).is_file() and not writes:
                raise SqlepiError(f"there is no file {flags.db}.")
        locked = flags.db is not None and (not writes or (Path(flags.db).exists() and not os.access(flags.db, os.W_OK)))
        self.con = macros.open_database(flags.db, read_only=locked)
        self.con.execute("SET enable_progress_bar = false")

    def __del__(self) -> None:
        # A relation can outlive the job, and would keep the database locked.
        if hasattr(self, "con"):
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
        return open_table(self.con, source, self.flags.date_order)

    def arguments(self, render: Callable[[str, str], str], *names: str) -> str:
        given = {name: getattr(self.flags, name) for name in names if getattr(self.flags, name) is not None}
        return "".join(f", {name} := {render(name.replace('_', '-'), value)}" for name, value in given.items())

    def columns(self, table: str, *names: str) -> str:
        return self.arguments(lambda flag, text: values.expression(self.con, table, flag, text), *names)

    def settings(self, *names: str) -> str:
        return self.arguments(lambda _, value: literal(value), *names)

    def times(self, cohort: str) -> str:
        return self.columns(cohort, "birth", "entry", "exit", "event")

    def show(self, query: str) -> None:
        show(self.con, self.con.sql(query), self.flags.format, self.flags.output)

    def note(self, text: str) -> None:
        """Under a table on the terminal, and on standard error where it would spoil data."""
        under_table = self.flags.output is None and self.flags.format in (None, "table")
        print(text, file=sys.stdout if under_table else sys.stderr)

    def count_invalid(self, cohort: str) -> int:
        return int(self.con.execute(f"SELECT count(*) FROM epi_check({cohort}{self.times(cohort)})").fetchall()[0][0])

    def note_dropped(self, cohort: str) -> None:
        if self.flags.invalid == "drop" and (dropped := self.count_invalid(cohort)):
            self.note(f"Left out {count_of(dropped, 'invalid record')}; `sqlepi check` lists them.")


def _sir(flags: Namespace) -> None:
    job = _Job(flags)
    cohort, rates = job.open(flags.cohort), job.open(flags.rates)
    by = values.names(job.con, cohort, flags.by)
    job.con.execute(
        f"CREATE TEMP TABLE _epi_command_cells AS FROM epi_expected({cohort}, {rates}{job.times(cohort)}"
        f"{job.columns(rates, 'rate', 'rate_age', 'rate_period')}"
        f"{job.settings('per', 'max_age', 'uncovered', 'invalid')}"
        f", by := {by}, match := {values.names(job.con, cohort, flags.match)})"
    )
    macro, time_at_risk = ("epi_sir_excess", f", person_time{job.settings('per')}") if flags.excess else ("epi_sir", "")
    settings = job.settings("level", "method", "suppress")
    job.show(f"FROM {macro}(_epi_command_cells, events, expected{time_at_risk}, by := {by}{settings})")
    [(time, events, implausible)] = job.con.execute(
        "SELECT sum(uncovered_time), sum(uncovered_events), sum(expected) > sum(person_time) FROM _epi_command_cells"
    ).fetchall()
    if implausible and flags.per is None:
        job.note("More than one event is expected per person-year. If the rates are per 100,000, add --per 1e5.")
    if time or events:
        fate = _UNCOVERED[flags.uncovered]
        lost = (
            f"fewer than {flags.suppress} events" if 0 < events < (flags.suppress or 0) else count_of(events, "event")
        )
        job.note(f"No rate for {time:.2f} person-years and {lost}: {fate}.")
    job.note_dropped(cohort)


def _follow_up(flags: Namespace) -> None:
    job = _Job(flags)
    cohort = job.open(flags.cohort)
    arguments = (
        job.times(cohort) + job.arguments(values.breaks, "age_breaks", "period_breaks") + job.settings("invalid")
    )
    if flags.command == "split":
        job.show(f"FROM epi_split({cohort}{arguments})")
    else:
        job.show(f"FROM epi_person_time({cohort}{arguments}, by := {values.names(job.con, cohort, flags.by)})")
    job.note_dropped(cohort)


def _check(flags: Namespace) -> int:
    job = _Job(flags)
    cohort = job.open(flags.cohort)
    job.show(f"FROM epi_check({cohort}{job.times(cohort)})")
    invalid = job.count_invalid(cohort)
    job.note(f"{count_of(invalid, 'invalid record')}.")
    return 1 if invalid else 0


def _ends_in_select(con: duckdb.DuckDBPyConnection, sql: str) -> bool:
    return bool(con.extract_statements(sql)[-1].type == duckdb.StatementType.SELECT)


def _query(flags: Namespace) -> None:
    job = _Job(flags, writes=True)
    for table in flags.table:
        name, _, source = table.partition("=")
        if not name or not source:
            raise SqlepiError(f"--table takes NAME=FILE, not {table}.")
        job.con.execute(f"CREATE TEMP VIEW {quote_name(name)} AS FROM {job.open(source)}")
    result: duckdb.DuckDBPyRelation | None = job.con.sql(flags.sql)
    # DuckDB 2.0 answers CREATE and its like with a row count, where 1.5 gives nothing.
    if result is not None and (result.columns != ["Count"] or _ends_in_select(job.con, flags.sql)):
        show(job.con, result, flags.format, flags.output)


def _macros(flags: Namespace) -> None:
    # One transaction, so that a failed upgrade leaves the earlier macros whole.
    script = macros.script(temp=flags.temp)
    print(script if flags.temp else f"BEGIN;\n{script}\nCOMMIT;", flush=True)


def _demo(flags: Namespace) -> None:
    con = macros.open_database()
    con.execute("SET enable_progress_bar = false")
    con.execute(f"CREATE VIEW cohort AS {simulation.cohort_query(flags.people)}")
    con.execute(f"CREATE VIEW rates AS {simulation.RATES_QUERY}")
    if flags.save:
        Path(flags.save).mkdir(parents=True, exist_ok=True)
        for name in ("cohort.parquet", "rates.csv"):
            if Path(flags.save, name).exists():
                raise SqlepiError(f"{Path(flags.save, name)} exists already. Choose another folder.")
        for name in ("cohort.parquet", "rates.csv"):
            with whole_file(Path(flags.save, name)) as path:
                con.execute(f"COPY {path.stem} TO {literal(path)}")
    query = """WITH cells AS (
  FROM epi_expected(cohort, rates, birth := born, entry := date_in, exit := date_out, event := died,
    rate := rate, per := 1e5, rate_age := age, rate_period := year, match := ['sex'], by := ['exposed'])
)
FROM epi_sir(cells, events, expected, by := ['exposed']);"""
    truth = f"The true SIR is {simulation.TRUE_SIR} in the exposed and 1 in the others."
    print(f"A simulated cohort of {flags.people:,} people. {truth}\n\n{query}\n")
    show(con, con.sql(query), "table", None)


COMMANDS: dict[str, Callable[[Namespace], int | None]] = {
    "sir": _sir,
    "person-time": _follow_up,
    "split": _follow_up,
    "check": _check,
    "query": _query,
    "macros": _macros,
    "demo": _demo,
    **dict.fromkeys(ESTIMATORS, lambda flags: run_estimator(_Job(flags))),
}
