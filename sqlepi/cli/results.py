"""A command's result, as its table and its picture."""

from __future__ import annotations

from typing import Any

import duckdb

from sqlepi.cli import output
from sqlepi.cli.job import Job


def draw(job: Job, subject: Any, cells: str | None = None, **options: Any) -> None:
    """With --plot, draw a fit or a relation, unless the command has drawn already."""
    if job.flags.plot and not job.has_drawn and not job.flags.show_sql:
        from sqlepi.cli import pictures  # Slow to load.

        pictures.draw(job, subject, cells, job.stage(job.flags.plot), **options)
        job.has_drawn = True


def show(job: Job, query: str, *, cells: str | None = None, small: bool = False) -> None:
    """Write the command's result. `cells` names the table of age and period behind it, for pictures.

    A `small` result is stored first, since each step of writing a query binds its macros again.
    """
    job.show_sql(query)
    if small:
        job.con.execute(f"CREATE OR REPLACE TEMP TABLE _epi_shown AS {query}")
        query = "FROM _epi_shown"
        note_if_empty(job, "_epi_shown")
    show_relation(job, job.con.sql(query), cells)


def note_if_empty(job: Job, table: str) -> None:
    if not job.con.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchall():
        job.remark("The result has no rows. Check that the input has some, and that the study window keeps them.")


def show_relation(job: Job, result: duckdb.DuckDBPyRelation, cells: str | None = None) -> None:
    form = output.choose_format(job.flags.format, job.flags.output)
    if job.flags.report or (job.flags.plot and not job.has_drawn and job.flags.command != "split"):
        # Computed once, for the picture, the report and the table.
        job.con.register("_epi_to_plot", result)
        job.con.execute("CREATE TEMP TABLE _epi_plotted AS FROM _epi_to_plot")
        result = job.con.sql("FROM _epi_plotted")
    draw(job, result, cells)
    if job.flags.report:
        from sqlepi.cli.report import page_of  # Slow to load.

        job.report = page_of(job, result, cells)
    if job.flags.output is None:
        job.print(result, form)
    else:
        output.write(job.con, result, form, job.stage(job.flags.output), measure=job.measure)
    is_data = form != "table" and "estimate" not in result.columns
    if is_data and not output.keeps_levels(result, form) and (ordered := output.own_orders(result)):
        job.remark(
            f"This format does not keep the order of the levels of {', '.join(ordered)}, which sets the reference "
            "level. Save as Parquet, or give --levels when the file is read."
        )
