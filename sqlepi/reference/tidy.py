"""A published table of rates or populations, as a long one with the lower bounds `age` and `period`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlepi.errors import SqlepiError, count_of
from sqlepi.files.headings import is_all_of, is_measure, means
from sqlepi.files.labels import period_label
from sqlepi.files.options import Note
from sqlepi.files.publishers import wonder
from sqlepi.inputs.small_tables import Rows, is_number, is_text
from sqlepi.inputs.total_rows import find_totals
from sqlepi.library.quoting import quote_name
from sqlepi.library.session import shared_cursor
from sqlepi.reference.age_groups import STARTS
from sqlepi.reference.axes import fill_down, find_axis, read_bands, read_numbered_groups
from sqlepi.reference.grid import on_shared_bounds, without_subtotals
from sqlepi.reference.rate_column import RATE, add_rate, rate_source
from sqlepi.reference.request import AXES, Request
from sqlepi.reference.wide import lengthen


def _without_summed_rows(table: Rows, counts: Sequence[str], matched: Sequence[str], note: Note) -> None:
    """Totals under any other name are known by their counts."""
    counts = [name for name in counts if is_number(table.types[name])]
    if counts:
        with shared_cursor() as con:
            for total in find_totals(con, table.store(con), list(map(quote_name, counts)), matched, note):
                table.rows = [row for row in table.rows if row[total.column] != total.level]


def _matched(table: Rows, request: Request) -> list[str]:
    return [name for name in table.types if name.lower() in map(str.lower, request.match)]


def _without_wonder_totals(table: Rows, note: Note) -> None:
    notes = next(iter(table.types))
    if wonder.marks_totals(notes, {row[notes] for row in table.rows}):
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


@dataclass
class Banded:
    """A tidy table whose `axes` still hold a Band each. `counts` are the measures that can be summed."""

    table: Rows
    keys: list[str]
    axes: list[str]
    counts: list[str]

    def others(self, axis: str) -> list[str]:
        return [*self.keys, *(other for other in self.axes if other != axis)]

    def on_lower_bounds(self) -> Rows:
        rows = self.table.rows
        has_rates = len(self.table.types) > len(self.keys) + len(self.axes) + len(self.counts)
        for axis in self.axes:
            if has_rates:
                rows = on_shared_bounds(rows, axis, self.others(axis), self.counts)
            else:
                rows = [row | {axis: row[axis].low} for row in rows]
        return Rows(self.table.types, rows)


def _without_totals(table: Rows, keys: list[str], measures: list[str], request: Request, note: Note) -> None:
    """A total that is matched on applies only to people of that group, so it can stay."""
    matched = _matched(table, request)
    _without_group_totals(table, [key for key in keys if is_text(table.types[key]) and key not in matched], note)
    _without_summed_rows(table, [name for name in measures if _is_count(name, request)], matched, note)


def _read_axes(table: Rows, axes: Mapping[str, str], request: Request, note: Note) -> None:
    if "age" in axes and request.age_groups in STARTS:
        read_numbered_groups(table, axes["age"], request.age_groups)
    for axis, name in axes.items():
        read_bands(table, axis, name, request.rate is None and request.period is None, note)
    if not table.rows:
        raise SqlepiError("the rate table has no rates: it has no rows, or only totals and unknown ages.")


def _renamed(table: Rows, keys: list[str], ours: Mapping[str, str], measures: list[str], request: Request) -> Banded:
    """The keys, the columns that take `ours` as names, and the measures. One that had such a name gives way."""
    theirs = {name: f"source_{name}" if name.lower() in ours.values() else name for name in [*keys, *measures]}
    if measures == ["value"] and request.values != "rate":
        theirs["value"] = request.values
    names = {name: theirs[name] for name in keys} | dict(ours) | theirs
    types = {new: "DOUBLE" if old in ours else table.types[old] for old, new in names.items()}
    rows = Rows(types, [{new: row[old] for old, new in names.items()} for row in table.rows])
    counts = [names[name] for name in measures if _is_count(names[name], request)]
    return Banded(rows, [names[key] for key in keys], [axis for axis in ours.values() if axis in AXES], counts)


def tidy(table: Rows, axes: Mapping[str, str], request: Request, note: Note) -> Banded:
    """Keys, `age`, `period`, `rate` if it can be told, and the other measures. `table` and `axes` are long_table's."""
    taken = {*axes.values(), *(f"{name} Code" for name in axes.values())}
    rest = [name for name in table.types if name not in taken]
    keys = [name for name in rest if name != request.rate and _is_key(name, table.types[name], request)]
    measures, ours = [name for name in rest if name not in keys], {name: axis for axis, name in axes.items()}
    for name in [*axes.values(), *(key for key in keys if means(key, "sex"))]:
        fill_down(table, name, note)
    _without_totals(table, keys, measures, request, note)
    _read_axes(table, axes, request, note)
    if source := (request.rate, None) if request.rate else rate_source(table, measures, axes.get("period"), request):
        add_rate(table, source, axes, request, note)
        measures, ours = [name for name in measures if source[1] or name != source[0]], ours | {RATE: "rate"}
    banded = _renamed(table, keys, ours, measures, request)
    for axis in axes:
        banded.table.rows = without_subtotals(banded.table.rows, axis, banded.others(axis), note)
    return banded


def _is_count(name: str, request: Request) -> bool:
    return means(name, "events") or means(name, "population") or name == request.values != "rate"


def _is_key(name: str, kind: str, request: Request) -> bool:
    if name.lower() in map(str.lower, request.match) or means(name.removesuffix(" Code"), "group"):
        return True
    return name.endswith(" Code") or not (is_number(kind) or is_measure(name))
