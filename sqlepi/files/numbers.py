"""Columns of numbers, with either decimal mark and with thousands separators."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sqlepi.errors import SqlepiError
from sqlepi.files.column import Column
from sqlepi.files.forms import GROUP_SPACES, NUMBERS
from sqlepi.files.options import how_to_say, how_to_type
from sqlepi.library.quoting import literal
from sqlepi.privacy import shown

_SHOWN_BY = {
    ".": {"point", "grouped_point", "millions_with_commas"},
    ",": {"comma", "grouped_comma", "millions_with_points"},
}
_THOUSANDS_IF = {".": "comma_or_thousands", ",": "point_or_thousands"}
_WHOLE = {"whole", "compact", "long", "grouped_whole", "millions_with_commas", "millions_with_points"}
FORMS = {*NUMBERS, "compact"}


def _proven(column: Column) -> set[str]:
    return {mark for mark, forms in _SHOWN_BY.items() if forms & column.filled}


class Marks(NamedTuple):
    """What a file's columns of numbers show of its decimal mark."""

    proven: set[str]
    has_doubtful_commas: bool

    @classmethod
    def of(cls, columns: Sequence[Column]) -> Marks:
        proven = {mark for column in columns for mark in _proven(column)}
        return cls(proven, any("comma_or_thousands" in column.forms for column in columns))


def is_numeric(column: Column, delimiter: str, given_mark: str | None) -> bool:
    """A number with a leading zero is a code, and so is one too long for a float."""
    forms, proven = column.filled, _proven(column)
    if not forms <= FORMS - {"code"} or ("long" in forms and not forms <= _WHOLE) or len(proven) > 1:
        return False
    if column.named_as_code and forms & {"comma_or_thousands", "millions_with_commas"} and not given_mark:
        # 162,163 is a list of codes.
        return False
    # Where commas separate the fields, "1,2" is more often a list than a number.
    return proven != {","} or given_mark == "," or (given_mark is None and delimiter != ",")


def has_assumed_points(column: Column, marks: Marks, delimiter: str) -> bool:
    """Between semicolons, with no other mark in sight, a column that has three decimals throughout is not of counts."""
    is_fixed = column.filled == {"point_or_thousands"} and not column.named_as_count
    return delimiter == ";" and is_fixed and not (marks.proven or marks.has_doubtful_commas)


def decimal_mark(column: Column, marks: Marks, delimiter: str, given: str | None, label: str) -> str:
    """The column's own values decide, then the user, then the other columns, then the custom of the delimiter."""
    doubtful = [form for form in _THOUSANDS_IF.values() if form in column.forms]
    if (own := _proven(column)) or not doubtful:
        return min(own, default=".")
    if given:
        return given
    if has_assumed_points(column, marks, delimiter):
        return "."
    proven = marks.proven
    # A mark against the delimiter's custom may be in a code (162.9) or a list (1,2), so it never makes thousands.
    custom = "," if delimiter == ";" else "."
    if len(proven) == 1 and (proven == {custom} or _THOUSANDS_IF[min(proven)] not in doubtful):
        return min(proven)
    if not proven and delimiter == ";" and doubtful == ["comma_or_thousands"]:
        return ","
    if not proven and (delimiter == "," or (delimiter != ";" and doubtful == ["point_or_thousands"])):
        return "."
    raise SqlepiError(
        f"{shown(column.examples[doubtful[0]])} in {column.name} of {label} could have a decimal mark or a "
        f"thousands separator. Name the decimal mark, . or , with {how_to_say('decimal_mark', ',', repr(','))}, "
        f"or keep the column as it is with {how_to_type(column.name, 'text')}."
    )


def number_type(column: Column, mark: str) -> str:
    return "BIGINT" if column.filled <= _WHOLE | {_THOUSANDS_IF[mark]} else "DOUBLE"


def plain_digits(column: Column, value: str, mark: str) -> str:
    """SQL that rewrites `value` as DuckDB writes numbers."""
    if mark == "." and column.filled <= {"whole", "compact", "long", "code", "power", "point", "point_or_thousands"}:
        return value
    if column.filled <= {"whole", "compact", "power", "comma"}:
        return f"replace(replace({value}, ',', '.'), '\u2212', '-')"
    separators = GROUP_SPACES + ("," if mark == "." else ".")
    return f"translate({value}, {literal(chr(0x2212) + mark + separators)}, '-.')"
