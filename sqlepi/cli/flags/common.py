"""What the commands' flags share."""

from __future__ import annotations

import argparse
from typing import Any

from sqlepi.cli.flags.files import add_reader_flags

VALUES = """A value that is exactly a column's name is that column; anything else is a SQL expression.
Lists are comma-separated. Breaks may also be FROM:TO:STEP, both ends included, such as 0:85:5 or 2000:2005:1/12."""
FILE = "a text, Parquet, Excel, Stata, SAS, SPSS or R file, FILE:TABLE, or a table of --db"


def add_command(
    commands: Any, name: str, run: str, summary: str, example: str, notes: str = ""
) -> argparse.ArgumentParser:
    """`run` names the function in sqlepi.cli.commands, as module:function, so that --help need not import it."""
    command: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog=f"{notes}\n\nexample:\n  {example}".lstrip(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.set_defaults(run=run, writes=False)
    return command


def add_input_and_output(command: argparse.ArgumentParser) -> None:
    add_reader_flags(command)
    group = command.add_argument_group("input and output")
    group.add_argument("--db", metavar="FILE", help="a DuckDB database, whose tables can then be named")
    group.add_argument(
        "--format", choices=["table", "csv", "json", "parquet"], help="default: as --output ends, or table"
    )
    group.add_argument("--output", metavar="FILE", help="write here, whole or not at all")
