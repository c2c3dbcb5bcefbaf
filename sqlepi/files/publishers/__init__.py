"""Publishers' own layouts. Each has a module, which knows it by its signature and rewrites it as a plain table."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType

from sqlepi.files.publishers import eurostat, hmd, ons, stmf

_SIGNATURE_LINES = 12


def publisher_of(lines: Sequence[str]) -> ModuleType | None:
    """The module whose `table(lines, label, note)` gives the names and then the rows of a file that begins so."""
    return next((each for each in (eurostat, hmd, ons, stmf) if each.recognises(lines[:_SIGNATURE_LINES])), None)


def write_table(rows: Iterable[Sequence[object]], target: Path) -> None:
    with target.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
