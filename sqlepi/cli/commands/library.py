"""The commands that run SQL, print the macros and show the demo."""

from __future__ import annotations

from pathlib import Path

import duckdb

from sqlepi import macros, simulation
from sqlepi.cli.job import Job
from sqlepi.cli.output import show, whole_file
from sqlepi.errors import SqlepiError
from sqlepi.macros import literal, quote_name
from sqlepi.models.udf import register_functions


def _ends_in_select(con: duckdb.DuckDBPyConnection, sql: str) -> bool:
    return bool(con.extract_statements(sql)[-1].type == duckdb.StatementType.SELECT)


def query(job: Job) -> None:
    flags = job.flags
    register_functions(job.con)
    for table in flags.table:
        name, _, source = table.partition("=")
        if not name or not source:
            raise SqlepiError(f"--table takes NAME=FILE, not {table}.")
        job.con.execute(f"CREATE TEMP VIEW {quote_name(name)} AS FROM {job.open(source)}")
    result: duckdb.DuckDBPyRelation | None = job.con.sql(flags.sql)
    # DuckDB 2.0 answers CREATE and its like with a row count, where 1.5 gives nothing.
    if result is not None and (result.columns != ["Count"] or _ends_in_select(job.con, flags.sql)):
        show(job.con, result, flags.format, flags.output)


def print_macros(job: Job) -> None:
    flags = job.flags
    # One transaction, so that a failed upgrade leaves the earlier macros whole.
    script = macros.script(temp=flags.temp)
    print(script if flags.temp else f"BEGIN;\n{script}\nCOMMIT;", flush=True)


def demo(job: Job) -> None:
    flags = job.flags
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
