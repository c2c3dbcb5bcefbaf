"""The flags of the commands that follow a cohort up."""

from __future__ import annotations

from typing import Any

from sqlepi.cli.flags.common import FILE, VALUES, add_command, add_input_and_output
from sqlepi.cli.flags.estimators import SUPPRESS
from sqlepi.cli.flags.files import AGE_GROUPS, RATE_HELP, RATE_KIND, add_match_values


def _flag(metavar: str, text: str, **options: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": text, **options}


def _choice(choices: str, text: str) -> dict[str, Any]:
    return {"choices": choices.split(), "help": text}


# By the heading under which --help lists them.
_FLAGS: dict[str, dict[str, dict[str, Any]]] = {
    "records": {
        "id": _flag("VALUE", "what tells people apart"),
        "birth": _flag("VALUE", "date or decimal year of birth; needed for age bands"),
        "entry": _flag("VALUE", "start of follow-up, a date or decimal year"),
        "exit": _flag("VALUE", "end of follow-up, a date or decimal year"),
        "event": _flag("VALUE", '0/1, or a condition: "status = 2"'),
        "by": _flag("COLUMNS", "give results for each group of these columns; for sir, also age or period"),
        "invalid": _choice("error drop", "what to do with bad records (default: error)"),
        "overlapping": _choice("error keep", "what to do with records that overlap under one id (default: error)"),
    },
    "time scales": {
        "age_breaks": _flag("BREAKS", "lower bounds of the age bands"),
        "period_breaks": _flag("BREAKS", "lower bounds of the periods: years or ISO dates"),
        "origin": _flag("VALUE", "what a third time scale counts from, such as diagnosis"),
        "since_breaks": _flag("BREAKS", "lower bounds of the bands of years since --origin"),
        "dates": _choice("decimal calendar", "calendar counts whole days, birthdays and 1 January (default: decimal)"),
    },
    "study window": {
        "first_date": _flag("DATE", "leave out what comes before this ISO date or decimal year"),
        "last_date": _flag("DATE", "leave out what comes after it; 2020 is the start of that year"),
        "youngest_age": _flag("AGE", "leave out what comes before this birthday", type=float),
        "oldest_age": _flag("AGE", "leave out what comes after this birthday", type=float),
    },
    "reference rates": {
        "rates": _flag("FILE", FILE),
        "rate": _flag("VALUE", RATE_HELP["--rate"]),
        "per": _flag("YEARS", "person-years that the reference rates are per (default: 1)", type=float),
        "rate_age": _flag("VALUE", RATE_HELP["--rate-age"]),
        "rate_period": _flag("VALUE", RATE_HELP["--rate-period"]),
        "match": _flag("COLUMNS", "columns that both tables have, such as sex"),
        "age_groups": AGE_GROUPS,
        "rate_kind": RATE_KIND,
        "max_age": _flag("AGE", "end of the last age band (default: open)", type=float),
        "uncovered": _choice(
            "error drop nearest zero",
            "follow-up with no rate: refuse it (default), leave it out, use the closest rate, or expect nothing",
        ),
    },
    "causes": {
        "cause": _flag("VALUE", "the code of the event"),
        "cause_map": _flag("MAP", 'a file of cause and codes, or a list such as "lung=162-163;nasal=160"'),
        "rate_cause": _flag("VALUE", "the cause, in rates with a row for each"),
        "rate_columns": _flag("COLUMNS", "the causes, in rates with a column for each"),
        "unmapped": _choice("error drop", "events of no cause: refuse them (default), or only count them"),
        "total": _flag("NAME", "add a row of this name for all the causes together"),
        "most_specific": {"action": "store_true", "default": None, "help": "give a code to its narrowest cause alone"},
        "cells": {"action": "store_true", "default": None, "help": "give a row for each age band and period too"},
    },
    "estimate": {
        "level": {"type": float, "help": "confidence level (default: 0.95)"},
        "method": _choice("exact log byar midp", "for the limits (default: exact)"),
        "suppress": SUPPRESS,
        "excess": {"action": "store_true", "help": "add the excess absolute risk"},
        "excess_per": _flag(
            "YEARS", "person-years that the excess is per (default: as the reference rates)", type=float
        ),
    },
}
_RECORDS = "birth entry! exit! event origin dates"
_WINDOW = " ".join(_FLAGS["study window"])
_STUDY = f"{_RECORDS} {_WINDOW} since_breaks invalid"
_RATES = f"{_STUDY} by event! rates! {' '.join(_FLAGS['reference rates'])}"
CAUSE_FLAGS = [name for name in _FLAGS["causes"] if name != "cells"]
_CAUSES = " ".join(CAUSE_FLAGS)

_TIMES = "--birth born --entry date_in --exit date_out --event died"
_BANDS = f"{_TIMES} \\\n    --age-breaks 0:85:5 --period-breaks 1980:2020:10"
_COMPARED = f"{_TIMES} \\\n    --rates rates.csv --rate rate --per 1e5 --rate-age age --rate-period year --match sex"
# Each command's function, summary, flags (! marks those required) and example.
_COMMANDS = {
    "sir": (
        "sir",
        "compare a cohort's events with reference rates (SIR or SMR)",
        f"{_RATES} {_CAUSES} {' '.join(_FLAGS['estimate'])}",
        _COMPARED,
    ),
    "person-time": (
        "table",
        "tabulate person-years and events by age and period",
        f"{_STUDY} by age_breaks period_breaks",
        _BANDS,
    ),
    "split": ("table", "write a row for each piece of follow-up", f"{_STUDY} age_breaks period_breaks", _BANDS),
    "expected": ("expected", "tabulate observed and expected events by age and period", _RATES, _COMPARED),
    "expected-by-cause": (
        "expected",
        "give observed and expected events for each cause",
        f"{_RATES} {_CAUSES} cause! cells",
        f"{_COMPARED} \\\n    --cause icd --cause-map causes.csv --rate-cause cause",
    ),
    "expected-by-person": (
        "expected",
        "give observed and expected events for each person",
        f"{_RATES} id! overlapping",
        f"--id id {_COMPARED}",
    ),
    "map-codes": (
        "table",
        "list a table's codes with the causes that a map gives them",
        "cause! cause_map! most_specific",
        "--cause icd --cause-map causes.csv",
    ),
    "people": ("table", "count the different people followed up", f"{_STUDY} by id! overlapping", f"--id id {_TIMES}"),
    "flow": (
        "table",
        "count the people, time and events that each rule removes",
        f"{_RECORDS} {_WINDOW} by id overlapping",
        f"--id id {_TIMES} --first-date 1990-01-01",
    ),
    "check": (
        "check",
        "list the records that cannot be followed up; exit 1 if there are any",
        f"{_RECORDS} id",
        _TIMES,
    ),
}


def add_follow_up_commands(commands: Any) -> None:
    for name, (run, summary, flags, example) in _COMMANDS.items():
        command = add_command(
            commands, name, f"follow_up:{run}", summary, f"sqlepi {name} cohort.csv {example}", VALUES
        )
        command.add_argument("cohort", metavar="FILE", help=f"the cohort: {FILE}")
        offered = flags.split()
        for heading, listed in _FLAGS.items():
            group = command.add_argument_group(heading)
            for flag, options in listed.items():
                if flag in offered or f"{flag}!" in offered:
                    group.add_argument("--" + flag.replace("_", "-"), required=f"{flag}!" in offered, **options)
                    if flag == "match":
                        add_match_values(group)
                else:
                    command.set_defaults(**{flag: None})
        add_input_and_output(command)
