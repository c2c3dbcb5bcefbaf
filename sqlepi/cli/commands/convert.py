"""The commands that save a file in another form."""

from __future__ import annotations

import re
from pathlib import Path

from sqlepi.cli.job import Job
from sqlepi.cli.published_rates import tidy_rates
from sqlepi.errors import SqlepiError
from sqlepi.files.sources import split_source
from sqlepi.macros import literal, quote_name
from sqlepi.output.whole_file import whole_file

_DATABASE = re.compile(r"(.+\.(?:duckdb|ddb|db))(?::(.+))?", re.IGNORECASE)


def _store(job: Job, table: str, database: Path, name: str) -> None:
    job.con.execute(f"ATTACH {literal(database)} AS _epi_target")
    try:
        found = job.con.sql(
            "FROM information_schema.tables WHERE table_catalog = '_epi_target' AND table_schema = 'main'"
            f" AND lower(table_name) = lower({literal(name)})"
        ).fetchall()
        if found and not job.flags.replace:
            raise SqlepiError(f"{database} has a table {name} already. Name another after a colon, or add --replace.")
        job.con.execute(f"CREATE OR REPLACE TABLE _epi_target.main.{quote_name(name)} AS FROM {table}")
    finally:
        job.con.execute("DETACH _epi_target")


def convert(job: Job) -> None:
    flags = job.flags
    if (flags.target is None) == (flags.output is None):
        raise SqlepiError("name one place to write to, as in: sqlepi convert cohort.csv cohort.parquet")
    flags.output = flags.output or flags.target
    if not (match := _DATABASE.fullmatch(flags.output)):
        return job.show(f"FROM {job.open(flags.table)}")
    flags.output, database = match[1], Path(match[1])
    table = job.open(flags.table)
    path, inner = split_source(flags.table)
    name = match[2] or inner or re.sub(r"[*?\[\]]", "", path.name.partition(".")[0]) or path.resolve().parent.name
    if database.exists():
        return _store(job, table, database, name)
    with whole_file(database) as scratch:
        _store(job, table, scratch, name)


def rates(job: Job) -> None:
    job.show(f"FROM {tidy_rates(job, job.open(job.flags.table))}")
