"""Published tables of rates, from Python."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import duckdb
import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlepi.engines.concurrency import turn_on
from sqlepi.engines.fetching import fetch
from sqlepi.engines.levels import register_with_levels
from sqlepi.engines.portable import unpadded
from sqlepi.engines.remote import holds_remote_records
from sqlepi.errors import SqlepiError, warn
from sqlepi.files.api import file_backend
from sqlepi.inputs.small_tables import new_name
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column
from sqlepi.library.names import require_name
from sqlepi.library.quoting import quote_name
from sqlepi.library.session import shared_cursor
from sqlepi.reference.matching import in_cohort_codes
from sqlepi.reference.ready import GIVEN, Bounds, LateRate, reference_table, tidied
from sqlepi.reference.request import Request
from sqlepi.reference.units import HIGHEST_OLD_RATE, HIGHEST_RATE

MatchValues: TypeAlias = Mapping[str, Mapping[Any, object]] | None


def _as_column(table: ir.Table, given: Column | None, part: str) -> tuple[ir.Table, str | None]:
    """The table, with a column for `given` if that is an expression, and the column's name."""
    argument = part if part == "rate" else f"rate_{part}"
    if given is None or isinstance(given, str):
        return table, given and require_name(given, table.columns, argument)
    return table.mutate(**{GIVEN[part]: column(table, given, argument)}), GIVEN[part]


def _load(con: duckdb.DuckDBPyConnection, table: ir.Table) -> str:
    texts = {name: unpadded(table[name]) for name, kind in table.schema().items() if kind.is_string()}
    register_with_levels(con, name := new_name(), fetch(table.mutate(**texts) if texts else table, levels=True))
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
    population: TableLike = None,
    age_groups: str | None = None,
    rate_kind: str | None = None,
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
    population
        A second table, of person-years or mid-year populations. `rates` then holds the deaths, and the two are summed
        into the bands that they share.
    age_groups
        "iarc" or "seer" if the ages are the numbers of groups, or "years" if they only look so.
    rate_kind
        "death" or "survival" if `rate` is the probability of either within the age band, or "rate".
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
    request = Request(
        per=per, match=names, match_values=match_values or {}, values=values, age_groups=age_groups, kind=rate_kind
    )
    backend = file_backend()
    table, late_rate = _fill(request, _as_rates(rates), rate, rate_age, rate_period)
    people = None if population is None else as_table(population)
    with turn_on(backend):
        con = backend.con
        tidy = tidied(con, _load(con, table), request, late_rate, warn, None if people is None else _load(con, people))
        return backend.table(in_cohort_codes(con, tidy, request, None))


def _as_rates(rates: TableLike) -> ir.Table:
    """A join of deaths and populations on their lower bounds is wrong where one has wider bands."""
    table = as_table(rates)
    for join in table.op().find(ops.JoinChain):
        sides = [each.parent.to_expr() for each in join.tables if "age" in each.schema]
        if len(sides) == 2 and all(side.age.type().is_numeric() for side in sides) and not holds_remote_records(table):
            first, second = ({*fetch(side.select("age").distinct())["age"].to_pylist()} - {None} for side in sides)
            if odd := [age for age in first ^ second if age > min(first & second, default=math.inf)]:
                warn(
                    f"Only one of the joined tables has a band from age {min(odd):g}, so the band before it may be "
                    "wider in the other. read_rates(deaths, population=people) sums both into their shared bands."
                )
    return table


class Reference(NamedTuple):
    """A table of rates that is ready to be looked up, and the names of its columns."""

    table: ir.Table
    rate: str
    age: str | None
    period: str | None
    age_groups: str | None


def as_reference(
    rates: TableLike,
    columns: Sequence[Column | None],
    request: Request,
    cohort: ir.Table | None,
    bounds: Bounds | None = None,
) -> Reference:
    """`columns` are `rate`, `rate_age` and `rate_period`. The `cohort` shows how it spells groups."""

    def cohort_values(name: str, limit: int | None) -> Collection[object]:
        if cohort is None:
            return []
        values = unpadded(cohort[name]) if cohort[name].type().is_string() else cohort[name]
        return fetch(cohort.select(**{name: values}).limit(limit).distinct())[name].to_pylist()

    request.require_matched()
    has_no_unit = request.per is None and request.kind is None
    table, late_rate = _fill(request, _as_rates(rates), *columns)
    with shared_cursor() as con:
        name, request = reference_table(con, _load(con, table), request, late_rate, warn, bounds)
        rate = f"TRY_CAST({quote_name(str(request.rate))} AS DOUBLE)"
        too_high = f"SELECT 1 FROM {name} HAVING median({rate}) > {HIGHEST_RATE} OR max({rate}) > {HIGHEST_OLD_RATE}"
        if has_no_unit and con.execute(too_high).fetchall():
            warn("The rates are taken to be per person-year, but seem too high. If they are per 100,000, add per=1e5.")
        ready = _fetched(con, in_cohort_codes(con, name, request, cohort_values))
    return Reference(ready, str(request.rate), request.age, request.period, request.age_groups)


def rate_request(
    per: float, match: Sequence[str], match_values: MatchValues, age_groups: str | None, rate_kind: str | None
) -> Request:
    """From the arguments of a call that uses the rates, where a `per` of 1 is the default."""
    return Request(
        per=None if per == 1 else per,
        match=match,
        match_values=match_values or {},
        age_groups=age_groups,
        kind=rate_kind,
    )
