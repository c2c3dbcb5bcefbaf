"""The rate flags of a command, applied to a table as it was published."""

from __future__ import annotations

from collections.abc import Collection

from sqlepi.cli import values
from sqlepi.cli.inputs import items, pairs
from sqlepi.cli.job import Job
from sqlepi.errors import SqlepiError
from sqlepi.inputs.small_tables import new_view
from sqlepi.library.names import find_name
from sqlepi.library.quoting import quote_name
from sqlepi.reference.matching import in_cohort_codes
from sqlepi.reference.ready import GIVEN, Bounds, LateRate, reference_table, tidied
from sqlepi.reference.request import Request

_FLAGS = {"rate": "rate", "age": "rate_age", "period": "rate_period"}


def _match_values(texts: list[str] | None) -> dict[str, dict[str, str]]:
    example = "sex:1=Male,2=Female"
    parts = [text.partition(":") for text in texts or ()]
    if not all(name and codes for name, _, codes in parts):
        raise SqlepiError(f"--match-values takes a column and its codes, such as {example}.")
    return {name: pairs("match-values", codes, example) for name, _, codes in parts}


def _as_column(job: Job, table: str, part: str) -> tuple[str, str | None]:
    """The table, with a column for the flag's value if that is an expression, and the column's name."""
    text = getattr(job.flags, _FLAGS[part])
    if text is None or (name := find_name(text, job.con.sql(f"FROM {table}").columns)):
        return table, text and name
    sql = values.expression(job.con, table, _FLAGS[part].replace("_", "-"), text)
    return new_view(job.con, f"SELECT *, {sql} AS {quote_name(GIVEN[part])} FROM {table}"), GIVEN[part]


def _request(job: Job, table: str) -> tuple[str, Request, LateRate | None]:
    flags = job.flags
    match = [flags.match] if flags.match in job.con.sql(f"FROM {table}").columns else items(flags.match)
    codes = _match_values(flags.match_values)
    request = Request(per=flags.per, match=match, match_values=codes, age_groups=flags.age_groups, kind=flags.rate_kind)
    table, request.age = _as_column(job, table, "age")
    table, request.period = _as_column(job, table, "period")
    try:
        table, request.rate = _as_column(job, table, "rate")
    except SqlepiError:
        return table, request, lambda _, long: _as_column(job, long, "rate")
    return table, request, None


def tidy_rates(job: Job, table: str) -> str:
    table, request, late_rate = _request(job, table)
    request.values = job.flags.values or request.values
    population = job.flags.population and job.open(job.flags.population)
    return in_cohort_codes(job.con, tidied(job.con, table, request, late_rate, job.remark, population), request, None)


def open_rates(job: Job, cohort: str, table: str, *groups: str, bounds: Bounds | None = None) -> str:
    """`table`, ready for epi_expected, with `groups` besides --match. The rate flags are set to name its columns."""

    def cohort_values(name: str, limit: int | None) -> Collection[object]:
        if name.lower() not in map(str.lower, job.con.sql(f"FROM {cohort}").columns):
            return []
        rows = f"SELECT {quote_name(name)} FROM {cohort}" + (f" LIMIT {limit}" if limit else "")
        return [value for (value,) in job.con.sql(f"SELECT DISTINCT * FROM ({rows})").fetchall()]

    table, request, late_rate = _request(job, table)
    request.match = [*request.match, *groups]
    request.require_matched()
    if bounds and request.age_groups:
        # epi_indirect_rate reads numbered groups, since the table's may be numbered too.
        request.age_groups = bounds = None
    table, request = reference_table(job.con, table, request, late_rate, job.remark, bounds)
    job.flags.age_groups, job.flags.rate_kind = request.age_groups or job.flags.age_groups, request.kind
    for part, flag in _FLAGS.items():
        setattr(job.flags, flag, getattr(request, part))
    return in_cohort_codes(job.con, table, request, cohort_values)


def open_rates_for_cells(job: Job, cells: str, table: str) -> str:
    """As `open_rates`, for epi_indirect_rate. Counts that the flags name are taken as they stand."""

    def bounds(axis: str) -> Collection[object]:
        if (text := getattr(job.flags, axis)) is None:
            return []
        sql = values.expression(job.con, cells, axis, text)
        return [bound for (bound,) in job.con.sql(f"SELECT DISTINCT TRY_CAST({sql} AS DOUBLE) FROM {cells}").fetchall()]

    if job.flags.rate_events is None and job.flags.rate_person_time is None:
        kind = job.flags.rate_kind
        rates = open_rates(job, cells, table, bounds=bounds)
        # Unless the kind was stated, the macro looks at the unit too.
        job.flags.rate_kind = kind and job.flags.rate_kind
        return rates
    request = Request(match=items(job.flags.match), match_values=_match_values(job.flags.match_values))
    request.require_matched()
    return in_cohort_codes(job.con, table, request, None)
