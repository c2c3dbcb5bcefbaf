"""A command's flags as the arguments of a macro or a function, by what the catalogue says of each."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from sqlepi.catalogue.entries import Argument, Operation
from sqlepi.cli import values
from sqlepi.cli.job import Job
from sqlepi.library import macros
from sqlepi.library.names import find_name
from sqlepi.library.quoting import literal

ADDED = "_epi_flag_"  # Before the name of a column that holds a flag's expression.


def given_flags(job: Job, arguments: Mapping[str, Argument]) -> dict[str, Any]:
    return {name: value for name in arguments if (value := getattr(job.flags, name)) is not None}


def as_sql(job: Job, argument: Argument, table: str) -> str:
    flag, value = argument.flag.removeprefix("--"), getattr(job.flags, argument.name)
    match argument.kind:
        case "value" | "count":
            return values.expression(job.con, table, flag, value)
        case "names":
            return values.names(job.con, table, value)
        case "breaks":
            return values.breaks(flag, value)
        case "period_breaks":
            return values.period_breaks(flag, value)
    return str(value).lower() if argument.kind == "switch" else literal(value)


def macro_call(job: Job, operation: Operation, tables: Mapping[str, str], **instead: str | None) -> str:
    """`tables` holds the view for each table, the first one first. `instead` has SQL in place of a flag, or None."""
    arguments, first = operation.takes("sql"), next(iter(tables.values()))
    flagged = [name for name in given_flags(job, arguments) if arguments[name].kind != "table" and name not in instead]
    named = {name: as_sql(job, arguments[name], tables.get(arguments[name].of, first)) for name in flagged}
    leading = list(takewhile(tables.__contains__, macros.parameters(operation.macro)))
    named |= {name: literal(view) for name, view in tables.items() if name not in leading}
    listed = [literal(tables[name]) for name in leading]
    listed += [f"{name} := {sql}" for name, sql in (named | instead).items() if sql is not None]
    return f"{operation.macro}({', '.join(listed)})"


def function_call(job: Job, arguments: Mapping[str, Argument]) -> tuple[Any, dict[str, Any]]:
    """The command's table in Ibis, with a column for each flag that is an expression, and the keyword arguments."""
    from sqlepi.engines.connection import Backend  # Slow to load.

    source, added = job.first_table, []
    options = {name: value for name, value in given_flags(job, arguments).items() if arguments[name].kind != "table"}
    for name, text in options.items():
        if arguments[name].kind == "names":
            options[name] = values.listed_names(job.con, source, text)
        elif arguments[name].kind.endswith("breaks"):
            [(options[name],)] = job.con.execute(f"SELECT {as_sql(job, arguments[name], source)}").fetchall()
        elif arguments[name].kind in ("value", "count"):
            options[name] = own = find_name(text, job.con.sql(f"FROM {source}").columns) or ADDED + name
            added += [f"{as_sql(job, arguments[name], source)} AS {own}"] * own.startswith(ADDED)
    job.con.execute(f"CREATE OR REPLACE TEMP VIEW {ADDED}rows AS SELECT {', '.join(['*', *added])} FROM {source}")
    return Backend.from_connection(job.con).table(f"{ADDED}rows"), options
