"""A line of progress on the terminal, for work that takes long."""

from __future__ import annotations

import os
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

_PATIENCE = 2.0  # Seconds before anything is shown.
_BAR = 24
_CLEAR = "\r\x1b[K"


def _is_wanted() -> bool:
    """A program at the other end of a pipe may be drawing on the same terminal."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        return False
    return not stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)


class Progress:
    """The seconds so far and, where DuckDB can tell, the share of its present query that is done."""

    def __init__(self) -> None:
        self._wanted = _is_wanted()
        self._con: duckdb.DuckDBPyConnection | None = None
        self._lock = threading.RLock()
        self._drawn = False

    def follow(self, con: duckdb.DuckDBPyConnection) -> None:
        con.execute(f"SET enable_progress_bar = {self._wanted}; SET enable_progress_bar_print = false")
        self._con = con

    def _draw(self, done: threading.Event) -> None:
        start = time.monotonic()
        done.wait(_PATIENCE)
        while not done.wait(0.2):
            percent = -1 if self._con is None else min(self._con.query_progress(), 100)
            bar = f" [{'#' * int(percent * _BAR / 100):<{_BAR}}] {percent:.0f}%" if percent > 0 else ""
            with self._lock:
                self._drawn = True
                print(f"{_CLEAR}working, {time.monotonic() - start:.0f} s{bar}\r", end="", file=sys.stderr, flush=True)

    @contextmanager
    def running(self) -> Iterator[None]:
        done = threading.Event()
        thread = threading.Thread(target=self._draw, args=[done], daemon=True)
        if self._wanted:
            thread.start()
        try:
            yield
        finally:
            done.set()
            if self._wanted:
                thread.join()
            self._erase()

    def _erase(self) -> None:
        if self._drawn:
            self._drawn = False
            print(_CLEAR, end="", file=sys.stderr, flush=True)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Keep the line off the screen while something else is printed."""
        with self._lock:
            self._erase()
            yield
