"""The `sqlepi` command."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from pkgutil import resolve_name

from sqlepi.cli.faults import Stopped, stoppable
from sqlepi.cli.parser import parse
from sqlepi.errors import SqlepiError


def _discard_unwritten_output() -> None:
    """Python would fail again when it flushes at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(flags: Namespace, words: Sequence[str]) -> int:
    # Imported late, so that --help is quick.
    with stoppable():
        import duckdb

        from sqlepi.cli.job import Job

    job = Job(flags, words)
    try:
        with stoppable(job.interrupt), job, ExitStack() as stack:
            if flags.command != "shell":
                stack.enter_context(job.progress.running())
            status = resolve_name(f"sqlepi.cli.commands.{job.operation.run}")(job) or 0
            if job.report is not None:
                # The last notes come after the result.
                job.pass_on_warnings()
                job.stage(flags.report).write_text(job.report.html(), encoding="utf-8")
            return int(status)
    except BrokenPipeError:
        # The reader has seen enough.
        _discard_unwritten_output()
        return 141
    except (SqlepiError, duckdb.Error, OSError) as error:
        _discard_unwritten_output()
        print(f"sqlepi: {job.in_own_words(job.explain(error))}", file=sys.stderr)
        return 1
    except MemoryError:
        print(
            "sqlepi: the machine ran out of memory. A lower --memory-limit leaves more for the rest.", file=sys.stderr
        )
        return 1
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    flags = parse(argv)
    try:
        return _run(flags, sys.argv[1:] if argv is None else argv)
    except Stopped as stop:
        print("sqlepi: interrupted.", file=sys.stderr)
        return 128 + stop.number
