"""The Office for National Statistics' life tables: the sexes side by side, and a sheet for each three years."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from sqlepi.errors import SqlepiError
from sqlepi.files.options import Note
from sqlepi.files.publishers.cells import DELIMITERS, rows_of

_SEXES = {"Males": "Male", "Females": "Female"}
YEARS = re.compile(r"(\d{4}) ?- ?(\d{4})")


def _is_heading(above: Sequence[str], names: Sequence[str]) -> bool:
    return _SEXES.keys() <= set(above) and names.count("mx") == 2


def _delimiter(lines: Sequence[str]) -> str | None:
    pairs = ((mark, pair) for mark in DELIMITERS for pair in pairwise(row for _, row in rows_of(lines, mark)))
    return next((mark for mark, pair in pairs if _is_heading(*pair)), None)


def recognises(lines: Sequence[str]) -> bool:
    return any("mx" in line for line in lines) and _delimiter(lines) is not None


def _long(lines: Sequence[str], label: str) -> Iterator[list[str]]:
    if (delimiter := _delimiter(lines[:20])) is None:
        raise SqlepiError(f"{label} has no life table under the headings Males and Females. Name one sheet.")
    rows = [row for _, row in rows_of(lines, delimiter)]
    place = next(place for place, pair in enumerate(pairwise(rows)) if _is_heading(*pair))
    above, names = rows[place : place + 2]
    starts = [column for column, name in enumerate(names) if name == "mx"]
    measures = [name for name in names[starts[0] : starts[1]] if name not in ("", "x", "age")]
    yield ["sex", "age", *measures]
    for start, sex in zip(starts, filter(None, map(_SEXES.get, above)), strict=True):
        for row in rows[place + 2 :]:
            if row[0].isdecimal():
                if len(row) < start + len(measures):
                    raise SqlepiError(f"{label} is cut short at age {row[0]}. Download it again.")
                yield [sex, row[0], *row[start : start + len(measures)]]


def table(lines: Iterable[str], label: str, note: Note) -> Iterator[list[str]]:
    note(f"{label} is read as one ONS life table, whose rates hold for all years.")
    return _long(list(lines), label)


def series(sheets: Mapping[str, Sequence[str]], label: str, note: Note) -> Iterator[list[object]]:
    """All the sheets. Their years overlap, so each calendar year gets the table that is centred nearest to it."""
    spans = {name: tuple(map(int, found.groups())) for name in sheets if (found := YEARS.fullmatch(name.strip()))}
    tables = {name: list(_long(sheets[name], f"{label}:{name}")) for name in spans}
    first, last = min(low for low, _ in spans.values()), max(high for _, high in spans.values())
    note(f"{label} is read as ONS life tables. Each year from {first} to {last} has the table centred nearest to it.")
    yield ["year", *next(iter(tables.values()))[0]]
    for year in range(first, last + 1):
        holding = [name for name, (low, high) in spans.items() if low <= year <= high]
        if holding:
            nearest = min(holding, key=lambda name: abs(sum(spans[name]) - 2 * year))
            yield from ([year, *row] for row in tables[nearest][1:])
