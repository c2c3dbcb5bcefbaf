"""The Human Mortality Database's weekly deaths (STMF), which head the counts and then the rates with the same ages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from sqlepi.files.options import Note
from sqlepi.files.publishers.cells import DELIMITERS, monday, require_full, rows_of

_KEYS = ["Year", "Week", "Sex"]


def _is_header(row: Sequence[str]) -> bool:
    return [name.title() for name in row[1:4]] == _KEYS and [name.title() for name in row].count("Total") == 2


def _delimiter(lines: Sequence[str]) -> str | None:
    return next(
        (mark for mark in DELIMITERS for line in lines if any(_is_header(r) for _, r in rows_of([line], mark))), None
    )


def recognises(lines: Sequence[str]) -> bool:
    return any("week" in line.lower() for line in lines) and _delimiter(lines) is not None


def table(lines: Iterable[str], label: str, note: Note) -> Iterator[list[object]]:
    """A row for each week, sex and age. The rates are per person-year, so deaths over rate is the week's exposure."""
    lines = list(lines)
    rows = rows_of(lines, _delimiter(lines[:20]) or ",")
    names = next(row for _, row in rows if _is_header(row))
    ages = names[4 : [name.title() for name in names].index("Total")]
    flags = 4 + 2 * (len(ages) + 1)
    note(
        f"{label} is read as the Human Mortality Database's weekly deaths, with a row for each age and none for Total."
    )
    cells = []
    exposures: dict[tuple[str, ...], float] = {}
    for number, row in rows:
        require_full(row, len(names), number, label)
        country, year, week, sex = row[:4]
        date = monday(year, week, number, label)
        for place, age in enumerate(ages, 4):
            deaths, rate, key = row[place], row[place + len(ages) + 1], (country, year, sex, age)
            # A week with no deaths has the exposure of the year's other weeks.
            with suppress(ValueError, ZeroDivisionError):
                exposures[key] = exposures[*key, week] = float(deaths) / float(rate)
            cells.append(([country, year, week, date, sex, age, deaths, rate], (*key, week), row[flags:]))
    yield [*names[:3], "date", "Sex", "age", "deaths", "rate", "person_years", *names[flags:]]
    for start, cell, end in cells:
        yield [*start, exposures.get(cell) or exposures.get(cell[:-1]), *end]
