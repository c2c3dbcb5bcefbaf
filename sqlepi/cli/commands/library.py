"""The commands that run SQL, open the shell and print the macros."""

from __future__ import annotations

from sqlepi.cli import checks, results, statements
from sqlepi.cli.job import Job
from sqlepi.cli.quoted_paths import with_files_opened
from sqlepi.errors import SqlepiError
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


def print_macros(job: Job) -> None:
    flags = job.flags
    # One transaction, so that a failed upgrade leaves the earlier macros whole.
    script = macros.script(temp=bool(flags.temp))
    print(script if flags.temp else f"BEGIN;\n{script}\nCOMMIT;", flush=True)
