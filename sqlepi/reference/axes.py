"""The columns of age and period: finding them, and turning their labels into bands."""

from __future__ import annotations

import datetime
import math
import re
from collections import Counter
from collections.abc import Collection

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.headings import means
from sqlepi.files.labels import Band, Label, age_label, bands, period_label
from sqlepi.files.options import Note
from sqlepi.inputs.small_tables import Rows, is_number, is_text
from sqlepi.reference.age_groups import STARTS

_EXAMPLES = {"age": "40, 40-44, 85+, <1 or [15,20)", "period": "1990 or 1990-1994"}


def _label(axis: str, value: object) -> Label | None:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value) and axis == "period":
        value = datetime.date.fromisoformat(value)
    if isinstance(value, datetime.date) and axis == "period":
        days = value.toordinal() - datetime.date(1970, 1, 1).toordinal()
        return Label("bare", 1970 + days / 365.25)
    return (age_label if axis == "age" else period_label)(str(value))


def find_axis(table: Rows, axis: str, taken: Collection[str], is_corner: bool = False) -> str | None:
    """The column that is named for the axis, or else has its labels. In a wide table's corner, numbers will do."""
    names = [name for name in table.types if name not in taken]
    found = [name for name in names if means(name, axis)]
    for name in [] if found else names:
        in_corner = is_corner and name == next(iter(table.types))
        if (is_text(table.types[name]) or in_corner) and not means(name, "group"):
            labels = [_label(axis, value) for value in {row[name] for row in table.rows} - {None}]
            kinds = {label.kind for label in labels if label} - {"total", "unknown"}
            found += [name] if all(labels) and kinds - (set() if in_corner else {"bare"}) else []
    found = [name for name in found if name.removesuffix(" Code") not in set(found) - {name}]
    if len(found) > 1:
        raise SqlepiError(f"{' and '.join(found)} could each be the {axis} of the rates. Name one with rate_{axis}.")
    return found[0] if found else None


def fill_down(table: Rows, column: str, note: Note) -> None:
    """A heading that spans rows is written in the first of them alone."""
    filled = [row[column] for row in table.rows if row[column] is not None]
    blanks = len(table.rows) - len(filled)
    if table.rows and table.rows[0][column] is not None and blanks >= len(filled):
        note(f"Took {count_of(blanks, 'blank')} in {column} of the rates to repeat the value above.")
        for above, row in zip(table.rows, table.rows[1:], strict=False):
            row[column] = above[column] if row[column] is None else row[column]


def _without_old_borders(table: Rows, column: str) -> None:
    """Where a territory changed, the Human Mortality Database has the year twice: 1959- before and 1959+ after."""
    changed = {row[column][:-1] for row in table.rows if re.fullmatch(r"\d{4}-", str(row[column]))}
    table.rows = [row for row in table.rows if row[column] not in {year + "-" for year in changed}]
    for row in table.rows:
        if row[column] in {year + "+" for year in changed}:
            row[column] = row[column][:-1]


def read_numbered_groups(table: Rows, column: str, numbering: str) -> None:
    """Put a label in the place of each group's number."""
    starts = STARTS[numbering]
    known = sorted(set(starts.values()))
    labels = {
        n: f"[{low:g},{known[known.index(low) + 1]:g})" if low < math.inf else "unknown" for n, low in starts.items()
    }
    for row in table.rows:
        number = str(row[column]).removesuffix(".0")
        if not number.isdecimal() or int(number) not in labels:
            found = "a blank" if row[column] is None else row[column]
            raise SqlepiError(f"{column} in the rates has {found}, which is not the number of an age group.")
        row[column] = labels[int(number)]
    table.types[column] = "VARCHAR"


def read_bands(table: Rows, axis: str, column: str, close_single: bool, note: Note) -> None:
    """Put a Band in the place of each label, and leave out the rows of totals and of unknown age or period."""
    if axis == "period" and is_text(table.types[column]):
        _without_old_borders(table, column)
    counts = Counter(row[column] for row in table.rows)
    labels = {value: _label(axis, value) for value in counts}
    if is_number(table.types[column]):
        labels = {value: None if value is None else Label("bare", float(value)) for value in counts}
    if unread := [value for value, label in labels.items() if label is None]:
        rows = count_of(sum(counts[value] for value in unread), "row")
        is_mangled = re.search(r"(?i)\d-[a-z]{3}\b|\b[a-z]{3}-\d|\d{4}-\d\d-\d\d", str(unread[0]))
        raise SqlepiError(
            f"{column} in the rates is not a band of {axis} in {rows}, "
            f"for example {'a blank' if unread[0] is None else unread[0]}. Write it like {_EXAMPLES[axis]}."
            + (" A spreadsheet may have turned the label into a date." if is_mangled else "")
        )
    # CDC WONDER puts a column of codes beside each of labels, and its years are single whichever were chosen.
    single_years = axis == "period" and (f"{column} Code" in table.types or (close_single and len(counts) == 1))
    found = bands(filter(None, labels.values()), single_years)
    if left_out := [value for value, label in labels.items() if label not in found]:
        rows = count_of(sum(counts[value] for value in left_out), "row")
        note(f"Left out {rows} of the rates whose {axis} is {' or '.join(map(str, left_out))}.")
    of_value: dict[object, Band] = {value: found[label] for value, label in labels.items() if label and label in found}
    table.rows = [row | {column: of_value[row[column]]} for row in table.rows if row[column] in of_value]


def band_text(band: Band) -> str:
    return f"{band.low:g} and over" if band.high in (None, math.inf) else f"{band.low:g} to {band.high:g}"
