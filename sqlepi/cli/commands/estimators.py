"""Run an estimator's macro on the flags of its command."""

from __future__ import annotations

from sqlepi.cli import checks, values
from sqlepi.cli.flags.estimators import COLUMNS, COUNTS, ESTIMATORS, LISTS, RATE_COLUMNS, Estimator
from sqlepi.cli.job import Job
from sqlepi.cli.published_rates import open_rates_for_cells
from sqlepi.library.quoting import literal


def _counted_once(job: Job, table: str, estimator: Estimator) -> str:
    """A total may stay if it has a row of its own in the result."""
    flags, con = job.flags, job.con
    counts = [name for name in estimator.required.split() if name in COUNTS]
    for check in (checks.note_if_never, checks.note_if_repeated, checks.note_if_in_pieces):
        check(job, table, counts[0] if counts else "event")
    apart = values.listed_names(con, table, flags.by)
    if getattr(flags, "count", None):
        counts = ["count"]
    if "reference" in estimator.arguments or (counts == ["count"] and getattr(flags, "exposure", None)):
        apart += values.listed_names(con, table, flags.exposure)[:1]
    return checks.without_totals(job, table, counts, apart)


def estimate(job: Job) -> None:
    estimator = ESTIMATORS[job.flags.command]
    macro = estimator.macro or "epi_" + job.flags.command.replace("-", "_")
    job.use_only(macro)
    table = _counted_once(job, job.open(job.flags.table), estimator)
    rates = open_rates_for_cells(job, table, job.open(job.flags.rates)) if "rates" in estimator.arguments else None

    def render(flag: str, value: str) -> str:
        name = flag.replace("-", "_")
        if name in COLUMNS:
            return values.expression(job.con, table, flag, value)
        if rates and name in RATE_COLUMNS:
            return values.expression(job.con, rates, flag, value)
        if name in LISTS:
            return values.names(job.con, table, value)
        return values.breaks(flag, value) if name == "age_breaks" else literal(value)

    arguments = job.arguments(render, *(name for name in estimator.arguments if name != "rates"))
    job.show(f"FROM {macro}({table}{f', {rates}' if rates else ''}{arguments})", small=True)
