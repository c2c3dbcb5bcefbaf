"""The flags of convert and rates."""

from __future__ import annotations

import argparse
from typing import Any

from sqlepi.cli.flags.common import FILE, add_command, add_input_and_output
from sqlepi.cli.flags.files import AGE_GROUPS, RATE_HELP, RATE_KIND, add_match_values


def add_convert_commands(commands: Any) -> None:
    summary = "save any file that sqlepi reads as Parquet, or as a table of a DuckDB database"
    convert = add_command(commands, "convert", "convert:convert", summary, "sqlepi convert cohort.xlsx cohort.parquet")
    convert.add_argument("table", metavar="FILE", help=FILE)
    convert.add_argument(
        "output",
        metavar="TARGET",
        nargs="?",
        default=argparse.SUPPRESS,
        help="FILE.parquet, FILE.duckdb[:TABLE], or as --output",
    )
    convert.add_argument("--replace", action="store_true", help="replace the database's table of that name")
    add_input_and_output(convert)

    summary = "show a published table of rates or populations as the long table that sir uses"
    rates = add_command(commands, "rates", "convert:rates", summary, "sqlepi rates Mx_5x1.txt --output rates.parquet")
    rates.add_argument("table", metavar="FILE", help=FILE)
    for flag, text in RATE_HELP.items():
        rates.add_argument(flag, metavar="VALUE", help=text)
    rates.add_argument("--per", type=float, metavar="YEARS", help="person-years that the rate is per (default: 1)")
    rates.add_argument("--match", metavar="COLUMNS", help="columns of numbers that are groups, not measures")
    add_match_values(rates)
    rates.add_argument("--age-groups", **AGE_GROUPS)
    rates.add_argument("--rate-kind", **RATE_KIND)
    rates.add_argument("--population", metavar="FILE", help="the populations, if the first file holds deaths")
    rates.add_argument("--values", metavar="NAME", default="rate", help="what a wide table's cells are (default: rate)")
    add_input_and_output(rates)
