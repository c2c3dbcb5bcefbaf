"""The commands that follow a cohort up. They call the macros, so they start without loading Ibis."""

from __future__ import annotations

import math
from pathlib import Path

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.entries import Operation
from sqlepi.catalogue.follow_up import CAUSES
from sqlepi.cli import checks, results, values
from sqlepi.cli.calls import macro_call
from sqlepi.cli.job import Job
from sqlepi.cli.published_rates import open_rates
from sqlepi.errors import SqlepiError, count_of
from sqlepi.inputs.small_tables import new_view
from sqlepi.library.quoting import literal, quote_name

_UNCOVERED = {"drop": "left out", "nearest": "given the nearest rate", "zero": "given a rate of 0"}
_CELLS = "_epi_command_cells"


def _cause_map(job: Job, text: str) -> str:
    if "=" not in text or Path(text).exists():
        return job.open(text)
    rows = [[part.strip() for part in item.partition("=")[::2]] for item in text.strip("; ").split(";")]
    return new_view(job.con, f"SELECT row[1] AS cause, row[2] AS codes FROM unnest({literal(rows)}) AS items(row)")


def _call(job: Job, operation: Operation, **tables: str) -> str:
    if job.flags.cause_map is not None:
        tables["cause_map"] = _cause_map(job, job.flags.cause_map)
    return macro_call(job, operation, tables)


def _count(job: Job, rows: str) -> int:
    return int(job.con.execute(f"SELECT count(*) {rows}").fetchall()[0][0])


def note_dropped(job: Job, cohort: str, **instead: str | None) -> None:
    """`instead` is as for `macro_call`, where the flags are not those of epi_check."""
    if job.flags.invalid != "drop":
        return
    if dropped := _count(job, f"FROM {macro_call(job, OPERATIONS['check'], {'cohort': cohort}, id=None, **instead)}"):
        job.note(f"Left out {count_of(dropped, 'invalid record')}; `sqlepi check` lists them.")


def _rates_by_cause(job: Job, table: str) -> str:
    """The rates with a row for each `cause`, so that a published table is tidied like any other."""
    flags = job.flags
    if (flags.rate_columns is None) == (flags.rate_cause is None) or (flags.rate_columns and flags.rate):
        raise SqlepiError(
            "give --rate-cause for rates with a row per cause, "
            "or --rate-columns alone for rates with a column per cause."
        )
    if flags.rate_columns:
        wide = values.names(job.con, table, flags.rate_columns)
        table, flags.rate = f"_epi_stack_rates({literal(table)}, {wide})", "rate"
        gone, added = f"_epi_lower({wide}) || ['rate']", "_epi_column_name AS cause, _epi_column_rate AS rate"
    else:
        cause = values.expression(job.con, table, "rate-cause", flags.rate_cause)
        gone, added = literal([flags.rate_cause.lower()]), f"_epi_match_text({cause}) AS cause"
        table = f"(SELECT *, true AS _epi_long FROM {table})"
    flags.rate_cause, flags.rate_columns = "cause", None
    keys = f"SELECT * FROM {table} LIMIT 0"
    [(dropped,)] = job.con.execute(f"SELECT {gone} || ['cause']").fetchall()
    names = [column[0] for column in job.con.execute(keys).description]
    kept = [quote_name(name) for name in names if not name.startswith("_epi_") and name.lower() not in dropped]
    return new_view(job.con, f"SELECT {', '.join([*kept, added])} FROM {table}")


def _compare(job: Job, cohort: str, operation: Operation) -> None:
    """Run an `epi_expected` macro into the table _CELLS."""
    rates = job.open(job.flags.rates)
    if job.flags.cause is None:
        rates = open_rates(job, cohort, rates)
    else:
        rates = open_rates(job, cohort, _rates_by_cause(job, rates), "cause")
    job.con.execute(f"CREATE TEMP TABLE {_CELLS} AS FROM {_call(job, operation, cohort=cohort, rates=rates)}")


def _note_comparison(job: Job, cohort: str) -> None:
    flags = job.flags

    def events(count: int) -> str:
        return f"fewer than {flags.suppress} events" if 0 < count < (flags.suppress or 0) else count_of(count, "event")

    by_cause = flags.cause is not None
    rows = job.con.execute(
        "SELECT sum(uncovered_time), sum(uncovered_events), sum(expected) > sum(person_time), "
        + (f"sum(unmapped_events) FROM {_CELLS} GROUP BY cause" if by_cause else f"0 FROM {_CELLS} HAVING count(*) > 0")
    ).fetchall()
    time, lost, implausible, unmapped = map(max, zip((0, 0, False, 0), *rows, strict=True))
    if implausible and flags.per is None:
        job.note("More than one event is expected per person-year. If the rates are per 100,000, add --per 1e5.")
    if time or lost:
        extent = (
            f"up to {time:.2f} person-years and {events(lost)} of a cause"
            if by_cause
            else f"{time:.2f} person-years and {events(lost)}"
        )
        job.note(f"No rate for {extent}: {_UNCOVERED[flags.uncovered]}.")
    if unmapped:
        job.note(f"No cause for {events(unmapped)}; `sqlepi map-codes` lists the codes.")
    note_dropped(job, cohort)


