"""A published table of rates or populations, as a long one with the lower bounds `age` and `period`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.options import Note
from sqlepi.files.rates.axes import fill_down, find_axis, read_bands
from sqlepi.files.rates.grid import on_shared_bounds, without_subtotals
from sqlepi.files.rates.headings import is_all_of, means, unit_of
from sqlepi.files.rates.labels import period_label
from sqlepi.files.rates.rows import Rows, is_number, is_text
from sqlepi.files.rates.wide import lengthen

AXES = ("age", "period")
# Per person-year, no death rate passes 2 before old age, where the Human Mortality Database has some of 6.
_OLD_AGE, _HIGHEST_RATE, _HIGHEST_OLD_RATE = 70, 2, 12


@dataclass
class Request:
    """What the user said about a rate table. `rate`, `age` and `period` are names of its columns."""

    rate: str | None = None
    age: str | None = None
    period: str | None = None
    per: float | None = None
    match: Sequence[str] = ()
    match_values: Mapping[str, Mapping[Any, object]] = field(default_factory=dict)
    values: str = "rate"

    def __post_init__(self) -> None:
        if self.per is not None and not 0 < self.per < math.inf:
            raise SqlepiError(f"per must be a positive number, such as 100000, not {self.per}.")

    def require_matched(self) -> None:
        for name in self.match_values:
            if name.lower() not in map(str.lower, self.match):
                raise SqlepiError(f"there are match values for {name}, so match must name it too.")


def _matched(table: Rows, request: Request) -> list[str]:
    return [name for name in table.types if name.lower() in map(str.lower, request.match)]


def _without_wonder_totals(table: Rows, note: Note) -> None:
    notes = next(iter(table.types))
    if notes.lower() == "notes" and {row[notes] for row in table.rows} <= {None, "Total"}:
        if totals := sum(row[notes] is not None for row in table.rows):
            note(f"Left out {count_of(totals, 'row')} of totals in the rates.")
        table.rows = [row for row in table.rows if row.pop(notes) is None]
        del table.types[notes]


def _refuse_birth_cohorts(table: Rows, taken: Sequence[str]) -> None:
    for name in table.types:
        if means(name, "cohort") and name not in taken and any(period_label(str(row[name])) for row in table.rows):
            raise SqlepiError(
                f"the rates are by year of birth ({name}), not by calendar year. Use a table by period, "
                "or give the cohort a column of that name and add it to match."
            )


def long_table(table: Rows, request: Request, note: Note) -> tuple[Rows, dict[str, str]]:
    """The table with one measure of each kind in a row, and the names of its columns of age and period."""
    _without_wonder_totals(table, note)
    taken = [*_matched(table, request), *filter(None, (request.rate, request.age, request.period))]
    if not (request.period or any(means(name, "period") for name in table.types)):
        _refuse_birth_cohorts(table, taken)
    axes = {axis: name for axis in AXES if (name := getattr(request, axis) or find_axis(table, axis, taken))}
    if request.rate is not None:
        return table, axes
    has_sex = any(means(name, "sex") for name in table.types)
    absent = [axis for axis in AXES if axis not in axes] + ["sex"] * (not has_sex)
    long = lengthen(table, absent, [*taken, *axes.values()], request.values)
    for axis in set(AXES) - axes.keys() if long is not table else ():
        name = axis if axis in long.types else find_axis(long, axis, [*taken, *AXES, *axes.values()], is_corner=True)
        axes |= {axis: name} if name else {}
    return long, {axis: axes[axis] for axis in AXES if axis in axes}


def _without_group_totals(table: Rows, keys: Sequence[str], note: Note) -> None:
    for key in keys:
        totals = {value for value in {row[key] for row in table.rows} if is_all_of(key, value)}
        kept = [row for row in table.rows if row[key] not in totals]
        if totals and kept:
            count = count_of(len(table.rows) - len(kept), "row")
            note(f"Left out {count} of the rates whose {key} is {' or '.join(sorted(totals))}.")
            table.rows = kept


def _only(names: Sequence[str], role: str) -> str | None:
    found = [name for name in names if means(name, role) and not means(name, "spread")]
    return found[0] if len(found) == 1 else None


def _rate_source(table: Rows, measures: Sequence[str], period: str | None) -> tuple[str, str | None] | None:
    """The column of rates, or those of events and population, if the names leave no doubt."""
    events, population, rate = (_only(measures, role) for role in ("events", "population", "rate"))
    if not (events and population):
        others = [name for name in measures if not (means(name, "events") or means(name, "population"))]
        rate = rate or (others[0] if len(others) == len(measures) == 1 else None)
        return (rate, None) if rate else None
    if period and not _are_single_years(table, period) and not means(population, "person_time"):
        if rate:
            return rate, None
        raise SqlepiError(
            f"the rates' periods are not single years, so {population} may be person-years or a head count. "
            f"Give --rate (rate in Python) as {events} / {population}, or as that over the years in a period."
        )
    return events, population


def _are_single_years(table: Rows, period: str) -> bool:
    bands = {row[period] for row in table.rows}
    steps = [b - a for a, b in pairwise(sorted(low for low, high in bands if high is None))]
    return all(abs(width - 1) < 0.01 for width in [*steps, *(high - low for low, high in bands if high is not None)])


def _add_rate(table: Rows, source: tuple[str, str | None], age: str | None, request: Request, note: Note) -> None:
    """In the column "", events per `request.per` person-years."""
    column, population = source
    table.require_numbers(column)
    per = request.per or 1
    if population:
        table.require_numbers(population)
    if request.rate is None and column.lower() != "rate":
        note(f"The rates are taken to be {column}{f' / {population}' if population else ''}.")
    unit = 1 if population else unit_of(column) if request.rate is None else None
    for row in table.rows:
        divisor = float(row[population] or 0) if population else 1
        row[""] = (
            float(row[column]) / divisor * (per / unit if unit else 1) if row[column] is not None and divisor else None
        )
    if not unit and request.rate is None and request.per is None:
        _require_plain_rates(table, age)


def _require_plain_rates(table: Rows, age: str | None) -> None:
    for row in table.rows:
        if (row[""] or 0) > (_HIGHEST_OLD_RATE if age and row[age].low >= _OLD_AGE else _HIGHEST_RATE):
            raise SqlepiError(
                f"the rates include {row['']:g}, so they are not per person-year. Give their unit, as in "
                "per := 100000. A table of counts is read with `sqlepi rates FILE --values population`."
            )


def tidy(table: Rows, axes: Mapping[str, str], request: Request, note: Note) -> Rows:
    """Keys, `age`, `period`, `rate` if it can be told, and the other measures. `table` and `axes` are long_table's."""
    twins = {f"{name} Code" for name in axes.values()}
    rest = [name for name in table.types if name not in (*axes.values(), *twins)]
    keys = [name for name in rest if name != request.rate and _is_key(name, table.types[name], request)]
    measures = [name for name in rest if name not in keys]
    for name in [*axes.values(), *(key for key in keys if means(key, "sex"))]:
        fill_down(table, name, note)
    # A total that is matched on applies only to people of that group, so it can stay.
    matched = _matched(table, request)
    _without_group_totals(table, [key for key in keys if is_text(table.types[key]) and key not in matched], note)
    for axis, name in axes.items():
        read_bands(table, axis, name, request.rate is None and request.period is None, note)
    source = (request.rate, None) if request.rate else _rate_source(table, measures, axes.get("period"))
    if source:
        _add_rate(table, source, axes.get("age"), request, note)
        measures = [name for name in measures if source[1] or name != source[0]]

    names = (
        {name: name for name in keys} | {name: axis for axis, name in axes.items()} | ({"": "rate"} if source else {})
    )
    names |= {name: name for name in measures}
    for name in [*keys, *measures]:
        names[name] = f"source_{name}" if name.lower() in (*axes, *["rate"] * bool(source)) else name
    rows = [{new: row[old] for old, new in names.items()} for row in table.rows]
    counts = [names[name] for name in measures if _is_count(name, request)]
    others = {axis: [*(names[key] for key in keys), *(other for other in axes if other != axis)] for axis in axes}
    for axis in axes:
        rows = without_subtotals(rows, axis, others[axis], note)
    for axis in axes:
        if source or len(counts) < len(measures):
            rows = on_shared_bounds(rows, axis, others[axis], counts)
        else:
            rows = [row | {axis: row[axis].low} for row in rows]
    types = {new: "DOUBLE" if old in ("", *axes.values()) else table.types[old] for old, new in names.items()}
    return Rows(types, rows)


def _is_count(name: str, request: Request) -> bool:
    return means(name, "events") or means(name, "population") or name == request.values != "rate"


def _is_key(name: str, kind: str, request: Request) -> bool:
    if name.lower() in map(str.lower, request.match) or means(name.removesuffix(" Code"), "group"):
        return True
    is_measure = any(means(name, role) for role in ("rate", "events", "population", "spread"))
    return name.endswith(" Code") or not (is_number(kind) or is_measure)
