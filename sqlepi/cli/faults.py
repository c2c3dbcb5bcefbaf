"""Interrupts, full disks and exhausted memory."""

from __future__ import annotations

import re
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path

from sqlepi.engines.concurrency import watching
from sqlepi.errors import engine_message

_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SECONDS_TO_TIDY = 5
_NO_ROOM = re.compile("No space left on device|Disk quota exceeded|File too large|not enough space on the disk")
_ADVICE = re.compile(
    r"(?P<quoted>does not have: .*|[Cc]olumns are: .*|--[\w-]+ \S+ is neither)"
    r"|\b(?P<set>\w+(?= := )|(?:per|age_groups|rate_kind|errors|interpolate)(?==))(?: := |=)'?(?P<value>\w+(\.\w+)*)'?"
    r"|\b(?P<bare>rate_(age|period|cause|columns|kind)|(max|min|youngest|oldest)_age|(first|last)_date|(since|age)_breaks"
    r"|max_joins|case_by|caliper_on|(age|period|cohort)_knots"
    r"|cause_map|age_groups|(uncovered|unmapped)(?= to))\b(?![=.]\w)"
)


class Stopped(BaseException):
    """A signal has asked for the work to end."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def stoppable(stop_engine: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Turn a signal into `Stopped`, whatever error the interrupted library makes of it.

    DuckDB's threads carry on after Python's exception unless `stop_engine` tells them.
    """
    received: list[tuple[int, float]] = []

    def handle(number: int, _: object) -> None:
        # An impatient second Ctrl-C must not cut short the removal of scratch files.
        if not received or time.monotonic() - received[-1][1] > _SECONDS_TO_TIDY:
            received.append((number, time.monotonic()))
            stop_engine()
            raise Stopped(number)

    # A signal that the caller ignores, as nohup does, stays ignored.
    numbers = [number for number in _STOPPING if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    in_main_thread = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, handle) for number in numbers if in_main_thread}
    try:
        with watching(stop_engine, numbers) if in_main_thread else nullcontext():
            yield
    except Exception:
        if not received:
            raise
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
    if received:
        raise Stopped(received[-1][0])


def explain(error: Exception, advice: Mapping[Path, str]) -> str:
    """The error's message. For a full disk, that is the `advice` on the first of those paths that the error names."""
    text = f"{error}\n{error.__context__}"
    if cause := _NO_ROOM.search(text):
        named = [said for path, said in advice.items() if str(path) in text]
        return f"the disk is full ({cause[0].lower()}): {next(iter(named or advice.values()), 'free some space')}."
    if text.startswith("Out of Memory Error"):
        reason = text.splitlines()[0].removeprefix("Out of Memory Error: ")
        return f"DuckDB ran out of memory: {reason}\nRaise --memory-limit, or lower --threads."
    return engine_message(error)


def in_flags(message: str, columns: Collection[str]) -> str:
    """A macro's or a function's advice, in the words of the command line. The user's `columns` keep their names."""

    def flag(found: re.Match[str]) -> str:
        name, value = found["set"] or found["bare"], found["value"]
        if found["quoted"] or (value is None and name in columns):
            return found[0]
        return f"--{name.replace('_', '-')}" + ("" if value in (None, "true", "True") else f" {value}")

    return _ADVICE.sub(flag, message.replace("epi_check", "`sqlepi check`"))
