"""Joinpoint regression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import with_measure
from sqlepi.engines.fetching import fetch
from sqlepi.errors import SqlepiError, count_of, warn
from sqlepi.inputs.groups import Groups
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names
from sqlepi.models.expressions import Array, numbers, refuse_rows
from sqlepi.models.fit import tail
from sqlepi.models.syntax import Name
from sqlepi.models.trends.broken_line import BrokenLine
from sqlepi.models.trends.join_search import best_joins
from sqlepi.output.paper import paper_table
from sqlepi.population.counts import calendar_year

MOST_JOINS, MOST_YEARS = 9, 600
_USUAL_JOINS = 5
_OPERATION = OPERATIONS["joinpoint"]
_ADVICE = "Choose other years, pool them, or fit a Poisson model to the counts."


class _NoFitError(SqlepiError):
    """A series that is well formed, but has no trend to give."""


def _count(argument: str, value: Any) -> int | None:
    if value is not None and value not in range(MOST_JOINS + 1):
        raise SqlepiError(f"{argument} must be a whole number from 0 to {MOST_JOINS}, not {value!r}.")
    return None if value is None else int(value)


def _read(series: pa.Table) -> tuple[Array, Array, Array]:
    """The years, rates and weights."""
    year, rate, error = Name("year"), Name("rate"), Name("std_error" if "std_error" in series.column_names else "rate")
    years, rates, errors = (numbers(each, series) for each in (year, rate, error))
    refuse_rows(~np.isfinite(years), series, [year], "the year is missing, or is not a number or a date,")
    refuse_rows(np.isinf(rates) | (rates < 0), series, [year, rate], "the rate is negative or infinite")
    rates = np.nan_to_num(rates)
    is_unknown = (rates > 0) & ~(np.isfinite(errors) & (errors > 0))
    refuse_rows(is_unknown, series, [year, error], "the standard error is missing, or not above 0,")
    return years, rates, (rates / np.where(rates > 0, errors, 1)) ** 2


def _change(slope: Any, error: Any, df: float | None, level: float) -> dict[str, Any]:
    """The per cent change a year, with Student's limits, or normal ones if there is no `df`."""
    margin = -error * (ndtri(tail(level)) if df is None else stdtrit(df, tail(level)))
    statistic = slope / np.where(error > 1e-12, error, np.nan)
    slopes = {"estimate": slope, "conf_low": slope - margin, "conf_high": slope + margin}
    return {name: 100 * np.expm1(value) for name, value in slopes.items()} | {
        "level": level,
        "method": "wald" if df is None else "t",
        "statistic": statistic,
        "df": np.nan if df is None else float(df),
        "p_value": 2 * (ndtr(-abs(statistic)) if df is None else stdtr(df, -abs(statistic))),
    }


