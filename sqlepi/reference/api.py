"""Published tables of rates, from Python."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import duckdb
import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlepi.catalogue.choices import AgeGroups, RateKind
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.shared import RATE_COLUMNS
from sqlepi.engines.concurrency import turn_on
from sqlepi.engines.fetching import fetch
from sqlepi.engines.levels import register_with_levels
from sqlepi.engines.portable import unpadded
from sqlepi.engines.remote import holds_remote_records
from sqlepi.errors import SqlepiError, warn
from sqlepi.files.api import file_backend
from sqlepi.inputs.small_tables import new_name
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, given_names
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


@documented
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
    age_groups: AgeGroups | None = None,
    rate_kind: RateKind | None = None,
) -> ir.Table:
    """
    >>> wide = {"Age": ["<1", "1-4"], "Male": [0.005, 0.001], "Female": [0.004, 0.001]}
    >>> read_rates(wide).filter(ibis._.sex == "Male").to_pyarrow().to_pydict()
    {'sex': ['Male', 'Male', 'Male'], 'age': [0.0, 1.0, 5.0], 'rate': [0.005, 0.001, None]}
    """
    table = _as_rates(rates)
    names = given_names(table, match, "match")
    request = Request(
        per=per, match=names, match_values=match_values or {}, values=values, age_groups=age_groups, kind=rate_kind
    )
    backend = file_backend()
    table, late_rate = _fill(request, table, rate, rate_age, rate_period)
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
    given: Mapping[str, Any], match: Sequence[str], cohort: ir.Table | None, bounds: Bounds | None = None
) -> Reference:
    """The rates that a function was `given`, in the groups of `match`. The `cohort` shows how it spells those."""
    request = Request(
        # A `per` of 1 is the default, and so says nothing of the unit.
        per=None if given["per"] == 1 else given["per"],
        match=match,
        match_values=given["match_values"] or {},
        age_groups=given["age_groups"],
        kind=given["rate_kind"],
    )

    def cohort_values(name: str, limit: int | None) -> Collection[object]:
        if cohort is None:
            return []
        values = unpadded(cohort[name]) if cohort[name].type().is_string() else cohort[name]
        return fetch(cohort.select(**{name: values}).limit(limit).distinct())[name].to_pylist()

    request.require_matched()
    has_no_unit = request.per is None and request.kind is None
    table, late_rate = _fill(request, _as_rates(given["rates"]), *(given[each.name] for each in RATE_COLUMNS))
    with shared_cursor() as con:
        name, request = reference_table(con, _load(con, table), request, late_rate, warn, bounds)
        rate = f"TRY_CAST({quote_name(str(request.rate))} AS DOUBLE)"
        too_high = f"SELECT 1 FROM {name} HAVING median({rate}) > {HIGHEST_RATE} OR max({rate}) > {HIGHEST_OLD_RATE}"
        if has_no_unit and con.execute(too_high).fetchall():
            warn("The rates are taken to be per person-year, but seem too high. If they are per 100,000, add per=1e5.")
        ready = _fetched(con, in_cohort_codes(con, name, request, cohort_values))
    return Reference(ready, str(request.rate), request.age, request.period, request.age_groups)
