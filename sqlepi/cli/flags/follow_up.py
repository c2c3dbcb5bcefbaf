"""The flags of the commands that follow a cohort up."""

from __future__ import annotations

import argparse
from typing import Any

from sqlepi.cli.flags.common import FILE, VALUES, add_command, add_input_and_output
from sqlepi.cli.flags.estimators import SUPPRESS
from sqlepi.cli.flags.files import RATE_HELP, add_match_values


def _add_cohort_command(commands: Any, name: str, summary: str, example: str) -> argparse.ArgumentParser:
    run = "follow_up:" + (name if name in ("sir", "check") else "follow_up")
    times = "--birth born --entry date_in --exit date_out --event died"
    command = add_command(commands, name, run, summary, f"sqlepi {name} cohort.csv {times} {example}", VALUES)
    command.add_argument("cohort", metavar="FILE", help=f"the cohort: {FILE}")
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
    add_input_and_output(command)
    return command


def _add_sir(commands: Any) -> None:
    example = "\\\n    --rates rates.csv --rate rate --per 1e5 --rate-age age --rate-period year --match sex"
    sir = _add_cohort_command(commands, "sir", "compare a cohort's events with reference rates (SIR or SMR)", example)
    sir.add_argument("--level", type=float, help="confidence level (default: 0.95)")
    sir.add_argument("--method", choices=["exact", "log", "byar", "midp"], help="for the limits (default: exact)")
    sir.add_argument("--suppress", **SUPPRESS)
    sir.add_argument("--excess", action="store_true", help="add the excess absolute risk, per --per person-years")
    rates = sir.add_argument_group("reference rates")
    rates.add_argument("--rates", metavar="FILE", required=True, help=FILE)
    rates.add_argument("--rate", metavar="VALUE", help=RATE_HELP["--rate"])
    rates.add_argument("--per", type=float, metavar="YEARS", help="person-years that the rate is per (default: 1)")
    rates.add_argument("--rate-age", metavar="VALUE", help=RATE_HELP["--rate-age"])
    rates.add_argument("--rate-period", metavar="VALUE", help=RATE_HELP["--rate-period"])
    rates.add_argument("--match", metavar="COLUMNS", help="columns that both tables have, such as sex")
    add_match_values(rates)
    rates.add_argument("--max-age", type=float, metavar="AGE", help="end of the last age band (default: open)")
    rates.add_argument(
        "--uncovered",
        choices=["error", "drop", "nearest", "zero"],
        help="follow-up with no rate: refuse it (default), leave it out, use the closest rate, or expect nothing",
    )


def add_follow_up_commands(commands: Any) -> None:
    _add_sir(commands)
    breaks = "\\\n    --age-breaks 0:85:5 --period-breaks 1980:2020:10"
    _add_cohort_command(commands, "person-time", "tabulate person-years and events by age and period", breaks)
    _add_cohort_command(commands, "split", "write a row for each piece of follow-up", breaks)
    _add_cohort_command(commands, "check", "list the records that cannot be followed up; exit 1 if there are any", "")
