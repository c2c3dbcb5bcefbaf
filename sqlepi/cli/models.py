"""The model commands. They load the models only when they run."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlepi.cli import values
from sqlepi.cli.commands import _Job
from sqlepi.errors import SqlepiError, SqlepiWarning


def _given(flags: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(flags, name) for name in names if getattr(flags, name) is not None}


def _table(job: _Job, *names: str) -> tuple[Any, dict[str, Any]]:
    """The file as an Ibis table, with a column for each of the named flags."""
    from sqlepi.connection import Backend

    source, given = job.open(job.flags.table), _given(job.flags, *names)
    added = [f"{values.expression(job.con, source, n.replace('_', '-'), v)} AS _epi_flag_{n}" for n, v in given.items()]
    job.con.execute(f"CREATE TEMP VIEW _epi_model_rows AS SELECT {', '.join(['*', *added])} FROM {source}")
    return Backend.from_connection(job.con).table("_epi_model_rows"), {name: f"_epi_flag_{name}" for name in given}


@contextmanager
def _reporting(flags: Namespace) -> Iterator[_Job]:
    job = _Job(flags)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SqlepiWarning)
        yield job
    for warning in caught:
        if warning.category is SqlepiWarning:
            job.note(str(warning.message))


def _show(job: _Job, result: Any) -> None:
    job.con.register("_epi_model_result", result.loc[:, ~result.columns.str.startswith("_epi_flag_")])
    job.show("FROM _epi_model_result")


def _show_fit(job: _Job, fit: Any, **tidy_options: Any) -> None:
    flags = job.flags
    if flags.contrast:
        _show(job, fit.contrast(*flags.contrast, **_given(flags, "level")))
    elif flags.show in (None, "tidy"):
        _show(job, fit.tidy(**_given(flags, "level"), **tidy_options))
    else:
        _show(job, getattr(fit, flags.show.replace("-", "_"))())


def _glm(flags: Namespace) -> None:
    from sqlepi.models.glm import glm

    if flags.method and (flags.contrast or flags.show not in (None, "tidy")):
        raise SqlepiError("--method applies only to the table of terms.")
    with _reporting(flags) as job:
        table, columns = _table(job, "person_time", "weights", "cluster")
        fit = glm(table, flags.formula, **columns, **_given(flags, "family", "link", "robust", "max_iterations"))
        _show_fit(job, fit, **_given(flags, "method"))


def _cox(flags: Namespace) -> None:
    from sqlepi.survival.cox import cox

    with _reporting(flags) as job:
        table, columns = _table(job, "weights", "cluster")
        _show_fit(job, cox(table, flags.formula, **columns, **_given(flags, "ties", "robust")))


def _clogit(flags: Namespace) -> None:
    from sqlepi.survival.clogit import clogit

    with _reporting(flags) as job:
        _show_fit(job, clogit(_table(job)[0], flags.formula))


def _excess_deaths(flags: Namespace) -> None:
    from sqlepi.models.excess_deaths import excess_deaths

    with _reporting(flags) as job:
        table, options = _table(job, "date", "deaths", "population")
        for name, text in _given(flags, "strata", "by").items():
            options[name] = [text] if text in table.columns else [part.strip() for part in text.split(",")]
        if flags.exclude:
            options["exclude"] = [tuple(span.strip().split(":")) for span in flags.exclude.split(",")]
        options |= _given(flags, "event", "since", "until", "every", "trend", "harmonics")
        _show(job, excess_deaths(table, **options, **_given(flags, "draws", "seed", "method", "level")))


MODEL_COMMANDS: dict[str, Callable[[Namespace], int | None]] = {
    "glm": _glm,
    "cox": _cox,
    "clogit": _clogit,
    "excess-deaths": _excess_deaths,
}
