"""A table of reference rates, fetched, checked and laid out on its own bands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import ibis
import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import engine_of, is_null, try_number, typed, unpadded
from sqlepi.errors import SqlepiError, count_of
from sqlepi.follow_up.axes import Axis
from sqlepi.follow_up.clock import Clock
from sqlepi.follow_up.times import TOLERANCE, try_year
from sqlepi.inputs.tables import Column, column, example, key_names
from sqlepi.reference.api import Reference

CELL = ["_epi_match", "_epi_age", "_epi_period"]


def match_text(value: ir.Value) -> ir.StringValue:
    """Text in which 1, 1.0 and '1' are one value, so that 1 against 'M' is no cast error."""
    kind = value.type()
    if kind.is_string():
        return unpadded(value)
    if (kind.is_date() or kind.is_timestamp()) and engine_of(value) == "postgres":
        # A cast would follow the session's DateStyle.
        return value.strftime("%Y-%m-%d" if kind.is_date() else "%Y-%m-%d %H:%M:%S")
    if not (kind.is_floating() or kind.is_decimal()):
        return value.cast("string")
    number = value.cast("float64") if kind.is_decimal() else value
    whole = (value.abs() < 1e18).ifelse(value, 0).cast("int64")
    if engine_of(value) not in ("duckdb", "postgres", "pyspark"):
        return (value == whole).ifelse(whole.cast("string"), number.cast("string"))
    # Each engine has its own way with the powers of ten of very small and very large fractions.
    is_plain = number.abs().between(1e-3, 9_999_999) | ~(number.abs() < 1e15)
    size = typed(is_plain.ifelse(0, typed(number.cast("string")) if kind.is_float32() else number)).abs()
    scale = (size < 1).ifelse(10**15, 10**6)
    digits = ((size - size.floor()) * scale + 0.5).floor().cast("int64") + scale
    spelt = (
        (number < 0).ifelse("-", "") + size.floor().cast("int64").cast("string") + "." + digits.cast("string").substr(1)
    )
    return ibis.cases(
        (value == whole, whole.cast("string")), (is_plain, number.cast("string")), else_=spelt.re_replace("0+$", "")
    )


def match_key(table: ir.Table, names: Sequence[str]) -> ir.StringValue:
    """The `match` columns as one text."""
    key = ibis.literal("")
    for place, name in enumerate(names):
        key = key + (", " if place else "") + ("'" + match_text(table[name]) + "'").fill_null("NULL")
    return key


def _closest(bounds: np.ndarray, target: float) -> int:
    """The place of the nearest of some sorted bounds, the lower on a tie. -inf counts as far below any real one."""
    return int(np.argmin(np.round(np.abs(np.maximum(bounds, -1e5) - max(target, -1e5)), 8)))


class ReferenceRates:
    """`ages` and `periods` are the table's bands, and `cells` has CELL and _epi_rate, per person-year."""

    ages: Axis
    periods: Axis
    cells: pd.DataFrame

    def __init__(self, given: Reference, per: float, match: Sequence[str], max_age: float | None, clock: Clock) -> None:
        table, rate, rate_age, rate_period, self.age_groups = given
        rows = self._fetch(table, rate, rate_age, rate_period, match)
        rows.loc[rows.dated, "period"] = clock.readings(rows.period[rows.dated].to_numpy())
        oldest = math.inf if max_age is None else float(max_age)
        ages, periods = np.unique(rows.age), np.unique(rows.period)
        if rate_period is not None and len(periods) == 1:
            raise SqlepiError(
                "the rates have one period, so its width is unknown. Leave out rate_period to use them for all years, "
                "or add a row with a NULL rate where the period ends."
            )
        self.ages = Axis(None if rate_age is None and max_age is None else np.append(ages[ages < oldest], oldest))
        self.periods = Axis(None if rate_period is None else np.append(periods, 2 * periods[-1] - periods[-2]))
        rows = rows[rows.rate.notna() & (rows.age < oldest - TOLERANCE)]
        if rows.empty:
            raise SqlepiError("the rate table has no rates below max_age.")
        self.starts = set(rows.age)
        self._spellings = rows.drop_duplicates("group").set_index("group").filter(like="value_")
        self.cells = pd.DataFrame(
            {
                "_epi_match": rows.group,
                "_epi_age": np.searchsorted(self.ages.cuts, rows.age + TOLERANCE, side="right"),
                "_epi_period": np.searchsorted(self.periods.cuts, rows.period + TOLERANCE, side="right"),
                "_epi_rate": rows.rate / float(per),
            }
        ).sort_values(CELL)
        repeated = self.cells[self.cells.duplicated(CELL)].drop_duplicates(CELL)
        if len(repeated):
            raise SqlepiError(
                f"the rates have more than one rate for {count_of(len(repeated), 'key')}, for example "
                f"{self.describe(*repeated.iloc[0][CELL])}. "
                "Name the column that tells them apart in match, rate_age or rate_period, or filter the rates."
            )

    @staticmethod
    def _fetch(
        table: ir.Table, rate: Column, rate_age: Column | None, rate_period: Column | None, match: Sequence[str]
    ) -> pd.DataFrame:
        arguments = {"rate_age": rate_age, "rate_period": rate_period, "rate": rate}
        given = {name: column(table, value, name) for name, value in arguments.items() if value is not None}
        age, period = (
            try_year(given[name]) if name in given else ibis.literal(-math.inf) for name in ("rate_age", "rate_period")
        )
        value = try_number(given["rate"])
        faults = {
            "rate_age or rate_period is missing, not a number or an age over 150": (
                ~((age <= 150) & (period < math.inf)).fill_null(False),
                "Give each band's lower bound, in years.",
            ),
            "the rate is not a number": (
                ~is_null(given["rate"]) & is_null(value),
                "Write NULL where there is no rate.",
            ),
            "the rate is negative or not finite": (
                ~is_null(given["rate"]) & ~((value >= 0) & (value < math.inf)).fill_null(False),
                "Write NULL where there is no rate.",
            ),
        }
        names = key_names(table, match, "match (in the rates)")
        keys = {f"value_{place}": match_key(table, [name]) for place, name in enumerate(names)}
        keys["group"] = match_key(table, names)
        flags = {f"fault_{place}": where for place, (where, _) in enumerate(faults.values())}
        dated = is_null(try_number(given["rate_period"])) if "rate_period" in given else ibis.literal(False)
        rows = fetch(table.select(**keys, age=age, period=period, dated=dated, rate=value, **flags)).to_pandas()
        for flag, (fault, (where, advice)) in zip(flags, faults.items(), strict=True):
            if rows[flag].any():
                raise SqlepiError(
                    f"{fault} in {count_of(rows[flag].sum(), 'row')} of the rates, "
                    f"for example {example(table, where, given)}. {advice}"
                )
        if rows.rate.isna().all():
            raise SqlepiError("the rate table has no rates. Name their column with rate=...")
        return rows

    @cached_property
    def groups(self) -> dict[str, pd.DataFrame]:
        """The cells of each _epi_match."""
        return dict(iter(self.cells.groupby("_epi_match")))

    def group_values(self) -> list[list[str]]:
        """For each `match` column, its part of each of the `groups`."""
        return [values.tolist() for _, values in self._spellings.loc[list(self.groups)].items()]

    def as_grid(self, cells: pd.DataFrame) -> np.ndarray:
        """The last column of some cells by group, age and period, with NaN for none."""
        grid = np.full((len(self.groups), self.ages.size + 1, self.periods.size + 1), np.nan)
        grid[pd.Index(self.groups).get_indexer(cells._epi_match), cells._epi_age, cells._epi_period] = cells.iloc[:, -1]
        return grid

    def describe(self, group: str, age: int, period: int) -> str:
        axes = {"age": (self.ages, age), "period": (self.periods, period)}
        bands = [f"{name} {axis.edges[band]:g}" for name, (axis, band) in axes.items() if not axis.omitted]
        return ", ".join(filter(None, [group, *bands])) or "the whole table"

    def covers(self, group: str, youngest: float, oldest: float, first: float, last: float) -> bool:
        """Whether every cell in a rectangle of ages and times has a rate."""
        ages = self.ages.band_of(youngest + TOLERANCE), self.ages.band_of(oldest + TOLERANCE)
        periods = self.periods.band_of(first + TOLERANCE), self.periods.band_of(last + TOLERANCE)
        cells = self.groups.get(group, self.cells[:0])
        inside = cells._epi_age.between(*ages) & cells._epi_period.between(*periods)
        return bool(inside.sum() == (ages[1] - ages[0] + 1) * (periods[1] - periods[0] + 1))

    def nearest(self) -> pd.DataFrame:
        """CELL and _epi_nearest, the rate at the closest age and then period, for every band of every group."""
        rows = []
        for group, cells in self.groups.items():
            ages = cells._epi_age.unique()
            for age in range(self.ages.size + 1):
                source = cells[cells._epi_age == ages[_closest(self.ages.edges[ages], self.ages.edges[age])]]
                bounds, rates = self.periods.edges[source._epi_period], source._epi_rate.to_numpy()
                for period, bound in enumerate(self.periods.edges[:-1]):
                    rows.append((group, age, period, rates[_closest(bounds, bound)]))
        return pd.DataFrame(rows, columns=[*CELL, "_epi_nearest"])
