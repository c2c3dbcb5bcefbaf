"""The flags that say how to read a file or a published table of rates."""

from __future__ import annotations

import argparse
from typing import Any

RATE_HELP = {
    "--rate": "the rate (default: deaths over population, or the one column of rates)",
    "--rate-age": "the age band: a lower bound, or a label such as 1-4 years (default: found by name)",
    "--rate-period": "the period: its start, or a label such as 1990-1994 (default: found by name, or all years)",
}


AGE_GROUPS: dict[str, Any] = {
    "choices": ["years", "iarc", "seer"],
    "help": "what ages up to about 18 are: years, or numbered groups (iarc: 1 is 0-4; seer: 0 is under 1, 1 is 1-4)",
}
RATE_KIND: dict[str, Any] = {
    "choices": ["rate", "death", "survival"],
    "help": "whether --rate is a rate, or the probability of death or of survival within the age band",
}


def add_reader_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading files (needed only when a message asks)")
    group.add_argument("--date-order", choices=["dmy", "mdy"], help="for dates such as 01/04/1934 that fit both orders")
    group.add_argument("--latest-year", metavar="YEAR", help="that a two-digit year can mean: 2025, or born=1950,2025")
    group.add_argument("--decimal-mark", choices=[".", ","], metavar="MARK", help="for numbers such as 1,234: . or ,")
    group.add_argument("--missing-values", metavar="TEXTS", help="further texts that mean missing, such as NA,999")
    group.add_argument("--column-types", metavar="TYPES", help="text, number or date, as in icd=text,born=date")
    group.add_argument(
        "--levels", metavar="COLUMN:LEVELS", action="append", help="a category's order, such as dose:low,medium,high"
    )
    group.add_argument("--time-zone", metavar="ZONE", help="for times held in UTC, such as Europe/Copenhagen")
    group.add_argument("--column-names", metavar="NAMES", help="of the first file, if it has no header")
    group.add_argument("--skip-lines", type=int, metavar="N", help="lines above the first file's header")
    group.add_argument("--delimiter", metavar="MARK", help="of the first file: a character, tab or space")
    group.add_argument("--encoding", metavar="NAME", help="of the first file, such as cp1250")


def add_match_values(group: Any) -> None:
    group.add_argument(
        "--match-values",
        metavar="COLUMN:CODES",
        action="append",
        help="the cohort's codes as the rates name them, such as sex:1=Male,2=Female",
    )
