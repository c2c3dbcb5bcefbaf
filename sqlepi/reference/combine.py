"""Rates from one table of deaths and another of populations, summed into the bands that the two share."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.headings import means, people_in, sex_of
from sqlepi.files.labels import Band
from sqlepi.files.options import Note
from sqlepi.inputs.small_tables import Row, Rows
from sqlepi.reference.axes import band_text
from sqlepi.reference.grid import grouped
from sqlepi.reference.rate_column import are_single_years
from sqlepi.reference.tidy import Banded

_SIDES = ("deaths", "population")


def _count_column(side: Banded, name: str) -> str:
    measures = [each for each in side.table.types if each not in (*side.keys, *side.axes)]
    named = [each for each in measures if means(each, "events" if name == "deaths" else name)]
    if len(found := named or measures) != 1:
        raise SqlepiError(
            f"cannot tell which column holds the {name}: {', '.join(measures)}. Keep one, or name it {name}."
        )
    side.table.require_numbers(found[0])
    return found[0]


def _key_name(key: str) -> str:
    return "sex" if means(key, "sex") else key.lower()


def _closed(side: Banded) -> None:
    """Give every band an end. A bare age runs to its group's next; a bare period is as wide as the step beside it."""
    for axis in side.axes:
        for group in grouped(side.table.rows, side.others(axis)):
            lows = sorted({row[axis].low for row in group})
            last = math.inf if axis == "age" else lows[-1] + (lows[-1] - lows[-2] if len(lows) > 1 else 1)
            ends = dict(pairwise([*lows, last]))
            for row in group:
                row[axis] = Band(row[axis].low, row[axis].high or ends[row[axis].low])


def _parts(side: Banded, name: str, keys: Sequence[str]) -> list[Row]:
    """The side's rows, with its groups under `keys` in one spelling."""
    own, count = {_key_name(key): key for key in side.keys}, _count_column(side, name)
    if (
        name == "population"
        and "period" in side.axes
        and not means(count, "person_time")
        and not are_single_years(side.table, "period")
    ):
        raise SqlepiError(
            "the population's periods are not single years, so it may be person-years or a head count. "
            "Give a population for each year, or name its column person_years."
        )
    _closed(side)
    return [
        {
            "side": name,
            "row": row,
            "group": tuple((sex_of if key == "sex" else str)(row[own[key]]).lower().removesuffix(".0") for key in keys),
            "count": None if row[count] is None else float(row[count]) * people_in(count),
            **{axis: row[axis] for axis in side.axes},
        }
        for row in side.table.rows
    ]


def _in_shared_bands(parts: Sequence[Row], axis: str) -> dict[Band, list[Row]]:
    """Bands are merged until no bound lies inside one."""
    bands = {part[axis] for part in parts}
    bounds = sorted({end for band in bands for end in band if not any(low < end < high for low, high in bands)})
    merged = defaultdict(list)
    for part in parts:
        place = bisect_right(bounds, part[axis].low)
        merged[Band(*bounds[place - 1 : place + 1])].append(part)
    return merged


def _size(cell: Row, axes: Sequence[str]) -> float:
    return math.prod(min(cell[axis].high, 200 if axis == "age" else math.inf) - cell[axis].low for axis in axes)


def _total(parts: Sequence[Row], cell: Row, axes: Sequence[str], name: str) -> float | None:
    """None unless the side's rows fill the cell."""
    own = [part for part in parts if part["side"] == name]
    filled = sum(_size(part, axes) for part in own) / _size(cell, axes)
    if filled > 1 + 1e-9:
        place = ", ".join(f"{axis} {band_text(cell[axis])}" for axis in axes) or "one group"
        raise SqlepiError(
            f"the {name} have more than one row for {place}. Give both tables the same columns of groups."
        )
    return None if filled < 1 - 1e-9 or any(p["count"] is None for p in own) else math.fsum(p["count"] for p in own)


def combine(deaths: Banded, people: Banded, per: float, note: Note) -> Banded:
    if deaths.axes != people.axes:
        ours, theirs = (" and ".join(side.axes) or "neither" for side in (deaths, people))
        raise SqlepiError(f"of age and period, the deaths have {ours} and the population {theirs}. They need the same.")
    keys = [key for key in deaths.keys if _key_name(key) in map(_key_name, people.keys)]
    for side in (deaths, people):
        if lone := [
            key
            for key in side.keys
            if _key_name(key) not in map(_key_name, keys) and len({row[key] for row in side.table.rows}) > 1
        ]:
            raise SqlepiError(
                f"only one of the deaths and the population is divided by {lone[0]}. Filter or sum it first."
            )
    axes, names = deaths.axes, list(map(_key_name, keys))
    parts = [*_parts(deaths, "deaths", names), *_parts(people, "population", names)]
    cells: list[tuple[Row, list[Row]]] = [({}, group) for group in grouped(parts, ["group"])]
    for axis in reversed(axes):
        cells = [
            (cell | {axis: band}, own) for cell, each in cells for band, own in _in_shared_bands(each, axis).items()
        ]
    rows, merged, lacking = [], set(), 0
    for cell, own in cells:
        events, years = (_total(own, cell, axes, name) for name in _SIDES)
        if events is None or years is None:
            lacking += 1
            continue
        merged |= {f"{axis} {band_text(cell[axis])}" for axis in axes for part in own if part[axis] != cell[axis]}
        rate = per * events / years if years else None
        rows.append(
            {key: own[0]["row"][key] for key in keys} | cell | {"rate": rate, "deaths": events, "population": years}
        )
    if not any(row["rate"] is not None for row in rows):
        raise SqlepiError("the rate table has no rates: the deaths and the population share no group, age and period.")
    if merged:
        note(f"Deaths and population were summed into {count_of(len(merged), 'wider band')}, such as {min(merged)}.")
    if lacking:
        note(f"Left out {count_of(lacking, 'cell')} for which the deaths or the population are missing or incomplete.")
    types = {key: deaths.table.types[key] for key in keys} | dict.fromkeys([*axes, "rate", *_SIDES], "DOUBLE")
    return Banded(Rows(types, rows), keys, axes, list(_SIDES))
