"""A command's --plot."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb

import sqlepi
from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.measures import Measure, with_measure
from sqlepi.cli.calls import function_call
from sqlepi.cli.inputs import items
from sqlepi.cli.job import Job
from sqlepi.cli.parser import plot_options
from sqlepi.errors import SqlepiError
from sqlepi.plots import frames
from sqlepi.plots.canvas import save
from sqlepi.plots.kinds import plot_as, suited_kind
from sqlepi.plots.lexis import is_small

_BANDS = ("by", "age_breaks", "period_breaks")


def plot_table(kind: str, result: duckdb.DuckDBPyRelation, measure: Measure | None = None, **options: Any) -> Any:
    frame = frames.as_frame(result.limit(frames.MOST_ROWS + 1).to_arrow_table().to_pandas(), "a picture")
    return plot_as(kind, with_measure(frame, measure), **options)


def _of_fit(job: Job, kind: str, fit: Any, options: dict[str, Any]) -> Any:
    terms, asked = options.pop("terms"), options.pop("asked")
    if kind == "survival":
        if not job.flags.predict:
            raise SqlepiError("a model's curves are for given covariates. Name a file of those with --predict.")
        return sqlepi.plot_survival(asked, **options)
    if kind == "forest":
        return sqlepi.plot_forest(terms, **options)
    if kind == "curve":
        options |= {} if job.flags.level is None else {"level": job.flags.level}
    return plot_as(kind, fit, **options)


def _of_cells(job: Job, kind: str, result: duckdb.DuckDBPyRelation, cells: str | None, options: dict[str, Any]) -> Any:
    """`cells` names the table behind the result, if that has no age and period of its own."""
    flags = job.flags
    if flags.command != "query":
        shared = {name: each for name, each in OPERATIONS["person_time"].takes("python").items() if name in _BANDS}
        given = function_call(job, shared)[1]
        options["by"] = [name for name in given.pop("by", []) if name.lower() not in ("age", "period")]
        options |= {name: list(map(sqlepi.year, listed)) for name, listed in given.items()}
    if flags.per:
        options.setdefault("per", flags.per)
    if cells:
        return plot_table(kind, job.con.sql(f"FROM {cells}"), suppress=flags.suppress, **options)
    return plot_table(kind, result, job.measure, **options)


def _lexis(job: Job, result: duckdb.DuckDBPyRelation, options: dict[str, Any]) -> Any:
    flags = job.flags
    if flags.birth is None:
        raise SqlepiError("a Lexis diagram needs --birth.")
    table, study = function_call(job, job.operation.takes("python"))
    if flags.command == "person-time" and flags.age_breaks and flags.period_breaks and not is_small(table):
        return _of_cells(job, "heat-map", result, None, options)
    # A third scale would cut each life line.
    study.pop("since_breaks", None)
    return sqlepi.plot_lexis(table, **study, **options)


def _figure(job: Job, kind: str, subject: Any, cells: str | None, options: dict[str, Any]) -> Any:
    if not isinstance(subject, duckdb.DuckDBPyRelation):
        return _of_fit(job, kind, subject, options)
    if kind == "lexis":
        return _lexis(job, subject, options)
    if kind in ("heat-map", "rates"):
        return _of_cells(job, kind, subject, cells, options)
    if kind == "survival" and job.flags.entry is not None and "censored" in subject.columns:
        options["cohort"], columns = function_call(job, OPERATIONS["plot_survival"].takes("python", "value"))
        options |= columns
    figure = plot_table(kind, subject, job.measure, **options)
    if job.flags.every not in (None, "day"):
        # A part of a month looks like a fall in deaths.
        figure.legends[0].set_title(f"The first and last {job.flags.every}s may be partial.", {"size": 7.5})
    return figure


def write_figure(job: Job, make: Callable[[], Any], path: Path) -> None:
    """The command reports left-out records itself, so of the warnings only that of a missing letter is passed on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        save(make(), path)
    if any("missing from font" in str(warning.message) for warning in caught):
        job.note("The picture's font lacks some letters of the labels. Use .svg, or set font.family in matplotlibrc.")


def flagged_options(job: Job, kind: str) -> dict[str, Any]:
    """The --plot-NAME flags, as the arguments of a plot."""
    options, known = {}, plot_options(kind)
    for flag, value in vars(job.flags).items():
        if flag.startswith("plot_") and flag != "plot_kind" and value is not None:
            if (name := flag.removeprefix("plot_")) not in known:
                raise SqlepiError(f"--{flag.replace('_', '-')} does not apply to --plot-kind {kind}.")
            options[name] = items(value) if known[name].kind == "names" else value
    return options


def draw(job: Job, subject: Any, cells: str | None, path: Path, **options: Any) -> None:
    """`subject` is the command's result, or a fit, which comes with its table of `terms` and the one `asked` for."""
    flags = job.flags
    kind = flags.plot_kind or (
        suited_kind(subject.columns) if flags.command == "query" else job.operation.plots.split()[0]
    )
    options |= flagged_options(job, kind)
    write_figure(job, lambda: _figure(job, kind, subject, cells, options), path)
