"""The commands that run SQL, open the shell, print the macros and show the demo."""

from __future__ import annotations

from pathlib import Path

from sqlepi.cli import checks, results, statements
from sqlepi.cli.job import Job
from sqlepi.cli.quoted_paths import with_files_opened
from sqlepi.errors import SqlepiError
from sqlepi.library import macros
from sqlepi.library.functions import register_functions
from sqlepi.library.quoting import literal, quote_name
from sqlepi.studies import register, simulation

_DEMO_FILES = ("cohort.parquet", "rates.csv", "cancers.parquet", "population.csv")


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


def demo(job: Job) -> None:
    flags, con = job.flags, job.con
    people = job.operation.takes("command")["people"].default if flags.people is None else flags.people
    con.execute(f"CREATE VIEW cohort AS {simulation.cohort_query(people)}")
    con.execute(f"CREATE VIEW rates AS {simulation.RATES_QUERY}")
    if flags.save:
        Path(flags.save).mkdir(parents=True, exist_ok=True)
        con.execute(f"CREATE VIEW cancers AS {register.register_query()}")
        con.execute(f"CREATE VIEW population AS {register.population_query()}")
        for name in _DEMO_FILES:
            if Path(flags.save, name).exists():
                raise SqlepiError(f"{Path(flags.save, name)} exists already. Choose another folder.")
        for name in _DEMO_FILES:
            path = job.stage(Path(flags.save, name))
            con.execute(f"COPY {path.stem} TO {literal(path)}")
    query = """WITH cells AS (
  FROM epi_expected(cohort, rates, birth := born, entry := date_in, exit := date_out, event := died,
    rate := rate, per := 1e5, rate_age := age, rate_period := year, match := ['sex'], by := ['exposed'])
)
FROM epi_sir(cells, events, expected, by := ['exposed']);"""
    truth = f"The true SIR is {simulation.TRUE_SIR} in the exposed and 1 in the others."
    job.note(f"A simulated cohort of {people:,} people. {truth}\n\n{query}\n")
    results.show(job, query)
