"""Small counts, hidden in every part of a report."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sqlepi.plots.frames import label_columns, numbers
from sqlepi.reporting.flow import Line
from sqlepi.reporting.small_rows import is_small, small_rows
from sqlepi.reporting.steps import Analysis

HIDDEN = -math.inf  # In a line of the flow.
_CUMULATIVE = re.compile(r"cumulative_\w+|survivors|years_lived")
# These count what was left out of a row. Its other numbers do not show them.
_SIDE_COUNTS = re.compile(r"n_(dropped|missing|empty)|uncovered_events|competing")
_WORDS = ("level", "method", "status")
_NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?(?!\w)")


def _numbers_of(analysis: Analysis) -> list[str]:
    """A group may have the name of a count."""
    table = analysis.table.drop(columns=analysis.steps[-1].keys, errors="ignore")
    labels = label_columns(table)
    first = next(
        (place for place, name in enumerate(labels) if name in ("n", "statistic", "deviance", "levels")), len(labels)
    )
    return [name for name in table.columns[first:] if name not in _WORDS]


def suppressed_table(analysis: Analysis, least: int) -> tuple[pd.DataFrame, bool]:
    """The table with no numbers in a row that has a small count, and whether there is such a row."""
    table, amounts = analysis.table.copy(), _numbers_of(analysis)
    blank = small_rows(analysis, amounts, least)
    has_blanks = bool(blank.any())
    for name in amounts:
        hidden = blank | (has_blanks and bool(_CUMULATIVE.fullmatch(name)))
        if _SIDE_COUNTS.fullmatch(name):
            hidden |= is_small(numbers(table, name), least)
        elif name == "uncovered_time":
            hidden |= is_small(numbers(analysis.table, "uncovered_events"), least)
        if hidden.any():
            table[name] = table[name].astype(object if table[name].dtype == bool else table[name].dtype).mask(hidden)
    return table, has_blanks


def _hiding(line: Line, *names: str) -> Line:
    hidden: dict[str, Any] = {name: HIDDEN for name in names if not math.isnan(getattr(line, name))}
    return line._replace(**hidden)


def suppressed_flow(lines: Sequence[Line], table: pd.DataFrame, has_blanks: bool, least: int) -> list[Line]:
    """A total goes too, if taking the lines or the table's rows from it would leave a small count."""
    everything = ("records", "time", "events")
    small = [any(is_small(count, least) for count in (line.records, line.events)) for line in lines]
    from_totals: tuple[str, ...] = ()
    if has_blanks:
        from_totals = (
            everything if {"at_risk", "noncases", "case_only", "term"} & {*table.columns} else ("time", "events")
        )
    elif lines and (name := next((name for name in ("observed", "events") if name in table.columns), None)):
        from_totals = ("events",) * bool(is_small(lines[-1].events - np.nansum(numbers(table, name)), least))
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
        is_telling = has_gap or fewer in note or is_small(abs(np.subtract.outer(whole, [0, *whole])), least).any()
        shown.append(_NUMBER.sub("*", note.replace(fewer, "* ")) if is_telling else note)
    return shown
