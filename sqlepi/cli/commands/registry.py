"""The commands for patients: net survival and prevalence."""

from __future__ import annotations

from sqlepi.cli import checks, results
from sqlepi.cli.calls import as_sql, macro_call
from sqlepi.cli.commands.follow_up import note_dropped, open_cohort
from sqlepi.cli.job import Job
from sqlepi.cli.published_rates import open_rates


def _show(job: Job, cohort: str, **tables: str) -> None:
    results.show(job, f"FROM {macro_call(job, job.operation, {'cohort': cohort, **tables})}", small=True)
    times = {"entry": "origin", "origin": "entry"}
    given = {new: job.operation.takes("sql")[old] for new, old in times.items() if getattr(job.flags, old)}
    note_dropped(
        job, cohort, **dict.fromkeys(times) | {name: as_sql(job, each, cohort) for name, each in given.items()}
    )


def net_survival(job: Job) -> None:
    """For the commands net-survival and crude-probability."""
    cohort = open_cohort(job, job.operation.macro)
    _show(job, cohort, rates=open_rates(job, cohort, job.open(job.flags.rates)))


def prevalence(job: Job) -> None:
    cohort = open_cohort(job, job.operation.macro)
    if job.flags.counts is None:
        _show(job, cohort)
    else:
        counted = ["population"] * (job.flags.population is not None)
        _show(job, cohort, counts=checks.without_totals(job, job.open(job.flags.counts), counted, []))
