"""What sqlepi raises, and the wording that its messages share."""

from __future__ import annotations

import re
import sys
import warnings
from typing import Any, get_args

from sqlepi.privacy import hides_records

REPEATED_EVENT = (
    "The event is true in episodes that did not end in one. Each episode repeats its record's event, "
    "so it may count more than once: use episode_event."
)
REPEATED_IN_PIECES = (
    "The event is true in several pieces of one record. Each piece repeats its record's columns, "
    "so it counts more than once: give event to split, and use its column events."
)
# What split adds to a record's own columns.
PIECE_COLUMNS = ("age", "period", "since", "piece_entry", "piece_exit", "person_time", "events")
_OUR_ERROR = re.compile(r"(Invalid Input Error: )?sqlepi: ")
# These kinds of DuckDB error speak of the query or the machine, and never of a row.
_ABOUT_THE_QUERY = tuple(
    f"{kind} Error" for kind in ("Binder", "Catalog", "Parser", "Out of Memory", "INTERRUPT", "Permission")
)
_CSV_CAUSES = "Error when converting|Expected Number of Columns|Value with unterminated|Invalid unicode|Maximum line"


class SqlepiError(ValueError):
    """Input that sqlepi refuses. The message says what is wrong and what to do."""


class SqlepiEngineError(RuntimeError):
    """An engine other than DuckDB stopped the query, could not run it, or could no longer be reached."""


class SqlepiWarning(UserWarning):
    """Something was left out or assumed, or looks like a slip. The message says what, and what to do if it is one."""


def warn(text: str) -> None:
    """A warning that points at the caller's line, however deep in sqlepi it arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("sqlepi", "ibis", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, SqlepiWarning, stacklevel=level)


def count_of(count: float, noun: str) -> str:
    return f"{count:.0f} {noun}{'' if count == 1 else 's'}"


def require_choice(argument: str, value: object, choices: Any) -> None:
    """`choices` is a list, or one of the types in catalogue/choices.py."""
    if value not in (choices := get_args(choices) or choices):
        raise SqlepiError(f"{argument} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def without_values(error: Exception) -> str | None:
    """If records are to be hidden and an engine's error may quote one, a message to give in its place."""
    kind, _, _ = str(error).partition(": ")
    is_ours = isinstance(error, SqlepiError | OSError) or _OUR_ERROR.match(str(error))
    if is_ours or kind in _ABOUT_THE_QUERY or not hides_records():
        return None
    return (
        f"the engine stopped with a {type(error).__name__}. Its message is hidden, since it may quote a record. "
        "To read it, run this again without SQLEPI_HIDE_RECORDS or epi_hide_records."
    )


def engine_message(error: Exception) -> str:
    """DuckDB's message, without its prefix, a CSV file's line, and the query text or options that it appends."""
    if (hidden := without_values(error)) is not None:
        return hidden
    message = re.split(r"\n\nLINE |\s*Possible (?:fixes|Solution)|\n\s*file = ", str(error))[0]
    message = re.sub(rf"(?s)\s*Original Line:.*?(?=\n(?:{_CSV_CAUSES})|\Z)", "", message)
    # Our working columns are no use as suggestions.
    message = re.sub(r"(?m)^Candidate bindings:.*_epi_.*$", "", message)
    return message.removeprefix("Invalid Input Error: ").removeprefix("sqlepi: ").strip()
