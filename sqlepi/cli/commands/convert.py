"""The commands that save a file in another form."""

from __future__ import annotations

import re
from pathlib import Path

from sqlepi.cli import results
from sqlepi.cli.job import Job
from sqlepi.cli.published_rates import tidy_rates
from sqlepi.errors import SqlepiError
from sqlepi.library.quoting import literal, quote_name
from sqlepi.library.sources import is_read_from, split_source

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
    job.use_only()
    flags = job.flags
    if flags.output is None:
        raise SqlepiError("name the file to write, as in: sqlepi convert cohort.csv cohort.parquet")
    table = job.open(flags.file)
    if not (match := _DATABASE.fullmatch(flags.output)):
        return results.show(job, f"FROM {table}")
    job.show_sql(f"FROM {table}")
    database, (path, inner) = Path(match[1]), split_source(flags.file)
    if any(is_read_from(database, source) for source in (flags.file, flags.db) if source):
        raise SqlepiError(f"{database} is also an input. Choose another name.")
    name = match[2] or inner or re.sub(r"[*?\[\]]", "", path.name.partition(".")[0]) or path.resolve().parent.name
    _store(job, table, database if database.exists() else job.stage(database), name)


def rates(job: Job) -> None:
    results.show(job, f"FROM {tidy_rates(job, job.open(job.flags.file))}")
