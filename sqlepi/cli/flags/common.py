"""What the commands' flags share."""

from __future__ import annotations

import argparse
import re
from typing import Any

from sqlepi.cli.flags.files import add_reader_flags

VALUES = """A value that is exactly a column's name is that column; anything else is a SQL expression.
Lists are comma-separated. Breaks may also be FROM:TO:STEP, both ends included, such as 0:85:5 or 2000:2005:1/12."""
FILE = "a text, Parquet, Excel, Stata, SAS, SPSS or R file, FILE:TABLE, or a table of --db"
_MOST_THREADS = 1024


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
    # What a job looks for, whether or not the command has the flag.
    unset = dict.fromkeys(["where", "db", "format", "output", "plot", "memory_limit", "threads", "temp_dir"])
    command.set_defaults(run=run, writes=False, show_sql=False, **unset)
    return command


def _size(text: str) -> str:
    if not re.fullmatch(r"(?i)(?=.*[1-9])\d+(\.\d+)? ?[KMGT]i?B?", text):
        raise argparse.ArgumentTypeError(f"write a size such as 500MB or 4GB, not {text}")
    return text if text[-1] in "bB" else f"{text}B"


def _thread_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= _MOST_THREADS:
        raise argparse.ArgumentTypeError(f"write a whole number from 1 to {_MOST_THREADS}, not {text}")
    return int(text)


def add_engine_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("DuckDB")
    group.add_argument("--memory-limit", metavar="SIZE", type=_size, help="such as 4GB (default: 80%% of memory)")
    group.add_argument("--threads", metavar="N", type=_thread_count, help="default: one for each core")
    group.add_argument("--temp-dir", metavar="FOLDER", help="for what does not fit in memory (default: the system's)")


def add_input_and_output(command: argparse.ArgumentParser, *, has_table: bool = True) -> None:
    add_reader_flags(command)
    group = command.add_argument_group("input and output")
    if has_table:
        group.add_argument("--where", metavar="CONDITION", help="use only these rows of the first file")
    group.add_argument("--db", metavar="FILE", help="a DuckDB database, whose tables can then be named")
    group.add_argument(
        "--format", choices=["table", "csv", "json", "parquet", "xlsx"], help="default: as --output ends, or table"
    )
    group.add_argument("--output", metavar="FILE", help="write here, whole or not at all")
    group.add_argument("--show-sql", action="store_true", help="print the SQL for a DuckDB shell, and write no result")
    add_engine_flags(command)
