"""What a command looks for in its table before the work: rows of totals, and conditions that pick nothing."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from sqlepi.cli import values
from sqlepi.cli.job import Job
from sqlepi.errors import PIECE_COLUMNS, REPEATED_EVENT, REPEATED_IN_PIECES
from sqlepi.files.headings import means
from sqlepi.inputs.small_tables import is_number, new_view, types_of
from sqlepi.inputs.total_rows import find_totals, without
from sqlepi.library.names import find_name
from sqlepi.library.quoting import quote_name


def _flag_sql(job: Job, table: str, flag: str) -> str:
    return values.expression(job.con, table, flag.replace("_", "-"), getattr(job.flags, flag))


def without_totals(job: Job, table: str, counts: Sequence[str], apart: Collection[str]) -> str:
    """`table`, or a view of it, whose `counts`, which are flags, can be summed over all but the columns in `apart`."""
    amounts = [_flag_sql(job, table, flag) for flag in counts]
    if not amounts or job.con.sql(f"SELECT {amounts[0]} FROM {table}").types[0] == "BOOLEAN":
        return table
    totals = find_totals(job.con, table, amounts, apart, job.remark)
    return new_view(job.con, without(table, totals)) if totals else table


def note_totals(job: Job, table: str) -> None:
    """For typed SQL, which may sum the table in any way. Its counts are known by their names."""
    numbers = [name for name, kind in types_of(job.con, table).items() if is_number(kind)]
    counts = [quote_name(name) for role in ("events", "population") for name in numbers if means(name, role)]
    if counts:
        find_totals(job.con, table, counts[:2], ["cause"], job.remark, only_warn=True)


def note_if_repeated(job: Job, table: str, flag: str) -> None:
    """For the estimators, given a table of episodes and the cohort's own event."""
    text = getattr(job.flags, flag, None)
    if (
        text is None
        or "episode_" in text.lower()
        or not find_name("episode_event", job.con.sql(f"FROM {table}").columns)
    ):
        return
    stray = f"TRY_CAST({_flag_sql(job, table, flag)} AS DOUBLE) > 0 AND TRY_CAST(episode_event AS DOUBLE) = 0"
    if job.con.execute(f"SELECT 1 FROM {table} WHERE {stray} LIMIT 1").fetchall():
        job.remark(REPEATED_EVENT)


def note_if_in_pieces(job: Job, table: str, flag: str) -> None:
    """For the result of split and the cohort's own event."""
    text, columns = getattr(job.flags, flag, None), job.con.sql(f"FROM {table}").columns
    if text is None or not {"piece_entry", "events"} <= set(columns) or {*re.findall(r"\w+", text)} & {*PIECE_COLUMNS}:
        return
    record = ", ".join(quote_name(name) for name in columns if name not in PIECE_COLUMNS) or "()"
    holds = f"TRY_CAST({_flag_sql(job, table, flag)} AS DOUBLE) > 0"
    several = f"SELECT 1 FROM {table} WHERE {holds} GROUP BY {record} HAVING count(DISTINCT piece_entry) > 1 LIMIT 1"
    if job.con.execute(several).fetchall():
        job.remark(REPEATED_IN_PIECES)


def note_if_never(job: Job, table: str, flag: str) -> None:
    """A condition that holds in no row is more often misspelt than true. The search stops at the first that has it."""
    text = getattr(job.flags, flag, None)
    if text is None or find_name(text, job.con.sql(f"FROM {table}").columns) or text.lower() in ("0", "false"):
        return
    holds = f"TRY_CAST({_flag_sql(job, table, flag)} AS DOUBLE) <> 0"
    if not job.con.execute(f"SELECT 1 FROM {table} WHERE {holds} LIMIT 1").fetchall():
        job.remark(f"--{flag} {text} holds in no row. Check its spelling and case.")
