"""A command's --plot."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb

import sqlepi
from sqlepi.cli import values
from sqlepi.cli.flags.plots import KINDS, OPTIONS
from sqlepi.cli.job import Job
from sqlepi.engines.connection import Backend
from sqlepi.errors import SqlepiError
from sqlepi.plots import frames
from sqlepi.plots.canvas import save
from sqlepi.plots.lexis import is_small
from sqlepi.plots.measures import measure_of_terms, per_text

_SCALES = ("age", "period", "since")
_STUDY = ("invalid", "dates", "first_date", "last_date", "youngest_age", "oldest_age")


def suited_kind(columns: list[str]) -> str:
    for kind, needed in {
        "survival": {"time", "at_risk", "estimate"},
        "excess": {"cumulative_excess"},
        "forest": {"estimate", "conf_low", "conf_high"},
        "heat-map": {"age", "period"},
        "funnel": {"observed", "expected"},
        "rates": {"events", "person_time"},
    }.items():
        if needed <= set(columns):
            return kind
    raise SqlepiError(f"no picture suits a result with the columns {', '.join(columns)}. See `sqlepi query --help`.")


def _frame(result: duckdb.DuckDBPyRelation) -> Any:
    return frames.as_frame(result.limit(frames.MOST_ROWS + 1).to_arrow_table().to_pandas(), "a picture")


def plot_table(kind: str, result: duckdb.DuckDBPyRelation, **options: Any) -> Any:
    frame = _frame(result)
    if kind in ("heat-map", "rates"):
        options.setdefault("by", [name for name in frames.label_columns(frame) if name not in _SCALES])
    return getattr(sqlepi, f"plot_{kind.replace('-', '_')}")(frame, **options)


def _records(job: Job, *names: str) -> tuple[Any, dict[str, Any]]:
    """The command's first input as an Ibis table, with a column for each of the named flags."""
    source, given = job.first_table, [name for name in names if getattr(job.flags, name) is not None]
    added = [
        f"{values.expression(job.con, source, name, getattr(job.flags, name))} AS plotted_{name}" for name in given
    ]
    job.con.execute(f"CREATE TEMP VIEW _epi_plotted_rows AS SELECT {', '.join(['*', *added])} FROM {source}")
    return Backend.from_connection(job.con).table("_epi_plotted_rows"), {name: f"plotted_{name}" for name in given}


def _groups(job: Job) -> list[str]:
    return values.listed_names(job.con, job.first_table, job.flags.by)


def _breaks(job: Job) -> dict[str, Any]:
    """Dates among them stay text."""
    texts = {name: text for name in ("age_breaks", "period_breaks") if (text := getattr(job.flags, name, None))}
    lists = {name: values.period_breaks(name.replace("_", "-"), text) for name, text in texts.items()}
    return {name: job.con.execute(f"SELECT {sql}").fetchall()[0][0] for name, sql in lists.items()}


def _lexis(job: Job, result: duckdb.DuckDBPyRelation, options: dict[str, Any]) -> Any:
    flags = job.flags
    if flags.birth is None:
        raise SqlepiError("a Lexis diagram needs --birth.")
    table, study = _records(job, "birth", "entry", "exit", "event", "origin")
    if flags.command == "person-time" and flags.age_breaks and flags.period_breaks and not is_small(table):
        return _figure(job, "heat-map", result, None, options)
    study |= {name: value for name in _STUDY if (value := getattr(flags, name)) is not None}
    return sqlepi.plot_lexis(table, **study, **_breaks(job), by=_groups(job), **options)


def _figure(job: Job, kind: str, subject: Any, cells: str | None, options: dict[str, Any]) -> Any:
    flags = job.flags
    if not isinstance(subject, duckdb.DuckDBPyRelation):
        terms = options.pop("terms")
        if kind == "forest":
            measure = measure_of_terms(subject)
            named = {} if (terms.term == "(Intercept)").all() else {"label": measure.name}
            return sqlepi.plot_forest(terms, ratio=measure.is_ratio, **named | options)
        if kind == "curve":
            options |= {"by": [name.strip() for name in options["by"].split(",")]} if "by" in options else {}
            options |= {} if flags.level is None else {"level": flags.level}
        return getattr(sqlepi, f"plot_{kind}")(subject, **options)
    if kind == "lexis":
        return _lexis(job, subject, options)
    if kind in ("heat-map", "rates"):
        options |= {name: list(map(sqlepi.year, listed)) for name, listed in _breaks(job).items()}
        if flags.command != "query":
            options["by"] = [name for name in _groups(job) if name.lower() not in ("age", "period")]
        if cells:
            subject, options["suppress"] = job.con.sql(f"FROM {cells}"), flags.suppress
        if getattr(flags, "per", None):
            options.setdefault("per", flags.per)
    if kind == "survival" and getattr(flags, "entry", None) is not None:
        table, columns = _records(job, "entry", "origin", "count")
        options |= {"cohort": table, **columns}
    if kind == "forest" and "label" not in options and (label := _forest_label(job)):
        options["label"] = label
    figure = plot_table(kind, subject, **options)
    if getattr(flags, "every", None) not in (None, "day"):
        # A part of a month looks like a fall in deaths.
        figure.legends[0].set_title(f"The first and last {flags.every}s may be partial.", {"size": 7.5})
    return figure


def _forest_label(job: Job) -> str | None:
    """What the flags know and the result does not say."""
    if job.flags.command == "direct-rate":
        return f"Age-standardised rate {per_text(job.flags.per or 1)}"
    return "Median survival time" if job.flags.command == "median-survival" else None


def write_figure(job: Job, make: Callable[[], Any], path: Path) -> None:
    """The command reports left-out records itself, so of the warnings only that of a missing letter is passed on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        save(make(), path)
    if any("missing from font" in str(warning.message) for warning in caught):
        job.note("The picture's font lacks some letters of the labels. Use .svg, or set font.family in matplotlibrc.")


def draw(job: Job, subject: Any, cells: str | None, path: Path, **options: Any) -> None:
    """`subject` is the command's result, or a fit, which comes with its table of `terms`."""
    command = job.flags.command
    kind = job.flags.plot_kind or (suited_kind(subject.columns) if command == "query" else KINDS[command][0])
    for name, (_, _, kinds) in OPTIONS.items():
        if (value := getattr(job.flags, f"plot_{name}", None)) is not None:
            if kind not in kinds:
                raise SqlepiError(f"--plot-{name.replace('_', '-')} does not apply to --plot-kind {kind}.")
            options[name] = value
    write_figure(job, lambda: _figure(job, kind, subject, cells, options), path)
