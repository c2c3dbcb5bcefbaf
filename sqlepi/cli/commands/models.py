"""The model commands."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlepi
from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.measures import known_measure
from sqlepi.cli import results, values
from sqlepi.cli.calls import ADDED, function_call, given_flags, macro_call
from sqlepi.cli.inputs import items
from sqlepi.cli.job import Job
from sqlepi.errors import SqlepiError, SqlepiWarning
from sqlepi.library.functions import register_functions
from sqlepi.library.quoting import literal

_NEEDS_PYTHON = "Models need Python as well, so run this in `sqlepi shell`. The macro has a limit on rows."


@contextmanager
def _noting_warnings(job: Job) -> Iterator[None]:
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
    operation = OPERATIONS[method.__qualname__]
    table = method(*first, **given_flags(job, operation.takes("python", "number", "text")))
    job.fitted = [(job.operation, model), (operation, table)]
    return table


def _marginal(job: Job, model: Any) -> Any:
    name, _, listed = job.flags.marginal.partition(":")
    own = values.expression(job.con, job.first_table, "marginal", name)
    typed = f"SELECT list_transform({literal(items(listed))}, lambda x: cast_to_type(x, {own})) FROM {job.first_table}"
    return _table(
        job, model, "marginal", name, job.con.execute(f"{typed} LIMIT 1").fetchall()[0][0] if listed else None
    )


def _asked_table(job: Job, model: Any, terms: Any) -> Any:
    flags = job.flags
    if flags.predict:
        name = {"cox": "predict_survival", "fine-gray": "predict_incidence"}.get(flags.command, "predict")
        return _table(job, model, name, job.con.sql(f"FROM {job.open(flags.predict)}"))
    if flags.wald_test:
        return _table(job, model, "wald_test", *flags.wald_test)
    if flags.marginal:
        return _marginal(job, model)
    return terms if flags.show in (None, "tidy") else _table(job, model, flags.show.replace("-", "_"))


def fit(job: Job) -> None:
    flags = job.flags
    shows_terms = not (flags.contrast or flags.predict or flags.wald_test or flags.marginal) and flags.show in (
        None,
        "tidy",
    )
    if flags.method and not shows_terms:
        raise SqlepiError("--method applies only to the table of terms.")
    if flags.transform and flags.show != "proportional-hazards":
        raise SqlepiError("--transform applies only to --show proportional-hazards.")
    if flags.first_year and flags.show != "glance":
        raise SqlepiError("--first-year applies only to --show glance.")
    if flags.show_sql and shows_terms:
        job.show_sql(f"FROM {macro_call(job, job.operation, {'t': job.open(flags.file)})}", _NEEDS_PYTHON)
    with _noting_warnings(job):
        rows, options = _arguments(job)
        model = getattr(sqlepi, job.operation.name)(rows, **options)
        terms = _table(job, model, "contrast", *flags.contrast) if flags.contrast else _table(job, model, "tidy")
        asked = _asked_table(job, model, terms)
        # Ratios and differences cannot share an axis with the standardised means.
        terms = asked[asked.reference.isna()].drop(columns="reference") if flags.marginal else terms
        results.draw(job, model, terms=terms, asked=asked)
        _show(job, asked)


def in_sql(job: Job) -> None:
    """For an operation whose macro does the work on the rows, and leaves only the last step to Python."""
    register_functions(job.con)
    tables = {
        name: job.open(job.flags.file if each.positional else getattr(job.flags, name))
        for name, each in job.operation.takes("sql", "table").items()
    }
    query = f"FROM {macro_call(job, job.operation, tables)}"
    job.show_sql(query, "" if job.flags.result == "cells" else _NEEDS_PYTHON)
    results.show(job, query, small=True)


def excess_deaths(job: Job) -> None:
    with _noting_warnings(job):
        rows, options = _arguments(job)
        if spans := options.pop("exclude", None):
            options["exclude"] = [tuple(span.strip().split(":")) for span in spans.split(",")]
        _show(job, sqlepi.excess_deaths(rows, **options))
