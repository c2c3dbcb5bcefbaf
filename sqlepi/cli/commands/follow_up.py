"""The commands that follow a cohort up. They call the macros, so they start without loading Ibis."""

from __future__ import annotations

from sqlepi.cli import values
from sqlepi.cli.job import Job
from sqlepi.cli.published_rates import open_rates
from sqlepi.errors import count_of

_UNCOVERED = {"drop": "left out", "nearest": "given the nearest rate", "zero": "given a rate of 0"}


def _times(job: Job, cohort: str) -> str:
    return job.columns(cohort, "birth", "entry", "exit", "event")


def _count_invalid(job: Job, cohort: str) -> int:
    return int(job.con.execute(f"SELECT count(*) FROM epi_check({cohort}{_times(job, cohort)})").fetchall()[0][0])


def _note_dropped(job: Job, cohort: str) -> None:
    if job.flags.invalid == "drop" and (dropped := _count_invalid(job, cohort)):
        job.note(f"Left out {count_of(dropped, 'invalid record')}; `sqlepi check` lists them.")


def sir(job: Job) -> None:
    flags = job.flags
    cohort = job.open(flags.cohort)
    rates = open_rates(job, cohort)
    by = values.names(job.con, cohort, flags.by)
    job.con.execute(
        f"CREATE TEMP TABLE _epi_command_cells AS FROM epi_expected({cohort}, {rates}{_times(job, cohort)}"
        f"{job.columns(rates, 'rate', 'rate_age', 'rate_period')}"
        f"{job.settings('per', 'max_age', 'uncovered', 'invalid')}"
        f", by := {by}, match := {values.names(job.con, cohort, flags.match)})"
    )
    macro, time_at_risk = ("epi_sir_excess", f", person_time{job.settings('per')}") if flags.excess else ("epi_sir", "")
    settings = job.settings("level", "method", "suppress")
    query = f"FROM {macro}(_epi_command_cells, events, expected{time_at_risk}, by := {by}{settings})"
    job.show(query, cells="_epi_command_cells")
    [(time, events, implausible)] = job.con.execute(
        "SELECT sum(uncovered_time), sum(uncovered_events), sum(expected) > sum(person_time) FROM _epi_command_cells"
    ).fetchall()
    if implausible and flags.per is None:
        job.note("More than one event is expected per person-year. If the rates are per 100,000, add --per 1e5.")
    if time or events:
        fate = _UNCOVERED[flags.uncovered]
        lost = (
            f"fewer than {flags.suppress} events" if 0 < events < (flags.suppress or 0) else count_of(events, "event")
        )
        job.note(f"No rate for {time:.2f} person-years and {lost}: {fate}.")
    _note_dropped(job, cohort)


def follow_up(job: Job) -> None:
    flags = job.flags
    cohort = job.open(flags.cohort)
    arguments = (
        _times(job, cohort) + job.arguments(values.breaks, "age_breaks", "period_breaks") + job.settings("invalid")
    )
    if flags.command == "split":
        job.show(f"FROM epi_split({cohort}{arguments})")
    else:
        job.show(f"FROM epi_person_time({cohort}{arguments}, by := {values.names(job.con, cohort, flags.by)})")
    _note_dropped(job, cohort)


def check(job: Job) -> int:
    flags = job.flags
    cohort = job.open(flags.cohort)
    job.show(f"FROM epi_check({cohort}{_times(job, cohort)})")
    invalid = _count_invalid(job, cohort)
    job.note(f"{count_of(invalid, 'invalid record')}.")
    return 1 if invalid else 0
