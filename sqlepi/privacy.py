"""What a message may show of a person's record. Logs leave secure sites: see docs/privacy.md."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

HIDDEN = "(hidden)"
_asked_in_sql = ContextVar("hide_records", default=False)


def hides_records() -> bool:
    """Any setting but a plain no hides them, so that a misspelt yes is safe."""
    setting = os.environ.get("SQLEPI_HIDE_RECORDS", "").strip().lower()
    return _asked_in_sql.get() or setting not in ("", "0", "false", "no", "off")


@contextmanager
def hiding_records(asked: bool) -> Iterator[None]:
    """For work on behalf of a connection that has set the variable epi_hide_records."""
    token = _asked_in_sql.set(asked)
    try:
        yield
    finally:
        _asked_in_sql.reset(token)


def shown(value: object) -> str:
    """Every value that a message takes from the user's rows goes through here."""
    return HIDDEN if hides_records() else str(value)
