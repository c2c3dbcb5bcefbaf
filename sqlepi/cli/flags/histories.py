"""The flags of the commands for histories and population counts."""

from __future__ import annotations

import argparse
from typing import Any

from sqlepi.cli.flags.common import FILE, VALUES, add_command, add_input_and_output
from sqlepi.cli.flags.files import AGE_GROUPS

_SPANS = 'A SPAN is a number of years, or text such as "30 days" or "6 months".'
_TIMES = "--id id --entry date_in --exit date_out"


def _add_values(group: Any, helps: dict[str, str], required: tuple[str, ...] = ()) -> None:
    for flag, text in helps.items():
        group.add_argument(f"--{flag}", metavar="VALUE", required=flag in required, help=text)


def _add_history_command(commands: Any, name: str, summary: str, example: str) -> tuple[argparse.ArgumentParser, Any]:
    example = f"sqlepi {name} cohort.csv {_TIMES} \\\n    {example}"
    command = add_command(commands, name, f"histories:{name}", summary, example, f"{VALUES}\n{_SPANS}")
    command.add_argument("cohort", metavar="FILE", help=f"the cohort, or the episodes of an earlier step: {FILE}")
    times = {
        "id": "the person, in both tables",
        "entry": "start of follow-up (default for episodes: their own)",
        "exit": "end of follow-up (default for episodes: their own)",
        "origin": "what episode_time_in and episode_time_out count from (default: first entry)",
    }
    _add_values(command, times, ("id",))
    command.add_argument("--dates", choices=["decimal", "calendar"], help="calendar: whole days, both ends counted")
    command.add_argument("--invalid", choices=["error", "drop"], help="for bad rows of either table (default: error)")
    command.add_argument(
        "--result",
        choices=["episodes", "flow", "problems"],
        help="the episodes (default), what each rule removed, or the history's bad rows",
    )
    history = command.add_argument_group("history")
    history.add_argument("--history", metavar="FILE", required=True, help=FILE)
    history.add_argument("--history-id", metavar="COLUMN", help="the person, if the column's name is not that of --id")
    _add_values(history, {"include": "a condition that picks the rows to use"})
    history.add_argument("--ties", choices=["error", "lowest", "highest"], help="for different values at one time")
    history.add_argument(
        "--unmatched", choices=["error", "drop"], help="for rows of people who are not in the cohort (default: error)"
    )
    add_input_and_output(command)
    return command, history


def _add_episodes(commands: Any) -> None:
    example = '--event died --history drugs.csv --kind current --start filled --stop "filled + days" --grace "30 days"'
    command, history = _add_history_command(commands, "episodes", "cut follow-up where exposure changes", example)
    _add_values(command, {"event": "0/1, or a condition", "cause": "the event's cause, kept in episode_cause"})
    command.add_argument("--name", help="of the exposure's column (default: exposure)")
    history.add_argument(
        "--kind", choices=["ever", "current", "latest", "duration", "dose"], help="of exposure (default: ever)"
    )
    columns = {
        "start": "when each spell begins, or the date of a measurement",
        "stop": "when each spell ends (default: its start)",
        "value": "the measurement, for --kind latest",
        "dose": "a spell's total, for --kind dose",
        "intensity": "a spell's dose per year, for --kind dose",
    }
    _add_values(history, columns, ("start",))
    history.add_argument("--breaks", metavar="BREAKS", help="thresholds of duration, in years, or of dose")
    history.add_argument("--lag", metavar="SPAN", help="exposure counts this much later")
    history.add_argument("--grace", metavar="SPAN", help="exposure outlasts each spell or measurement by this much")
    history.add_argument(
        "--overlap", choices=["merge", "add", "queue"], help="for spells that overlap (default: merge; doses add)"
    )


def _add_outcomes(commands: Any) -> None:
    example = "--history diagnoses.csv --onset admitted --include \"icd LIKE 'I21%'\" --washout 2"
    _, history = _add_history_command(commands, "outcomes", "end follow-up at events from a dated table", example)
    _add_values(history, {"onset": "the date of each event", "cause": "kept in episode_cause"}, ("onset",))
    history.add_argument(
        "--washout", metavar="SPAN", help="leave out people with an event this long before entry, or all"
    )
    history.add_argument("--recurrent", action="store_true", help="go on after the first event")
    history.add_argument("--recovery", metavar="SPAN", help="time not at risk after each recurrent event")


def _add_population_time(commands: Any) -> None:
    example = "sqlepi population-time counts.csv --population n --year year --counted january --age age --by sex"
    summary = "tabulate person-years and events from population counts"
    command = add_command(commands, "population-time", "histories:population_time", summary, example, VALUES)
    command.add_argument("counts", metavar="FILE", help=f"a row for each group, age and year: {FILE}")
    columns = {
        "population": "the number of people",
        "year": "the year of the count",
        "age": "lower bound of the age band",
        "events": "in the counts or, if given, in --cases (default there: 1 a row)",
    }
    _add_values(command, columns, ("population", "year"))
    command.add_argument(
        "--counted", choices=["january", "mid-year", "december"], required=True, help="when in the year"
    )
    command.add_argument("--by", metavar="COLUMNS", help="the other columns that tell rows apart, such as sex")
    command.add_argument("--age-groups", **AGE_GROUPS)
    command.add_argument("--age-breaks", metavar="BREAKS", help="wider age bands to sum into")
    command.add_argument("--period-breaks", metavar="BREAKS", help="wider periods to sum into")
    command.add_argument(
        "--uncovered", choices=["error", "drop"], help="for events with no population (default: error)"
    )
    cases = command.add_argument_group("cases")
    cases.add_argument("--cases", metavar="FILE", help=FILE)
    _add_values(cases, {"case-age": "age at the event", "case-year": "year or date of the event"})
    add_input_and_output(command)


def add_history_commands(commands: Any) -> None:
    _add_episodes(commands)
    _add_outcomes(commands)
    _add_population_time(commands)
