"""Published tables of rates, from Python."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import duckdb
import ibis
import ibis.expr.types as ir

from sqlepi.engines.concurrency import turn_on
from sqlepi.engines.fetching import fetch
from sqlepi.errors import SqlepiError, warn
from sqlepi.files.api import file_backend
from sqlepi.files.rates.matching import in_cohort_codes
from sqlepi.files.rates.reference import GIVEN, Bounds, LateRate, axis_columns, reference_table, tidied
from sqlepi.files.rates.rows import new_name
from sqlepi.files.rates.tidy import Request
from sqlepi.levels import register_with_levels
from sqlepi.names import require_name
from sqlepi.session import bare_connection
from sqlepi.tables import Column, Names, TableLike, as_table, column

MatchValues: TypeAlias = Mapping[str, Mapping[Any, object]] | None


def _as_column(table: ir.Table, given: Column | None, part: str) -> tuple[ir.Table, str | None]:
    """The table, with a column for `given` if that is an expression, and the column's name."""
    argument = part if part == "rate" else f"rate_{part}"
    if given is None or isinstance(given, str):
        return table, given and require_name(given, table.columns, argument)
    return table.mutate(**{GIVEN[part]: column(table, given, argument)}), GIVEN[part]


def _load(con: duckdb.DuckDBPyConnection, table: ir.Table) -> str:
    name = new_name()
    register_with_levels(con, name, fetch(table, levels=True))
    return name


def _fetched(con: duckdb.DuckDBPyConnection, table: str) -> ir.Table:
    return ibis.memtable(con.sql(f"FROM {table}").to_arrow_table())


def _fill(
    request: Request, table: ir.Table, rate: Column | None, age: Column | None, period: Column | None
) -> tuple[ir.Table, LateRate | None]:
    """Name the columns in `request`. A rate that the table cannot supply may be one of its long form's."""

    def late_rate(con: duckdb.DuckDBPyConnection, long: str) -> tuple[str, str | None]:
        extended, name = _as_column(_fetched(con, long), rate, "rate")
        return _load(con, extended), name

    table, request.age = _as_column(table, age, "age")
    table, request.period = _as_column(table, period, "period")
    try:
        table, request.rate = _as_column(table, rate, "rate")
    except SqlepiError:
        return table, late_rate
    return table, None


def read_rates(
    rates: TableLike,
    *,
    rate: Column | None = None,
    per: float | None = None,
    rate_age: Column | None = None,
    rate_period: Column | None = None,
    match: Names = None,
    match_values: MatchValues = None,
    values: str = "rate",
) -> ir.Table:
    """A table of rates or populations as it was published, as the long table that `expected` makes of it.

    Parameters
    ----------
    rates
        A path or any table: long or wide, with labels such as "1-4 years" or "1990-1994", of rates or of counts.
    rate, rate_age, rate_period
        Their columns, where the names do not tell. By default the rate is deaths over population, if there are both.
    per
        The person-years that `rate` is per; by default 1.
    match
        Columns of numbers that are groups, not measures.
    match_values
        The cohort's codes as the rates name them, such as `{"sex": {1: "Male", 2: "Female"}}`.
    values
        The name for the cells of a wide table, such as "population".

    Returns
    -------
    An Ibis table of the groups, the lower bounds `age` and `period`, `rate` and any other measures. Totals are left
    out, and a row with no rate marks where a band ends and none begins.

    Examples
    --------
    >>> wide = {"Age": ["<1", "1-4"], "Male": [0.005, 0.001], "Female": [0.004, 0.001]}
    >>> read_rates(wide).filter(ibis._.sex == "Male").to_pyarrow().to_pydict()
    {'sex': ['Male', 'Male', 'Male'], 'age': [0.0, 1.0, 5.0], 'rate': [0.005, 0.001, None]}
    """
    names = [match] if isinstance(match, str) else list(match or ())
    request = Request(per=per, match=names, match_values=match_values or {}, values=values)
    backend = file_backend()
    table, late_rate = _fill(request, as_table(rates), rate, rate_age, rate_period)
    with turn_on(backend):
        tidy = tidied(backend.con, _load(backend.con, table), request, late_rate, warn)
        return backend.table(in_cohort_codes(backend.con, tidy, request, None))


def _is_plain(table: ir.Table, request: Request) -> bool:
    """Whether the names and types alone show that there is nothing to tidy or recode."""
    types = {name.lower(): kind for name, kind in table.schema().items()}
    named = [types.get(name.lower()) for name in (*axis_columns(table.columns, request), *request.match)]
    no_text = all(kind is not None and not kind.is_string() for kind in named)
    return bool(request.rate) and no_text and not request.match_values


def as_reference(
    rates: TableLike,
    rate: Column | None,
    per: float,
    rate_age: Column | None,
    rate_period: Column | None,
    match: Sequence[str],
    match_values: MatchValues,
    cohort: ir.Table | None,
    bounds: Bounds | None = None,
) -> tuple[ir.Table, Column, Column | None, Column | None]:
    """`rates`, `rate`, `rate_age` and `rate_period`, ready to be looked up. The `cohort` shows how it spells groups."""

    def cohort_values(name: str, limit: int | None) -> Collection[object]:
        return [] if cohort is None else fetch(cohort.select(name).limit(limit).distinct())[name].to_pylist()

    request = Request(per=None if per == 1 else per, match=match, match_values=match_values or {})
    request.require_matched()
    given = as_table(rates)
    table, late_rate = _fill(request, given, rate, rate_age, rate_period)
    if _is_plain(table, request):
        return given, rate, rate_age, rate_period
    with bare_connection() as con:
        name, request = reference_table(con, _load(con, table), request, late_rate, warn, bounds)
        ready = _fetched(con, in_cohort_codes(con, name, request, cohort_values))
    return ready, request.rate, request.age, request.period
