"""The flags of query, shell, macros and demo."""

from __future__ import annotations

from typing import Any

from sqlepi.cli.flags.common import add_command, add_engine_flags, add_input_and_output
from sqlepi.cli.flags.files import add_reader_flags


def add_library_commands(commands: Any) -> None:
    example = 'sqlepi query "FROM epi_rate(cells, events, person_time)" --table cells=cells.csv'
    query = add_command(commands, "query", "library:query", "run SQL with the macros loaded", example)
    query.add_argument("sql", metavar="SQL", help="one or more statements; the last one's result is shown")
    example = "sqlepi shell registry.duckdb --table rates=rates.csv"
    shell = add_command(commands, "shell", "library:shell", "open a SQL prompt with the macros loaded", example)
    shell.add_argument("db", metavar="DB", nargs="?", help="a DuckDB database, made if absent (default: in memory)")
    shell.add_argument("--read-only", dest="writes", action="store_false", help="leave the database as it is")
    for command in (query, shell):
        command.add_argument("--table", metavar="NAME=FILE", action="extend", nargs="+", default=[], help="name a file")
        command.set_defaults(writes=True)
    add_input_and_output(query, has_table=False)
    add_reader_flags(shell)
    add_engine_flags(shell)

    macros = add_command(
        commands, "macros", "library:print_macros", "print the SQL library", "sqlepi macros | duckdb registry.duckdb"
    )
    macros.add_argument("--temp", action="store_true", help="as temporary macros, which a read-only database accepts")

    demo = add_command(
        commands, "demo", "library:demo", "compute the SIR of a simulated cohort", "sqlepi demo --save demo"
    )
    demo.add_argument("--people", type=int, default=200_000, help="the cohort's size (default: 200000)")
    demo.add_argument("--save", metavar="FOLDER", help="keep cohort.parquet and rates.csv in this folder")
