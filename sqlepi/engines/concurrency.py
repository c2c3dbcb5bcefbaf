"""Threads that share a connection, and Ctrl-C during a query."""

from __future__ import annotations

import os
import signal
import socket
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, Any

from sqlepi.library import private_folders

if TYPE_CHECKING:
    import duckdb


def turn_on(backend: Any) -> threading.RLock:
    """The lock by which threads take turns on a backend. A connection runs one query at a time, on all cores."""
    lock: threading.RLock = vars(backend).setdefault("_sqlepi_turn", threading.RLock())
    return lock


@contextmanager
def watching(stop: Callable[[], None], signals: Collection[int]) -> Iterator[None]:
    """Stop the query from another thread: Python cannot handle a signal while DuckDB keeps the main one busy."""

    def watch() -> None:
        while numbers := heard.recv(64):
            if any(number in signals for number in numbers):
                stop()
            if previous >= 0:
                with suppress(OSError):
                    os.write(previous, numbers)

    heard, told = socket.socketpair()
    told.setblocking(False)
    watcher = threading.Thread(target=watch, daemon=True)
    previous = signal.set_wakeup_fd(told.fileno())
    watcher.start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        told.close()
        watcher.join()
        heard.close()


@contextmanager
def interruptible(con: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Make Ctrl-C end the query at once, with a KeyboardInterrupt. SIGTERM does not wait for it either."""
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {signal.SIGINT: signal.default_int_handler} | dict.fromkeys(
        private_folders.STOP_SIGNALS, private_folders.stop
    )
    unclaimed = [number for number, usual in handlers.items() if in_main and signal.getsignal(number) is usual]
    try:
        with watching(con.interrupt, unclaimed) if unclaimed else nullcontext():
            yield
    except RuntimeError as error:
        if str(error) != "Query interrupted":
            raise
        con.interrupt()
        raise KeyboardInterrupt from None
