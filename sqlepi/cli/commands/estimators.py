"""Run an estimator's macro on the flags of its command."""

from __future__ import annotations

from sqlepi.cli import checks, results, values
from sqlepi.cli.calls import given_flags, macro_call
from sqlepi.cli.job import Job
from sqlepi.cli.published_rates import open_rates_for_cells


def _counted_once(job: Job, table: str) -> str:
    """A total may stay if it has a row of its own in the result."""
    flags, operation = job.flags, job.operation
    counts = list(given_flags(job, operation.takes("sql", "count")))
    for check in (checks.note_if_never, checks.note_if_repeated, checks.note_if_in_pieces):
        check(job, table, "event" if flags.event or not counts else counts[0])
    apart = values.listed_names(job.con, table, flags.by)
    if "exposure" in operation.columns.split():
        apart += values.listed_names(job.con, table, flags.exposure)[:1]
    return checks.without_totals(job, table, counts, apart)


def estimate(job: Job) -> None:
    job.use_only(job.operation.macro)
    tables = {"t": _counted_once(job, job.open(job.flags.file))}
    if job.flags.rates is not None:
        tables["rates"] = open_rates_for_cells(job, tables["t"], job.open(job.flags.rates))
    results.show(job, f"FROM {macro_call(job, job.operation, tables)}", small=True)
