"""The commands that run SQL, open the shell and print the macros."""

from __future__ import annotations

from pathlib import Path

from sqlepi.cli import checks, results, statements
from sqlepi.cli.job import Job
from sqlepi.cli.quoted_paths import with_files_opened
from sqlepi.errors import SqlepiError, count_of
from sqlepi.library import macros
from sqlepi.library.functions import register_functions
from sqlepi.library.quoting import quote_name


def _name_tables(job: Job) -> None:
    register_functions(job.con)
    for table in job.flags.table or ():
        name, _, source = table.partition("=")
        if not name or not source:
            raise SqlepiError(f"--table takes NAME=FILE, not {table}.")
        job.con.execute(f"CREATE TEMP VIEW {quote_name(name)} AS FROM {job.open(source)}")
        checks.note_totals(job, quote_name(name))


def query(job: Job) -> None:
    sql, db = job.flags.sql, job.flags.db
    for name in statements.possible_files(sql):
        job.refuse_overwriting(name)
    _name_tables(job)
    sql = with_files_opened(job, sql)
    job.show_sql(sql, f"Open the shell on {db!r}." if db else "")
    # All or nothing: closing the connection rolls back what an error or an interrupt has cut short.
    guarded = db is not None and statements.fits_one_transaction(job.con, sql)
    if guarded:
        job.con.begin()
    if (result := job.run_typed(sql)) is not None:
        results.show_relation(job, result)
    elif job.flags.plot or job.flags.output:
        raise SqlepiError(f"--{'plot' if job.flags.plot else 'output'} needs a last statement that gives rows.")
    if guarded:
        job.con.commit()


def shell(job: Job) -> None:
    from sqlepi.cli.shell.session import Shell

    _name_tables(job)
    Shell(job).run()


def _remove_macros(job: Job, file: str) -> None:
    if not Path(file).is_file():
        raise SqlepiError(f"there is no file {file}.")
    with macros.open_database(file, needed_by="epi_removal()", spill=job.scratch) as con:
        drops = [statement for (statement,) in con.execute("FROM epi_removal()").fetchall()]
        con.execute("\n".join(["BEGIN;", *drops, "COMMIT;"]))
    job.note(f"Removed {count_of(len(drops), 'macro')}. Views that call them work again after .read sqlepi.sql.")


def print_macros(job: Job) -> None:
    if job.flags.remove is not None:
        _remove_macros(job, job.flags.remove)
    elif job.flags.temp:
        print(macros.script(temp=True), end="", flush=True)
    else:
        print(macros.upgrade_script(), flush=True)
