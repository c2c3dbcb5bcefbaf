"""Run an estimator's macro on the flags of its command."""

from __future__ import annotations

from sqlepi.cli import values
from sqlepi.cli.flags.estimators import COLUMNS, ESTIMATORS, LISTS, RATE_COLUMNS
from sqlepi.cli.job import Job
from sqlepi.cli.published_rates import open_rates_for_cells
from sqlepi.macros import literal


def estimate(job: Job) -> None:
    estimator = ESTIMATORS[job.flags.command]
    macro = estimator.macro or "epi_" + job.flags.command.replace("-", "_")
    job.use_only(macro)
    table = job.open(job.flags.table)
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
