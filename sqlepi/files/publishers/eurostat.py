"""Eurostat's bulk files: the dimensions packed into the first column, time across, and flags after the values."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from sqlepi.errors import count_of
from sqlepi.files.options import Note
from sqlepi.files.publishers.cells import monday, require_full, rows_of

_CORNER = re.compile(r'"?\w+(?:,\w+)*\\\w+ *(?:"(?=,)|"?(?=[\t;]))(.)')
_UNKNOWN_WEEK = "99"
# The life tables' indicators become columns, so that the death rate is found.
_LIFE_TABLE = {"DEATHRATE": "rate"} | {
    name: name.lower() for name in ("PROBDEATH", "PROBSURV", "SURVIVORS", "PYLIVED", "TOTPYLIVED", "LIFEXP")
}


def recognises(lines: Sequence[str]) -> bool:
    return bool(_CORNER.match(lines[0]))


def _across(name: str, headings: Sequence[str], label: str) -> tuple[list[str], list[list[object] | None]]:
    """The columns that the headings become, and each heading's values there. An unknown week has None."""
    weeks = [re.fullmatch(r"(\d{4})-?W(\d\d)", text) for text in headings]
    months = [re.fullmatch(r"(\d{4})(?:M|-M?)(\d\d)", text) for text in headings]
    if all(weeks):
        pairs = [week.groups() for week in weeks if week]
        dated = [None if w == _UNKNOWN_WEEK else [y, int(w), monday(y, w, 1, label)] for y, w in pairs]
        return ["year", "week", "date"], list(dated)
    if all(months):
        return ["year", "month", "date"], [[m[1], int(m[2]), f"{m[1]}-{m[2]}-01"] for m in months if m]
    is_yearly = name.lower() in ("time", "time_period") and all(map(str.isdecimal, headings))
    return ["year" if is_yearly else name], [[text] for text in headings]


def _with_indicators_across(names: list[str], rows: list[list[object]]) -> Iterator[list[object]]:
    place = names.index("indic_de")
    indicators = sorted({str(row[place]) for row in rows})
    cells: dict[tuple[object, ...], dict[object, object]] = {}
    for *key, value in rows:
        cells.setdefault((*key[:place], *key[place + 1 :]), {})[key[place]] = value
    yield [*names[:place], *names[place + 1 :], *(_LIFE_TABLE[each] for each in indicators)]
    yield from ([*key, *map(values.get, indicators)] for key, values in cells.items())


def table(lines: Iterable[str], label: str, note: Note) -> Iterator[list[object]]:
    """A row for each value. A cell that is not available, written as a colon, has none."""
    first = next(rest := iter(lines))
    source = rows_of(chain([first], rest), _CORNER.findall(first)[0])
    _, (corner, *headings) = next(source)
    packed, _, last = corner.partition("\\")
    dimensions, (added, times) = packed.split(","), _across(last, headings, label)
    rows: list[list[object]] = []
    flags, undated = Counter[str](), 0
    for number, (keys, *cells) in source:
        require_full(row := [*keys.split(","), *cells], len(dimensions) + len(headings), number, label)
        for time, cell in zip(times, cells, strict=True):
            value, _, flag = cell.partition(" ")
            if value in (":", ""):
                continue
            if time is None:
                undated += value != "0"
                continue
            flags[flag.strip()] += 1
            rows.append([*row[: len(dimensions)], *time, value])
    note(f"{label} is read as a Eurostat bulk file, with a row for each value.")
    if flagged := sorted(flags.keys() - {""}):
        note(f"Took {count_of(flags.total() - flags[''], 'value')} without Eurostat's flags: {', '.join(flagged)}.")
    if undated:
        note(f"Left out {count_of(undated, 'value')} of an unknown week (W99).")
    names = [*dimensions, *added]
    if "indic_de" in names and {row[names.index("indic_de")] for row in rows} <= _LIFE_TABLE.keys():
        yield from _with_indicators_across(names, rows)
    else:
        yield [*names, "value"]
        yield from rows
