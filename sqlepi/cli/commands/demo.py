"""The command that shows a first result, and saves the example data."""

from __future__ import annotations

from pathlib import Path

from sqlepi.cli import results
from sqlepi.cli.job import Job
from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.scratch import exact_path
from sqlepi.library.quoting import literal
from sqlepi.studies import simulation

_QUERY = """WITH cells AS (
  FROM epi_expected('cohort', 'rates', birth := born, entry := date_in, exit := date_out, event := died,
    rate := rate, per := 1e5, rate_age := age, rate_period := year, match := ['sex'], by := ['exposed'])
)
FROM epi_sir('cells', events, expected, by := ['exposed']);"""
_OF_THE_QUERY = ("cohort.parquet", "rates.csv")


def _holds_the_examples(job: Job, folder: Path) -> bool:
    """Whether an earlier run saved them there, for as many people. Each tutorial begins by saving them."""
    listing, cohort = folder / "README.txt", folder / _OF_THE_QUERY[0]
    if not (listing.is_file() and cohort.is_file() and listing.read_bytes().startswith(cohort.name.encode())):
        return False
    sizes = f"SELECT (SELECT count(*) FROM read_parquet({exact_path(cohort)})) = (SELECT count(*) FROM cohort)"
    return bool(job.con.execute(sizes).fetchall()[0][0])


def _save(job: Job, folder: Path) -> None:
    from sqlepi.studies.examples.tables import EXAMPLES  # Slow to load.

    folder.mkdir(parents=True, exist_ok=True)
    there = [name for name in [*EXAMPLES, "README.txt"] if (folder / name).exists()]
    if _holds_the_examples(job, folder):
        job.remark(f"The example data are in {folder} already. Files that are there stay as they are.")
    elif there and there[0] in _OF_THE_QUERY:
        raise SqlepiError(f"{folder / there[0]} exists already. Choose another folder.")
    elif there:
        job.remark(f"{folder} has its own {', '.join(there)}, which stay as they are.")
    saved = {name: each for name, each in EXAMPLES.items() if name not in there}
    for name, each in saved.items():
        if name not in _OF_THE_QUERY:
            job.con.register(Path(name).stem, each.table())
        options = f"(DELIMITER {literal(each.delimiter)})" * name.endswith(".csv")
        job.con.execute(f"COPY {Path(name).stem} TO {literal(job.stage(folder / name))} {options}")
    if saved:
        job.remark(f"Saved {count_of(len(saved), 'file')} of example data in {folder}. Its README.txt describes them.")
    if "README.txt" not in there:
        job.stage(folder / "README.txt").write_text("".join(f"{n}\n  {each.about}\n" for n, each in saved.items()))


def demo(job: Job) -> None:
    people = simulation.USUAL_PEOPLE if job.flags.people is None else job.flags.people
    job.con.execute(f"CREATE VIEW cohort AS {simulation.cohort_query(people)}")
    job.con.execute(f"CREATE VIEW rates AS {simulation.RATES_QUERY}")
    shown = _QUERY
    if job.flags.save:
        _save(job, folder := Path(job.flags.save))
        paths = ", ".join(literal((folder / name).as_posix()) for name in _OF_THE_QUERY)
        shown = _QUERY.replace("'cohort', 'rates', ", f"{paths},\n    ")
    truth = f"The true SIR is {simulation.TRUE_SIR} in the exposed and 1 in the others."
    job.note(f"A simulated cohort of {people:,} people. {truth}\n\n{shown}\n")
    results.show(job, _QUERY)