class JoinpointFit:
    """What `joinpoint` returns. A group that could not be fitted has a row of NULLs in each table."""

    def __init__(self, series: pa.Table, by: Sequence[str], max_joins: Any, joins: Any, *, is_grouped: bool) -> None:
        """`series` has the `by` columns, and then year, rate and perhaps std_error."""
        self._most, self._joins = _count("max_joins", max_joins), _count("joins", joins)
        if self._most is not None and self._joins is not None:
            raise SqlepiError("give max_joins to choose the number of joins, or joins to fix it, but not both.")
        self._groups, self._notes = Groups(series, by), list[str]()
        self._candidates: list[list[BrokenLine]] = []
        columns = _read(series.select(range(len(by), series.num_columns)))
        for place, rows in enumerate(self._groups.members):
            with self._groups.within(place):
                try:
                    in_order = rows[np.argsort(columns[0][rows])]
                    self._candidates.append(self._search(place, *(each[in_order] for each in columns)))
                except _NoFitError as error:
                    if not is_grouped:
                        raise
                    self._candidates.append([])
                    self._notes.append(self._groups.naming(place, f"There is no trend: {error}"))
        self._lines = [min(each, key=BrokenLine.weighted_bic, default=None) for each in self._candidates]

    def _search(self, place: int, years: Array, rates: Array, weights: Array) -> list[BrokenLine]:
        if repeats := int((np.diff(years) == 0).sum()):
            raise SqlepiError(
                f"a year is repeated in {count_of(repeats, 'row')}. Name in by each column that tells the series apart."
            )
        if len(years) > MOST_YEARS:
            raise SqlepiError(f"the series is past the limit of {MOST_YEARS} points. Pool them into longer periods.")
        if not rates.all():
            raise _NoFitError(f"the rate is 0 or missing in {years[rates == 0][0]:g}, and has no logarithm. {_ADVICE}")
        asked = self._most if self._joins is None else self._joins
        most = min(max(len(years) - 2, 0) // 5, _USUAL_JOINS) if asked is None else asked
        if len(years) < 3 * most + 3:
            advice = "Ask for fewer joins, or add years." if most else _ADVICE
            raise _NoFitError(
                f"a trend with {count_of(most, 'join')} needs at least {3 * most + 3} years, not {len(years)}. {advice}"
            )
        if asked is None and not most:
            self._notes.append(self._groups.naming(place, "With under 7 years, no join was looked for."))
        found = best_joins(years, np.log(rates), weights, most)
        return [BrokenLine(years, np.log(rates), weights, each) for each in found[self._joins or 0 :]]

    def problems(self) -> list[str]:
        """What a reader of the estimates must know."""
        more = len(self._notes) - 3
        return self._notes[:3] + [f"There are notes like these on {count_of(more, 'other group')}."] * (more > 0)

    def _table(self, method: str, rows: Callable[[Any], Any], parts: Sequence[Any]) -> pd.DataFrame:
        columns = OPERATIONS[f"JoinpointFit.{method}"].columns.split()
        blank = pd.DataFrame(np.nan, [0], columns)
        return self._groups.stacked([pd.DataFrame(rows(each), columns=columns) if each else blank for each in parts])

    @documented
    def tidy(self, *, level: float = 0.95) -> pd.DataFrame:
        def segments(line: BrokenLine) -> dict[str, Any]:
            years = {"first_year": line.ends[:-1], "last_year": line.ends[1:]}
            return years | _change(line.slopes, line.slope_errors(), line.df, level)

        return with_measure(self._table("tidy", segments, self._lines), _OPERATION.measure)

    @documented
    def glance(self, *, first_year: float | None = None, level: float = 0.95) -> pd.DataFrame:
        def average(line: BrokenLine) -> list[dict[str, Any]]:
            first, last = line.ends[0] if first_year is None else first_year, line.ends[-1]
            if not line.ends[0] <= first < last:
                raise SqlepiError(
                    f"first_year must lie within each series, but one runs from {line.ends[0]:g} to {last:g}."
                )
            shares = np.diff(np.maximum(line.ends, first)) / (last - first)
            error, df = np.linalg.norm(shares * line.slope_errors()), line.df if np.count_nonzero(shares) == 1 else None
            whole = {"first_year": first, "last_year": last, "joins": len(line.joins)}
            return [whole | _change(shares @ line.slopes, error, df, level)]

        measure = _OPERATION.measure and _OPERATION.measure._replace(name="Average annual per cent change")
        return with_measure(self._table("glance", average, self._lines), measure)

    @documented
    def candidates(self) -> pd.DataFrame:
        def compared(lines: list[BrokenLine]) -> list[tuple[int, str, float, float]]:
            years = (", ".join(f"{year:g}" for year in line.ends[1:-1]) for line in lines)
            return [(len(e.joins), at, e.squares, e.weighted_bic()) for e, at in zip(lines, years, strict=True)]

        return self._table("candidates", compared, self._candidates)

    @documented
    def augment(self) -> pd.DataFrame:
        def points(line: BrokenLine) -> dict[str, Array]:
            return {"year": line.x, "rate": np.exp(line.y), "fitted": np.exp(line.fitted)}

        return self._table("augment", points, self._lines)

    def __repr__(self) -> str:
        return "\n\n".join([paper_table(self.tidy()), paper_table(self.glance()), *self.problems()])


@documented
def joinpoint(
    t: TableLike,
    *,
    rate: Column,
    year: Column,
    std_error: Column | None = None,
    max_joins: int | None = None,
    joins: int | None = None,
    by: Names = None,
) -> JoinpointFit:
    """
    >>> series = {"year": range(2000, 2009), "rate": [1, 2, 4, 8, 16, 8, 4, 2, 1]}
    >>> joinpoint(series, rate="rate", year="year").tidy()[["first_year", "last_year", "estimate"]].round(6)
       first_year  last_year  estimate
    0      2000.0     2004.0     100.0
    1      2004.0     2008.0     -50.0
    """
    table = as_table(t)
    groups = key_names(table, by, "by", [*_OPERATION.columns.split(), "year", "rate", "std_error", "fitted"])
    values = {"year": calendar_year(column(table, year, "year")), "rate": column(table, rate, "rate")}
    values |= {} if std_error is None else {"std_error": column(table, std_error, "std_error")}
    series = fetch(table.select(*groups, **values), levels=True)
    fit = JoinpointFit(series, groups, max_joins, joins, is_grouped=bool(groups))
    for problem in fit.problems():
        warn(problem)
    return fit
