"""The commands for histories and population counts."""

from __future__ import annotations

from sqlepi.cli import checks, results, values
from sqlepi.cli.calls import macro_call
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


def episodes(job: Job) -> None:
    """For the commands episodes and outcomes."""
    flags = job.flags
    tables = {"cohort": job.open(flags.file), "history": _open_history(job)}
    checks.note_if_never(job, tables["cohort"], "event")
    results.show(job, f"FROM {macro_call(job, job.operation, tables)}")
    if flags.result in (None, "episodes") and (flags.washout is not None or "drop" in (flags.invalid, flags.unmatched)):
        flow = macro_call(job, job.operation, tables, result="'flow'")
        for rule, records in job.con.execute(f"SELECT rule, records FROM {flow}").fetchall():
            if rule not in _NOT_NOTED:
                job.note(f"Left out {count_of(records, 'row')} ({rule}).")


def population_time(job: Job) -> None:
    flags = job.flags
    counts = job.open(flags.file)
    # No case is in a total, so it would add person-time alone. With events of its own, it is a group like any other.
    apart = values.listed_names(job.con, counts, flags.by) if flags.cases is None else []
    counts = checks.without_totals(job, counts, ["population"], apart)
    if flags.where and flags.cases:
        job.remark("--where chooses among the counts alone. Give only the cases that arose in that population.")
    tables = {"counts": counts} | ({} if flags.cases is None else {"cases": job.open(flags.cases)})
    job.con.execute(f"CREATE TEMP TABLE _epi_command_cells AS FROM {macro_call(job, job.operation, tables)}")
    results.show(job, "FROM _epi_command_cells")
    if flags.uncovered == "drop" and (flags.events or flags.cases):
        cases = tables.get("cases", counts)
        number = values.expression(job.con, cases, "events", flags.events or "1")
        placed = "SELECT coalesce(sum(events), 0) FROM _epi_command_cells"
        [(lost,)] = job.con.execute(f"SELECT sum(TRY_CAST({number} AS DOUBLE)) - ({placed}) FROM {cases}").fetchall()
        if lost:
            job.note(f"Left out {count_of(lost, 'event')} with no population.")


def sample(job: Job) -> None:
    """For the commands risk-sets and matched-cohort."""
    job.use_only(job.operation.macro)
    cohort = job.open(job.flags.file)
    checks.note_if_never(job, cohort, "event")
    everyone = {"controls": "NULL"} if job.flags.controls == "all" else {}
    results.show(job, f"FROM {macro_call(job, job.operation, {'cohort': cohort}, **everyone)}", small=True)
