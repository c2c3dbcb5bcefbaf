"""The command that shows a first result, and saves the example data."""

from __future__ import annotations

from pathlib import Path

from sqlepi.cli import results
from sqlepi.cli.job import Job
from sqlepi.errors import SqlepiError
from sqlepi.library.quoting import literal
from sqlepi.studies import simulation

_QUERY = """WITH cells AS (
  FROM epi_expected('cohort', 'rates', birth := born, entry := date_in, exit := date_out, event := died,
    rate := rate, per := 1e5, rate_age := age, rate_period := year, match := ['sex'], by := ['exposed'])
)
FROM epi_sir('cells', events, expected, by := ['exposed']);"""
_OF_THE_QUERY = ("cohort.parquet", "rates.csv")


def _save(job: Job, folder: Path) -> None:
    from sqlepi.studies.examples.tables import EXAMPLES  # Slow to load.

    folder.mkdir(parents=True, exist_ok=True)
    there = [name for name in [*EXAMPLES, "README.txt"] if (folder / name).exists()]
    if there and there[0] in _OF_THE_QUERY:
        raise SqlepiError(f"{folder / there[0]} exists already. Choose another folder.")
    if there:
        job.remark(f"{folder} has its own {', '.join(there)}, which stay as they are.")
    saved = {name: each for name, each in EXAMPLES.items() if name not in there}
    for name, each in saved.items():
        if name not in _OF_THE_QUERY:
            job.con.register(Path(name).stem, each.table())
        options = f"(DELIMITER {literal(each.delimiter)})" * name.endswith(".csv")
        job.con.execute(f"COPY {Path(name).stem} TO {literal(job.stage(folder / name))} {options}")
    if "README.txt" not in there:
        job.stage(folder / "README.txt").write_text("".join(f"{n}\n  {each.about}\n" for n, each in saved.items()))


def demo(job: Job) -> None:
    people = simulation.USUAL_PEOPLE if job.flags.people is None else job.flags.people
    job.con.execute(f"CREATE VIEW cohort AS {simulation.cohort_query(people)}")
    job.con.execute(f"CREATE VIEW rates AS {simulation.RATES_QUERY}")
    if job.flags.save:
        _save(job, Path(job.flags.save))
    truth = f"The true SIR is {simulation.TRUE_SIR} in the exposed and 1 in the others."
    job.note(f"A simulated cohort of {people:,} people. {truth}\n\n{_QUERY}\n")
    results.show(job, _QUERY)
