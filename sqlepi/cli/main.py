"""The `sqlepi` command."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from contextlib import closing
from pkgutil import resolve_name

from sqlepi.cli.parser import build_parser
from sqlepi.errors import SqlepiError, engine_message


def _in_flags(message: str) -> str:
    """A macro's advice, in the words of the command line."""
    message = re.sub(r"\b(\w+) := '?([\w.]+)'?", r"--\1 \2", message).replace("epi_check", "`sqlepi check`")
    return re.sub(
        r"\b(rate_age|rate_period|max_age|uncovered(?= to))\b", lambda m: "--" + m[0].replace("_", "-"), message
    )


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    # Imported late, so that --help is quick.
    import duckdb

    from sqlepi.cli.job import Job

    try:
        with closing(Job(arguments)) as job:
            return resolve_name(f"sqlepi.cli.commands.{arguments.run}")(job) or 0
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (SqlepiError, duckdb.Error, OSError) as error:
        message = engine_message(error)
        print(f"sqlepi: {message if arguments.command == 'query' else _in_flags(message)}", file=sys.stderr)
        return 1
    except (KeyboardInterrupt, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "interrupted" not in str(error):
            raise
        print("sqlepi: interrupted.", file=sys.stderr)
        return 130
