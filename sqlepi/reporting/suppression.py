"""Small counts, hidden in every part of a report."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sqlepi.errors import SqlepiError
from sqlepi.models.support import support
from sqlepi.plots.frames import label_columns, numbers
from sqlepi.reporting.flow import Line
from sqlepi.reporting.steps import Analysis

HIDDEN = -math.inf  # In a line of the flow.
_COUNTS = re.compile(
    r"(reference_)?(observed|events|cases|noncases)|at_risk|censored|deaths|lost|(case|control)_only|n"
)
# These count what was left out of a row. Its other numbers do not show them.
_SIDE_COUNTS = re.compile(r"n_(dropped|missing|empty)|uncovered_events|competing")
_WORDS = ("level", "method", "status")
_NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?(?!\w)")


def _is_small(counts: Any, least: int) -> Any:
    return (counts > 1e-6) & (counts < least - 1e-6)


def _small_terms(analysis: Analysis, least: int) -> Any:
    """Which rows of a model's table rest on a small count. Their standard errors would give it away."""
    table, fits = analysis.table, [fit for step in analysis.steps for fit in step.fits]
    if not fits:
        # The variance of a log rate ratio is at least 1 over the events on either side.
        return numbers(table, "std_error") ** -2 < least if "coef" in table.columns else False
    small = [support(fit).is_below(least) for fit in fits]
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


def _numbers_of(table: pd.DataFrame) -> list[str]:
    labels = label_columns(table)
    first = next(
        (place for place, name in enumerate(labels) if name in ("n", "statistic", "deviance", "levels")), len(labels)
    )
    return [name for name in table.columns[first:] if name not in _WORDS]


def suppressed_table(analysis: Analysis, least: int) -> tuple[pd.DataFrame, bool]:
    """The table with no numbers in a row that has a small count, and whether there is such a row."""
    table, amounts = analysis.table.copy(), _numbers_of(analysis.table)
    blank = np.zeros(len(table), bool) | _small_terms(analysis, least)
    for name in filter(_COUNTS.fullmatch, amounts):
        # The operation may have suppressed the row itself.
        blank |= _is_small(counts := numbers(table, name), least) | np.isnan(counts)
    has_blanks = bool(blank.any())
    if has_blanks and "cause" in table.columns:
        blank |= table.cause.isin([step.given["total"] for step in analysis.steps if step.has("total")]).to_numpy()
    for name in amounts:
        hidden = blank | (has_blanks and name.startswith("cumulative_"))
        if _SIDE_COUNTS.fullmatch(name):
            hidden |= _is_small(numbers(table, name), least)
        elif name == "uncovered_time":
            hidden |= _is_small(numbers(analysis.table, "uncovered_events"), least)
        if hidden.any():
            table[name] = (
                table[name].mask(hidden) if table[name].dtype != bool else table[name].astype(object).mask(hidden)
            )
    return table, has_blanks


def _hiding(line: Line, *names: str) -> Line:
    hidden: dict[str, Any] = {name: HIDDEN for name in names if not math.isnan(getattr(line, name))}
    return line._replace(**hidden)


def suppressed_flow(lines: Sequence[Line], table: pd.DataFrame, has_blanks: bool, least: int) -> list[Line]:
    """A total goes too, if taking the lines or the table's rows from it would leave a small count."""
    everything = ("records", "time", "events")
    small = [any(_is_small(count, least) for count in (line.records, line.events)) for line in lines]
    from_totals: tuple[str, ...] = ()
    if has_blanks:
        from_totals = (
            everything if {"at_risk", "noncases", "case_only", "term"} & {*table.columns} else ("time", "events")
        )
    elif lines and (name := next((name for name in ("observed", "events") if name in table.columns), None)):
        from_totals = ("events",) * bool(_is_small(lines[-1].events - np.nansum(numbers(table, name)), least))
    shown = []
    for place, line in enumerate(lines):
        if small[place] or (line.is_total and any(small[place:])):
            shown.append(_hiding(line, *everything))
        else:
            shown.append(_hiding(line, *from_totals) if line.is_total else line)
    return shown


def suppressed_notes(notes: Sequence[str], lines: Sequence[Line], least: int) -> list[str]:
    """A note with a small whole number, or two that are so close, loses all its numbers, though some are no counts.

    So does every note if the flow has a gap, which a total in a note could fill.
    """
    has_gap, fewer, shown = any(HIDDEN in line[2:] for line in lines), f"fewer than {least} ", []
    for note in notes:
        whole = np.array([int(text.replace(",", "")) for text in _NUMBER.findall(note) if "." not in text], float)
        is_telling = has_gap or fewer in note or _is_small(abs(np.subtract.outer(whole, [0, *whole])), least).any()
        shown.append(_NUMBER.sub("*", note.replace(fewer, "* ")) if is_telling else note)
    return shown
