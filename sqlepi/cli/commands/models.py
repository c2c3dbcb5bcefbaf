"""The model commands."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlepi
from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.measures import known_measure
from sqlepi.cli import results
from sqlepi.cli.calls import ADDED, function_call, given_flags, macro_call
from sqlepi.cli.job import Job
from sqlepi.errors import SqlepiError, SqlepiWarning


@contextmanager
def _reporting(job: Job) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SqlepiWarning)
        yield
    for warning in caught:
        if warning.category is SqlepiWarning:
            job.note(job.in_own_words(str(warning.message)))


def _show(job: Job, result: Any) -> None:
    job.measure = known_measure(result)
    job.con.register("_epi_model_result", result.loc[:, ~result.columns.str.startswith(ADDED)])
    results.show(job, "FROM _epi_model_result")


def _arguments(job: Job) -> tuple[Any, dict[str, Any]]:
    job.use_only()
    job.open(job.flags.file)
    return function_call(job, job.operation.takes("python"))


def _table(job: Job, model: Any, name: str, *first: Any) -> Any:
    """One of a fit's tables, with the flags that its method takes."""
    method = getattr(model, name)
    return method(*first, **given_flags(job, OPERATIONS[method.__qualname__].takes("python", "number", "text")))


def fit(job: Job) -> None:
    flags = job.flags
    shows_terms = not (flags.contrast or flags.predict) and flags.show in (None, "tidy")
    if flags.method and not shows_terms:
        raise SqlepiError("--method applies only to the table of terms.")
    if flags.transform and flags.show != "proportional-hazards":
        raise SqlepiError("--transform applies only to --show proportional-hazards.")
    if flags.first_year and flags.show != "glance":
        raise SqlepiError("--first-year applies only to --show glance.")
    if flags.show_sql and shows_terms:
        advice = "Models need Python as well, so run this in `sqlepi shell`. The macro has a limit on rows."
        job.show_sql(f"FROM {macro_call(job, job.operation, {'t': job.open(flags.file)})}", advice)
    with _reporting(job):
        rows, options = _arguments(job)
        model = getattr(sqlepi, job.operation.name)(rows, **options)
        terms = _table(job, model, "contrast", *flags.contrast) if flags.contrast else _table(job, model, "tidy")
        results.draw(job, model, terms=terms)
        if flags.predict:
            name = "predict_survival" if flags.command == "cox" else "predict"
            _show(job, _table(job, model, name, job.con.sql(f"FROM {job.open(flags.predict)}")))
        else:
            _show(job, terms if flags.show in (None, "tidy") else _table(job, model, flags.show.replace("-", "_")))


def excess_deaths(job: Job) -> None:
    with _reporting(job):
        rows, options = _arguments(job)
        if spans := options.pop("exclude", None):
            options["exclude"] = [tuple(span.strip().split(":")) for span in spans.split(",")]
        _show(job, sqlepi.excess_deaths(rows, **options))
