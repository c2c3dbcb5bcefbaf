"""What a user can say about a file, and the limits on files."""

from __future__ import annotations

import codecs
import zoneinfo
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from sqlepi.catalogue.choices import DateOrder, DecimalMark
from sqlepi.errors import SqlepiError, require_choice

LONGEST_LINE = 2_000_000
MOST_COLUMNS = 10_000
NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}

# Told what was left out or assumed.
Note: TypeAlias = Callable[[str], None]
Setting = TypeVar("Setting")


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `sqlepi.read`. In `latest_year`, the name "" stands for all other columns."""

    date_order: str | None = None
    latest_year: Mapping[str, int] = field(default_factory=dict)
    decimal_mark: str | None = None
    missing_values: Sequence[str] = ()
    column_types: Mapping[str, str] = field(default_factory=dict)
    column_names: Sequence[str] | None = None
    skip_lines: int | None = None
    delimiter: str | None = None
    encoding: str | None = None
    levels: Mapping[str, Sequence[object]] = field(default_factory=dict)
    time_zone: str | None = None
    # Not the user's to give: the text of a command's flags, if it reads only the columns that they name,
    used_in: str | None = None
    # whether its result holds the other columns too, and whether this is its first file.
    passes_all_on: bool = False
    is_first: bool = True
    # False for a path that a function was given in place of a table.
    knows_use: bool = True

    def uses(self, column: str) -> bool:
        return self.used_in is None or column.lower().removesuffix("_1") in self.used_in.lower()

    def may_quote(self, column: str) -> bool:
        """Whether a note may show one of its values: only if the job is known to use it."""
        return self.knows_use and (self.passes_all_on or self.uses(column))

    def __post_init__(self) -> None:
        if self.date_order is not None:
            require_choice("date_order", self.date_order, DateOrder)
        if self.decimal_mark is not None:
            require_choice("decimal_mark", self.decimal_mark, DecimalMark)
        for kind in self.column_types.values():
            require_choice("each of column_types", kind, ["text", "number", "date"])
        for year in self.latest_year.values():
            if not isinstance(year, int) or not 1100 <= year <= 9999:
                raise SqlepiError(f"latest_year must be a year of four digits, not {year!r}.")
        if self.skip_lines is not None and self.skip_lines < 0:
            raise SqlepiError(f"skip_lines cannot be negative, but is {self.skip_lines}.")
        for name, levels in self.levels.items():
            if isinstance(levels, str) or not 0 < len(set(levels)) == len(levels):
                raise SqlepiError(f"the levels of {name} must be a list that has each value once, not {levels!r}.")
        if self.time_zone is not None and self.time_zone not in zoneinfo.available_timezones():
            raise SqlepiError(f"{self.time_zone} is not a known time zone. Write one such as Europe/Copenhagen or UTC.")
        mark = self.delimiter
        if mark is not None and mark not in NAMED_DELIMITERS and (len(mark.encode()) != 1 or mark in '"\r\n'):
            raise SqlepiError(f"delimiter must be one character, 'tab' or 'space', not {mark!r}.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except LookupError:
                raise SqlepiError(f"{self.encoding} is not a known encoding. Try cp1252 or utf-8.") from None


def for_column(settings: Mapping[str, Setting], name: str) -> Setting | None:
    return settings.get(name) or next((value for key, value in settings.items() if key.lower() == name.lower()), None)


def how_to_say(option: str, flag_value: str, python_value: str) -> str:
    """One option in the words of both doors."""
    return f"--{option.replace('_', '-')} {flag_value} (in Python, sqlepi.read(path, {option}={python_value}))"


def how_to_type(column: str, kind: str) -> str:
    quote = '"' if " " in column else ""
    return how_to_say("column_types", f"{quote}{column}={kind}{quote}", repr({column: kind}))


def require_width(width: int, label: str) -> None:
    if width > MOST_COLUMNS:
        raise SqlepiError(f"{label} has {width:,} columns, which is past the limit of {MOST_COLUMNS:,}.")


def require_same_columns(names: Sequence[tuple[str, Sequence[str]]]) -> None:
    """`names` has each file with its columns."""
    first, expected = names[0]
    for file, found in names:
        if different := {name.lower() for name in expected} ^ {name.lower() for name in found}:
            raise SqlepiError(f"{first} and {file} do not share the columns {', '.join(sorted(different))}.")
