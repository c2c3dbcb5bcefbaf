"""What the publishers' modules share."""

from __future__ import annotations

import csv
import datetime
import re
from collections.abc import Iterable, Iterator, Sequence

from sqlepi.errors import SqlepiError
from sqlepi.files.forms import PADDING

# A file that has been through a spreadsheet may have any of them.
DELIMITERS = ",\t;"
_DECIMAL_COMMA = re.compile(r"^(\d+),(?=\d+(\s|E|$))")


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with its line's number."""
    reader = csv.reader(lines, delimiter=delimiter)
    for row in reader:
        if any(cells := [cell.strip(PADDING) for cell in row]):
            yield reader.line_num, [_DECIMAL_COMMA.sub(r"\1.", cell) for cell in cells] if delimiter == ";" else cells


def require_full(row: Sequence[str], width: int, line: int, label: str) -> None:
    if len(row) != width:
        raise SqlepiError(
            f"line {line} of {label} has {len(row)} values, but the table has {width} columns. "
            "The file may be cut short: download it again."
        )


def monday(year: str, week: str, line: int, label: str) -> datetime.date:
    """The first day of an ISO week."""
    try:
        return datetime.date.fromisocalendar(int(year.removesuffix(".0")), int(week.removesuffix(".0")), 1)
    except ValueError:
        raise SqlepiError(f"line {line} of {label} has week {week} of {year}, and there is no such ISO week.") from None