def open_cohort(job: Job, *macros: str) -> str:
    """Open the cohort, on a connection that has these macros."""
    job.use_only(*macros, *["epi_check"] * (job.flags.invalid == "drop"))
    cohort = job.open(job.flags.file)
    checks.note_if_never(job, cohort, "event")
    checks.note_if_in_pieces(job, cohort, "event")
    return cohort


def _cause_order(job: Job, groups: list[str]) -> str:
    """As in epi_expected_by_cause: numbers in their order, then words, then the total."""
    total = [] if job.flags.total is None else [f"cause = {literal(job.flags.total)}"]
    return f" ORDER BY {', '.join([*map(quote_name, groups), *total, 'TRY_CAST(cause AS DOUBLE)', 'cause'])}"


def _sir_groups(job: Job, cohort: str) -> list[str]:
    """The names in --by. Where the cohort has no age or period, they are the rates' bands, and leave the flag."""
    columns, names = job.con.sql(f"FROM {cohort}").columns, values.listed_names(job.con, cohort, job.flags.by)
    bands = [name for name in names if name.lower() in ("age", "period") and name not in columns]
    if bands:
        job.flags.by = ",".join(name for name in names if name not in bands) or None
    return [name.lower() if name in bands else name for name in names]


def _note_units(job: Job) -> None:
    """An SIR in the hundreds, or the hundredths, is more often a slip in the unit of the rates than a finding."""
    flags = job.flags
    if flags.excess and flags.per and flags.excess_per is None:
        job.remark(
            f"Both the reference rates and the excess are per {flags.per:g}. --excess-per sets the excess alone."
        )
    [(observed, expected)] = job.con.execute(f"SELECT sum(events), sum(expected) FROM {_CELLS}").fetchall()
    if expected and max(observed, expected) >= 20 and not expected / 200 < observed + 1 < expected * 200:
        job.remark(
            f"Observed and expected events differ over 200-fold. Check that the rates are per {flags.per or 1:g}."
        )


def sir(job: Job) -> None:
    flags = job.flags
    if flags.cause is None and (stray := [each.flag for each in CAUSES if getattr(flags, each.name) is not None]):
        raise SqlepiError(f"{stray[0]} needs --cause.")
    if flags.excess_per is not None and not (flags.excess and 0 < flags.excess_per < math.inf):
        raise SqlepiError("--excess-per takes a positive number, and needs --excess.")
    tabulation = OPERATIONS["expected_by_cause" if flags.cause else "expected"]
    estimator = OPERATIONS["sir_excess" if flags.excess else "sir"]
    cohort = open_cohort(job, tabulation.macro, estimator.macro)
    listed = flags.by
    groups = _sir_groups(job, cohort)
    flags.cells = flags.by != listed or flags.plot_kind in ("heat-map", "rates")
    _compare(job, cohort, tabulation)
    for axis in ("age", "period"):
        if axis in groups and getattr(flags, f"rate_{axis}") is None:
            raise SqlepiError(f"--by {axis} needs rates by {axis}. Name their column with --rate-{axis}.")
    groups += [name for name, given in {"since": flags.since_breaks, "cause": flags.cause}.items() if given]
    unit = flags.excess_per or flags.per or 1
    excess = {"person_time": "person_time", "per": literal(unit)} if flags.excess else {}
    sums = {"observed": "events", "expected": "expected", "by": literal(groups), **excess}
    ratios = f"FROM {macro_call(job, estimator, {'t': _CELLS}, **sums)}"
    job.measure = estimator.measure and estimator.measure.in_unit(unit)
    results.show(job, ratios + (_cause_order(job, groups[:-1]) if flags.cause else ""), cells=_CELLS, small=True)
    _note_units(job)
    _note_comparison(job, cohort)
    if flags.total and flags.suppress:
        job.note("The total less the causes shown may give away a suppressed count.")


def expected(job: Job) -> None:
    cohort = open_cohort(job, job.operation.macro)
    _compare(job, cohort, job.operation)
    results.show(job, f"FROM {_CELLS}")
    results.note_if_empty(job, _CELLS)
    _note_comparison(job, cohort)


def table(job: Job) -> None:
    cohort = open_cohort(job, job.operation.macro)
    results.show(job, f"FROM {_call(job, job.operation, cohort=cohort)}", small=job.flags.command != "split")
    note_dropped(job, cohort)


def check(job: Job) -> int:
    cohort = open_cohort(job, job.operation.macro)
    offending = f"FROM {_call(job, job.operation, cohort=cohort)}"
    results.show(job, offending)
    invalid = _count(job, offending)
    job.note(f"{count_of(invalid, 'invalid record')}.")
    return 1 if invalid else 0
