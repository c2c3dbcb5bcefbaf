"""The model commands."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlepi
from sqlepi.cli import values
from sqlepi.cli.job import Job
from sqlepi.engines.connection import Backend
from sqlepi.errors import SqlepiError, SqlepiWarning
from sqlepi.library.names import find_name
from sqlepi.library.quoting import literal


def _given(flags: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(flags, name) for name in names if getattr(flags, name) is not None}


def _table(job: Job, *names: str) -> tuple[Any, dict[str, Any]]:
    """The file as an Ibis table, with a column for each of the named flags."""
    job.use_only()
    source, given = job.open(job.flags.table), _given(job.flags, *names)
    own = {flag: find_name(text, job.con.sql(f"FROM {source}").columns) for flag, text in given.items()}
    computed = {flag: values.expression(job.con, source, flag.replace("_", "-"), given[flag]) for flag in given}
    added = [f"{sql} AS _epi_flag_{flag}" for flag, sql in computed.items() if not own[flag]]
    job.con.execute(f"CREATE TEMP VIEW _epi_model_rows AS SELECT {', '.join(['*', *added])} FROM {source}")
    return Backend.from_connection(job.con).table("_epi_model_rows"), {
        flag: own[flag] or f"_epi_flag_{flag}" for flag in given
    }


@contextmanager
def _reporting(job: Job) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SqlepiWarning)
        yield
    for warning in caught:
        if warning.category is SqlepiWarning:
            job.note(job.in_own_words(str(warning.message)))


def _show(job: Job, result: Any) -> None:
    job.con.register("_epi_model_result", result.loc[:, ~result.columns.str.startswith("_epi_flag_")])
    job.show("FROM _epi_model_result")


def _show_fit(job: Job, fit: Any, **tidy_options: Any) -> None:
    flags, level = job.flags, _given(job.flags, "level")
    terms = fit.contrast(*flags.contrast, **level) if flags.contrast else fit.tidy(**level, **tidy_options)
    job.draw(fit, terms=terms)
    if flags.predict:
        predict = fit.predict_survival if flags.command == "cox" else fit.predict
        _show(job, predict(job.con.sql(f"FROM {job.open(flags.predict)}"), **level))
    elif flags.show == "proportional-hazards":
        _show(job, fit.proportional_hazards(**_given(flags, "transform")))
    else:
        _show(job, terms if flags.show in (None, "tidy") else getattr(fit, flags.show.replace("-", "_"))())


def _show_macro(job: Job, columns: list[str], settings: list[str]) -> None:
    """For --show-sql: the macro that gives the same table of terms."""
    flags = job.flags
    if flags.show_sql and not (flags.contrast or flags.predict) and flags.show in (None, "tidy"):
        source = job.open(flags.table)
        robust = ", robust := true" * getattr(flags, "robust", False)
        arguments = job.columns(source, *columns) + job.settings(*settings, "level") + robust
        advice = "Models need Python as well, so run this in `sqlepi shell`. The macro has a limit on rows."
        job.show_sql(f"FROM epi_{flags.command}({source}, {literal(flags.formula)}{arguments})", advice)


def glm(job: Job) -> None:
    flags = job.flags
    if flags.method and (flags.contrast or flags.predict or flags.show not in (None, "tidy")):
        raise SqlepiError("--method applies only to the table of terms.")
    _show_macro(job, ["person_time", "weights", "cluster"], ["family", "link", "max_iterations", "method"])
    with _reporting(job):
        table, columns = _table(job, "person_time", "weights", "cluster")
        fit = sqlepi.glm(table, flags.formula, **columns, **_given(flags, "family", "link", "robust", "max_iterations"))
        _show_fit(job, fit, **_given(flags, "method"))


def cox(job: Job) -> None:
    flags = job.flags
    if flags.transform and flags.show != "proportional-hazards":
        raise SqlepiError("--transform applies only to --show proportional-hazards.")
    _show_macro(job, ["weights", "cluster", "origin"], ["ties"])
    with _reporting(job):
        table, columns = _table(job, "weights", "cluster", "origin")
        fit = sqlepi.cox(table, flags.formula, **columns, **_given(flags, "ties", "robust"))
        _show_fit(job, fit)


def clogit(job: Job) -> None:
    flags = job.flags
    _show_macro(job, [], [])
    with _reporting(job):
        _show_fit(job, sqlepi.clogit(_table(job)[0], flags.formula))


def excess_deaths(job: Job) -> None:
    flags = job.flags
    with _reporting(job):
        table, options = _table(job, "date", "week", "month", "deaths", "population")
        for name, text in _given(flags, "strata", "by").items():
            options[name] = [text] if text in table.columns else [part.strip() for part in text.split(",")]
        if flags.exclude:
            options["exclude"] = [tuple(span.strip().split(":")) for span in flags.exclude.split(",")]
        options |= _given(flags, "event", "since", "until", "every", "trend", "harmonics", "errors")
        _show(job, sqlepi.excess_deaths(table, **options, **_given(flags, "draws", "seed", "method", "level")))
