"""Which rows of a report's table show a small count, or would give one away."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sqlepi.errors import SqlepiError
from sqlepi.plots.frames import numbers, value_text
from sqlepi.reporting.steps import Analysis, Step
from sqlepi.survival.curves import restricted_mean

_COUNTS = re.compile(
    r"(reference_)?(observed|events|cases|noncases)|at_risk|censored|deaths|lost|(case|control)_only|n"
)
# The counts of one row hold those of the next, or of the one before. The columns named second set the rows' order.
_NESTED = {"years_lost": (("events",), ("age", "max_age")), "prevalence": (("cases", "lost"), ("duration",))}


def is_small(counts: Any, least: int) -> Any:
    return (counts > 1e-6) & (counts < least - 1e-6)


def _labels(table: pd.DataFrame, keys: list[str]) -> list[tuple[str, ...]]:
    return [tuple(value_text(table[key].iloc[row]) for key in keys) for row in range(len(table))]


def _groups(table: pd.DataFrame, keys: list[str]) -> Iterator[Any]:
    """The positions of each group's rows."""
    codes, found = pd.factorize(pd.Series(_labels(table, keys), dtype=object))
    return (np.flatnonzero(codes == code) for code in range(len(found)))


def _small_terms(analysis: Analysis, least: int) -> Any:
    """Which rows of a model's table rest on a small count. Their standard errors would give it away."""
    table, fits = analysis.table, [fit for step in analysis.steps for fit in step.fits]
    if not fits:
        # The variance of a log rate ratio is at least 1 over the events on either side.
        return numbers(table, "std_error") ** -2 < least if "coef" in table.columns else False
    small = [each.is_below(least) for step in analysis.steps for each in step.supports]
    if not np.concatenate(small).any() or "estimate" not in table.columns:
        return False
    if list(table.get("term", [])) != [term for fit in fits for term in fit.terms]:
        raise SqlepiError(
            f"a term of the model rests on a count below {least}, so only its table of terms can be suppressed. "
            "Report that, or merge rare levels."
        )
    # The intercept is the rate or odds at the reference levels.
    return np.concatenate(
        [own | (np.equal(fit.terms, "(Intercept)") & own.any()) for fit, own in zip(fits, small, strict=True)]
    )


def _small_arms(step: Step, table: pd.DataFrame, least: int) -> Any:
    """A difference of restricted means shows no counts, so each arm's events are counted afresh."""
    names = ("exit", "event", "until", "entry", "origin", "since", "count")
    given = {name: step.given[name] for name in names if step.has(name)}
    arms = restricted_mean(step.rows.mutate(exposure=step.column("exposure")), **given, by=[*step.keys, "exposure"])
    small = set(_labels(arms[is_small(numbers(arms, "events"), least)], step.keys))
    return np.array([label in small for label in _labels(table, step.keys)], bool)


def _small_states(table: pd.DataFrame, least: int) -> Any:
    """A proportion and its standard error give back the count, exactly so if nobody is censored."""
    share, error = numbers(table, "estimate"), numbers(table, "std_error")
    people = share * (1 - share) / np.where(error > 1e-12, error, np.nan) ** 2
    return is_small(share * people, least) | is_small((1 - share) * people, least)


def _small_steps(table: pd.DataFrame, counts: tuple[str, ...], keys: list[str], blank: Any, least: int) -> None:
    """Hide each row whose counts differ by little from those of the last row shown."""
    values = np.column_stack([numbers(table, name) for name in counts])
    for rows in _groups(table, keys):
        shown = None
        for row in rows[~blank[rows]]:
            blank[row] = shown is not None and is_small(abs(values[row] - shown), least).any()
            shown = shown if blank[row] else values[row]


def small_rows(analysis: Analysis, amounts: list[str], least: int) -> Any:
    table, last = analysis.table, analysis.steps[-1]
    name = last.operation.name
    blank = np.zeros(len(table), bool) | _small_terms(analysis, least)
    for column in filter(_COUNTS.fullmatch, amounts):
        # The operation may have suppressed the row itself.
        blank |= is_small(counts := numbers(table, column), least) | np.isnan(counts)
    if name == "restricted_mean_difference":
        blank |= _small_arms(last, table, least)
    elif name == "state_probabilities":
        # The states of one time add up to 1.
        blank |= _small_states(table, least)
        for rows in _groups(table, [*last.keys, "time"]):
            blank[rows] = blank[rows].any()
    elif name in _NESTED:
        nested, order = _NESTED[name]
        labels = list(table.columns[: table.columns.get_loc(nested[0])])
        _small_steps(table, nested, [key for key in labels if key not in order], blank, least)
    elif {"time", "at_risk"} <= {*last.operation.columns.split()}:
        # A curve carries each count forward, in its estimates and in its numbers at risk.
        times = numbers(table, "time")
        for rows in _groups(table, last.keys):
            blank[rows] = times[rows] >= times[rows][blank[rows]].min(initial=np.inf)
    if blank.any() and "cause" in table.columns:
        blank |= table.cause.isin([step.given["total"] for step in analysis.steps if step.has("total")]).to_numpy()
    return blank
