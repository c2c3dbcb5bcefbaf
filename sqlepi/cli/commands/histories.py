"""The commands for histories and population counts."""

from __future__ import annotations

from sqlepi.cli import checks, values
from sqlepi.cli.job import Job
from sqlepi.errors import count_of
from sqlepi.library.quoting import quote_name

_NOT_NOTED = (
    "all records",
    "followed up",
    "after the first event",
    "recovering",
    "history: usable",
    "history: not included",
)


def _open_history(job: Job) -> str:
    """The history. The macros take --history-id as a name, so an expression becomes a column first."""
    flags, history = job.flags, job.open(job.flags.history)
    if flags.history_id is None:
        values.expression(job.con, history, "id", flags.id)
        return history
    own, name = values.expression(job.con, history, "history-id", flags.history_id), quote_name(flags.history_id)
    if own == name:
        return history
    job.con.execute(f"CREATE TEMP VIEW _epi_command_history AS SELECT *, {own} AS {name} FROM {history}")
    return "_epi_command_history"


def _run(job: Job, in_cohort: list[str], in_history: list[str], settings: str, *, removes: bool = False) -> None:
    flags = job.flags
    cohort = job.open(flags.cohort)
    history = _open_history(job)
    checks.note_if_never(job, cohort, "event")
    call = (
        f"epi_{flags.command}({cohort}, {history}{job.columns(cohort, 'id', 'entry', 'exit', 'origin', *in_cohort)}"
        f"{job.columns(history, 'include', *in_history)}{job.settings('ties', 'dates', 'invalid', 'unmatched')}"
        f"{job.settings('history_id')}{settings}"
    )
    job.show(f"FROM {call}{job.settings('result')})")
    if flags.result in (None, "episodes") and (removes or "drop" in (flags.invalid, flags.unmatched)):
        for rule, records in job.con.execute(f"SELECT rule, records FROM {call}, result := 'flow')").fetchall():
            if rule not in _NOT_NOTED:
                job.note(f"Left out {count_of(records, 'row')} ({rule}).")


def episodes(job: Job) -> None:
    settings = job.settings("kind", "lag", "grace", "overlap", "name") + job.arguments(values.breaks, "breaks")
    _run(job, ["event", "cause"], ["start", "stop", "value", "dose", "intensity"], settings)


def outcomes(job: Job) -> None:
    settings = f"{job.settings('washout', 'recovery')}, recurrent := {job.flags.recurrent}"
    _run(job, [], ["onset", "cause"], settings, removes=job.flags.washout is not None)


def population_time(job: Job) -> None:
    flags = job.flags
    counts = job.open(flags.counts)
    # No case is in a total, so it would add person-time alone. With events of its own, it is a group like any other.
    apart = values.listed_names(job.con, counts, flags.by) if flags.cases is None else []
    counts = checks.without_totals(job, counts, ["population"], apart)
    cases = counts if flags.cases is None else job.open(flags.cases)
    job.con.execute(
        f"CREATE TEMP TABLE _epi_command_cells AS FROM epi_population_time({counts}"
        f"{job.columns(counts, 'population', 'year', 'age')}{job.settings('counted', 'uncovered', 'age_groups')}"
        f"{'' if flags.cases is None else f', cases := {cases}'}{job.columns(cases, 'events', 'case_age', 'case_year')}"
        f"{job.arguments(values.breaks, 'age_breaks', 'period_breaks')}"
        f", by := {values.names(job.con, counts, flags.by)})"
    )
    job.show("FROM _epi_command_cells")
    if flags.uncovered == "drop" and (flags.events or flags.cases):
        number = values.expression(job.con, cases, "events", flags.events or "1")
        placed = "SELECT coalesce(sum(events), 0) FROM _epi_command_cells"
        [(lost,)] = job.con.execute(f"SELECT sum(TRY_CAST({number} AS DOUBLE)) - ({placed}) FROM {cases}").fetchall()
        if lost:
            job.note(f"Left out {count_of(lost, 'event')} with no population.")
