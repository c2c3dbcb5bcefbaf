"""Yearly population counts, checked: the twin of sql/population/counts.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir
import pandas as pd

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import is_finite, partitions, try_number, typed, with_steps
from sqlepi.errors import SqlepiError, count_of
from sqlepi.follow_up.reference_rates import match_key
from sqlepi.follow_up.times import try_time, try_year
from sqlepi.histories.timelines import date_of
from sqlepi.inputs.tables import Column, column, example
from sqlepi.privacy import shown
from sqlepi.reference.age_groups import STARTS

UNKNOWN_AGE = 999.0
CELL = ["_epi_match", "_epi_age", "_epi_year"]


def calendar_year(value: ir.Value) -> ir.FloatingValue:
    """A date's calendar year, and a number unchanged."""
    if value.type().is_numeric():
        return try_year(value)
    return try_number(value).coalesce(typed(date_of(try_time(value, True)).year()))


def describe(group: str, age: float, year: float) -> str:
    times = [f"no {name}" if pd.isna(value) else f"{name} {value:g}" for name, value in [("age", age), ("year", year)]]
    return shown(", ".join([f"group {group}", *times] if group else times))


def _require_full_series(cells: pd.DataFrame, *, may_have_gaps: bool) -> None:
    if (repeats := cells.duplicated()).any():
        raise SqlepiError(
            f"the counts repeat a key in {count_of(repeats.sum(), 'row')}, for example "
            f"{describe(*cells[repeats].iloc[0])}. Name in by each column that tells rows apart, such as sex."
        )
    years = set(map(int, cells._epi_year.unique()))
    years = years if may_have_gaps else set(range(min(years), max(years) + 1))
    series = cells.groupby(CELL[:2])._epi_year
    if (lacking := len(years) - series.size()).any():
        group, age = key = lacking[lacking > 0].index[0]
        raise SqlepiError(
            f"the counts lack {count_of(lacking.sum(), 'row')}, for example "
            f"{describe(group, age, min(years - set(series.get_group(key))))}. "
            "Every group and age needs every year: add the rows, with 0 where nobody lived."
            + " For counts from every fifth or tenth year, use interpolate=True."
            * (not may_have_gaps)
        )


def _interpolated(t: ir.Table) -> ir.Table:
    """The counts, with those of the years between them on a straight line."""
    kept, in_order = t.columns, ibis.window(group_by=partitions(t, CELL[:2]), order_by="_epi_year")
    t = t.mutate(
        _epi_gap=(t._epi_year.lead().over(in_order) - t._epi_year).fill_null(1),
        _epi_rise=(t._epi_people.lead().over(in_order) - t._epi_people).fill_null(0),
    )
    t = with_steps(t, "_epi_step", 0, typed(t._epi_gap, "int64") - 1, 9999)
    people = t._epi_people + t._epi_rise * t._epi_step / t._epi_gap
    return t.mutate(_epi_year=t._epi_year + t._epi_step, _epi_people=people).select(*kept)


class Counts:
    """`table` has the caller's columns, CELL and _epi_people. `ages` are the lower bounds of the bands."""

    def __init__(
        self,
        table: ir.Table,
        population: Column,
        year: Column,
        age: Column | None,
        by: list[str],
        age_groups: str | None,
        *,
        interpolate: bool,
    ) -> None:
        arguments = {"age": age, "year": year, "population": population}
        given = {name: column(table, value, name) for name, value in arguments.items() if value is not None}
        people, years = try_number(given["population"]), calendar_year(given["year"])
        ages = try_number(given["age"]) if "age" in given else typed(0)
        if age_groups in STARTS and "age" in given:
            # Nobody lives in the group of unknown age, so its events have no population.
            starts = {number: min(start, UNKNOWN_AGE) for number, start in STARTS[age_groups].items()}
            ages = typed(ages.cases(*((float(number), start) for number, start in starts.items())))
        is_unknown = (ages == UNKNOWN_AGE).fill_null(False) if age_groups in STARTS else ibis.literal(False)
        valid = is_finite(people) & (people >= 0) & ages.between(0, 150) & years.between(0, 9999)
        valid = (valid & (years == valid.ifelse(years, 0).floor())).fill_null(False) | is_unknown
        self.all = t = table.mutate(
            _epi_match=match_key(table, by), _epi_age=ages, _epi_year=years, _epi_people=people, _epi_valid=valid
        )
        self.table = t = t.filter(~(t._epi_valid & (t._epi_age == UNKNOWN_AGE))) if age_groups in STARTS else t
        cells = fetch(t.select(*CELL, "_epi_valid")).to_pandas()
        if bad := len(cells) - cells._epi_valid.sum():
            raise SqlepiError(
                f"a count, age or year cannot be used in {count_of(bad, 'row')}, for example "
                f"{example(table, ~valid, given)}. "
                "Give counts from 0 up, the lower bound of each age band, and whole years."
            )
        if len(cells):
            _require_full_series(cells[CELL].sort_values(CELL), may_have_gaps=interpolate)
        self.table = _interpolated(t) if interpolate else t
        self.ages, self._years = sorted(map(float, cells._epi_age.unique())), cells._epi_year.nunique()
        self.groups = {group: set(bounds) for group, bounds in cells.groupby("_epi_match")._epi_age}

    def lacks_band(self, group: str, bound: float) -> bool:
        """Whether the group has people of that age, but in a wider band."""
        return group in self.groups and bound > min(self.groups[group]) and bound not in self.groups[group]

    def person_years(self, counted: str) -> ir.Table:
        """Person-years in each year that the counts cover, in place of _epi_people."""
        t = self.table
        if counted == "mid-year":
            return t
        if self._years == 1:
            raise SqlepiError("counts from January or December need at least two years.")
        other_end = t._epi_people.lead() if counted == "january" else t._epi_people.lag()
        in_order = ibis.window(group_by=partitions(t, CELL[:2]), order_by="_epi_year")
        t = t.mutate(_epi_people=(t._epi_people + other_end.over(in_order)) / 2)
        return t.filter(t._epi_people.notnull())
