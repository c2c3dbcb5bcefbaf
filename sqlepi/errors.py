"""What sqlepi raises, and the wording that its messages share."""

from __future__ import annotations

import re
from collections.abc import Sequence


class SqlepiError(ValueError):
    """Input that sqlepi refuses. The message says what is wrong and what to do."""


class SqlepiEngineError(RuntimeError):
    """PostgreSQL or Spark stopped the query, or could no longer be reached."""


class SqlepiWarning(UserWarning):
    """Records were left out, as asked. The message says how many."""


def count_of(count: float, noun: str) -> str:
    return f"{count:.0f} {noun}{'' if count == 1 else 's'}"


def require_choice(argument: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise SqlepiError(f"{argument} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def engine_message(error: Exception) -> str:
    """DuckDB's message, without its prefix and the query text or CSV reader options that it appends."""
    message = re.split(r"\n\nLINE |\s*Possible (?:fixes|Solution)|\n\s*file = ", str(error))[0]
    return message.removeprefix("Invalid Input Error: ").removeprefix("sqlepi: ").strip()
