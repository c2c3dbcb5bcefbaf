"""The commands and their flags."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

from sqlepi import __version__
from sqlepi.cli.estimator_flags import SUPPRESS, add_estimators

_VALUES = """A value that is exactly a column's name is that column; anything else is a SQL expression.
Lists are comma-separated. Breaks may also be FROM:TO:STEP, both ends included, such as 0:85:5 or 2000:2005:1/12."""
_FILE = "a Parquet, CSV or whitespace-separated file, FILE.duckdb:TABLE, or a table of --db"


def _add_command(commands: Any, name: str, summary: str, example: str, notes: str = "") -> argparse.ArgumentParser:
    command: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog=f"{notes}\n\nexample:\n  {example}".lstrip(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    return command


def _add_input_and_output(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("input and output")
    group.add_argument("--db", metavar="FILE", help="a DuckDB database, whose tables can then be named")
    group.add_argument("--date-order", choices=["dmy", "mdy"], help="for dates such as 01/04/1934 that fit both orders")
    group.add_argument(
        "--format", choices=["table", "csv", "json", "parquet"], help="default: as --output ends, or table"
    )
    group.add_argument("--output", metavar="FILE", help="write here, whole or not at all")


def _add_cohort_command(commands: Any, name: str, summary: str, example: str) -> argparse.ArgumentParser:
    times = "--birth born --entry date_in --exit date_out --event died"
    command = _add_command(commands, name, summary, f"sqlepi {name} cohort.csv {times} {example}", _VALUES)
    command.add_argument("cohort", metavar="FILE", help=f"the cohort: {_FILE}")
    command.add_argument("--birth", metavar="VALUE", help="date or decimal year of birth; needed for age bands")
    command.add_argument("--entry", metavar="VALUE", required=True, help="start of follow-up, a date or decimal year")
    command.add_argument("--exit", metavar="VALUE", required=True, help="end of follow-up, a date or decimal year")
    command.add_argument("--event", metavar="VALUE", required=name == "sir", help='0/1, or a condition: "status = 2"')
    if name != "check":
        command.add_argument(
            "--invalid", choices=["error", "drop"], help="what to do with bad records (default: error)"
        )
    if name in ("sir", "person-time"):
        command.add_argument("--by", metavar="COLUMNS", help="give results for each group of these columns")
    if name in ("split", "person-time"):
        command.add_argument("--age-breaks", metavar="BREAKS", help="lower bounds of the age bands")
        command.add_argument(
            "--period-breaks", metavar="BREAKS", help="lower bounds of the periods: years or ISO dates"
        )
    _add_input_and_output(command)
    return command


def _add_sir(commands: Any) -> None:
    example = "\\\n    --rates rates.csv --rate rate --per 1e5 --rate-age age --rate-period year --match sex"
    sir = _add_cohort_command(commands, "sir", "compare a cohort's events with reference rates (SIR or SMR)", example)
    sir.add_argument("--level", type=float, help="confidence level (default: 0.95)")
    sir.add_argument("--method", choices=["exact", "log", "byar", "midp"], help="for the limits (default: exact)")
    sir.add_argument("--suppress", **SUPPRESS)
    sir.add_argument("--excess", action="store_true", help="add the excess absolute risk, per --per person-years")
    rates = sir.add_argument_group("reference rates")
    rates.add_argument("--rates", metavar="FILE", required=True, help=_FILE)
    rates.add_argument("--rate", metavar="VALUE", required=True, help="the rate")
    rates.add_argument("--per", type=float, metavar="YEARS", help="person-years that the rate is per (default: 1)")
    rates.add_argument("--rate-age", metavar="VALUE", help="lower bound of the age band")
    rates.add_argument(
        "--rate-period", metavar="VALUE", help="start of the period; without it rates hold for all years"
    )
    rates.add_argument("--match", metavar="COLUMNS", help="columns that both tables have, such as sex")
    rates.add_argument("--max-age", type=float, metavar="AGE", help="end of the last age band (default: open)")
    rates.add_argument(
        "--uncovered",
        choices=["error", "drop", "nearest", "zero"],
        help="follow-up with no rate: refuse it (default), leave it out, use the closest rate, or expect nothing",
    )


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sqlepi", description="Cohort epidemiology in DuckDB.")
    parser.add_argument("--version", action="version", version=f"sqlepi {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_sir(commands)
    breaks = "\\\n    --age-breaks 0:85:5 --period-breaks 1980:2020:10"
    _add_cohort_command(commands, "person-time", "tabulate person-years and events by age and period", breaks)
    _add_cohort_command(commands, "split", "write a row for each piece of follow-up", breaks)
    _add_cohort_command(commands, "check", "list the records that cannot be followed up; exit 1 if there are any", "")
    add_estimators(partial(_add_command, commands, notes=_VALUES), _add_input_and_output)

    example = 'sqlepi query "FROM epi_rate(cells, events, person_time)" --table cells=cells.csv'
    query = _add_command(commands, "query", "run SQL with the macros loaded", example)
    query.add_argument("sql", metavar="SQL", help="one or more statements; the last one's result is shown")
    query.add_argument("--table", metavar="NAME=FILE", action="extend", nargs="+", default=[], help="name a file")
    _add_input_and_output(query)

    macros = _add_command(commands, "macros", "print the SQL library", "sqlepi macros | duckdb registry.duckdb")
    macros.add_argument("--temp", action="store_true", help="as temporary macros, which a read-only database accepts")

    demo = _add_command(commands, "demo", "compute the SIR of a simulated cohort", "sqlepi demo --save demo")
    demo.add_argument("--people", type=int, default=200_000, help="the cohort's size (default: 200000)")
    demo.add_argument("--save", metavar="FOLDER", help="keep cohort.parquet and rates.csv in this folder")

    from sqlepi.cli.model_flags import add_model_commands  # It uses this module's helpers.

    add_model_commands(commands)
    return parser
