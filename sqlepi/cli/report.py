"""A command's --report."""

from __future__ import annotations

import shlex
import warnings
from typing import Any

import duckdb

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.measures import with_measure
from sqlepi.cli.calls import ADDED, function_call
from sqlepi.cli.job import Job
from sqlepi.cli.pictures import flagged_options
from sqlepi.engines.connection import Backend
from sqlepi.errors import SqlepiWarning
from sqlepi.reporting.figure import kinds_for
from sqlepi.reporting.page import Page
from sqlepi.reporting.provenance import checksums
from sqlepi.reporting.steps import Analysis, Step

# The flags that the flow, and the search for groups of one person, read from the first table.
_OF_THE_ROWS = {*OPERATIONS["flow"].takes("python"), "exposure", "case_exposed"}


def _quoted(word: str) -> str:
    """Double quotes where they will do, since SQL is full of single ones."""
    return f'"{word}"' if "'" in word and not set(word) & set('"$`\\!') else shlex.quote(word)


def _steps(job: Job, cells: str | None) -> list[Step]:
    given = dict(vars(job.flags))
    if job.fitted and job.operation.name not in ("joinpoint", "age_period_cohort"):
        rows = None
    else:
        own = job.operation.takes("python").items()
        wanted = {name: each for name, each in own if (name in _OF_THE_ROWS or each.kind == "count") and not each.of}
        rows, columns = function_call(job, wanted)
        given |= columns
    if job.fitted:
        (model, fit), (method, table) = job.fitted
        return [Step(model, given, rows, fit), Step(method, {}, result=table)]
    return [Step(job.operation, given, rows, cells and Backend.from_connection(job.con).table(cells))]


def _analysis(job: Job, result: duckdb.DuckDBPyRelation, cells: str | None) -> Analysis:
    if job.fitted:
        table = job.fitted[-1][1]
        table = table.loc[:, ~table.columns.str.startswith(ADDED)]
    else:
        table = with_measure(result.df(), job.measure)
    inputs = [pair for source in job.inputs.values() for pair in checksums(source)]
    read = (
        job.con.execute(f"SELECT count(*) FROM {next(iter(job.inputs))}").fetchall()[0][0] if job.flags.where else None
    )
    return Analysis(
        _steps(job, cells), table, [" ".join(map(_quoted, ["sqlepi", *job.words]))], inputs, job.notes, read
    )


def page_of(job: Job, result: duckdb.DuckDBPyRelation, cells: str | None) -> Page:
    """The report has the figure of --plot, if that can be drawn from the table alone."""
    flags = job.flags
    # The command has said all that counting the flow would warn of.
    with warnings.catch_warnings(action="ignore", category=SqlepiWarning):
        analysis = _analysis(job, result, cells)
        kinds, options = kinds_for(analysis, suppresses=bool(flags.suppress)), dict[str, Any]()
        kind = flags.plot_kind or next(iter(job.operation.plots.split() if flags.plot else kinds), None)
        if flags.plot and (kind not in kinds or (cells and kind in ("heat-map", "rates"))):
            job.remark(f"A report's figure is drawn from its table alone, so it is not the {kind} plot of --plot.")
            kind = None
        elif kind:
            options = flagged_options(job, kind)
        page = Page(analysis, flags.report_title, flags.suppress, kind if flags.plot_kind else None, options)
    if flags.suppress and "suppress" not in job.operation.takes("command"):
        job.remark("--suppress applies to the report, and not to this command's other output.")
    return page
