"""Folders for spill files and working copies: only their owner can open them, and they go when the process does."""

from __future__ import annotations

import atexit
import os
import shutil
import signal
import tempfile
import threading
from pathlib import Path

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

# With the process that made each, since a forked child must leave its parent's alone.
_made: dict[Path, int] = {}


def new_folder(parent: str | os.PathLike[str] | None = None) -> Path:
    """A folder under `parent`, or under the system's temporary folder."""
    _remove_when_stopped()
    folder = Path(tempfile.mkdtemp(prefix="sqlepi-", dir=parent))
    _made[folder] = os.getpid()
    return folder


def remove(folder: Path) -> None:
    # A query that is still running may add a file while the others are being deleted.
    for _ in range(5):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            break
    _made.pop(folder, None)


@atexit.register
def _remove_all() -> None:
    for folder, maker in list(_made.items()):
        if maker == os.getpid():
            remove(folder)


def stop(number: int, _: object) -> None:
    """Tidy up, and then end as the signal would have ended the process."""
    _remove_all()
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)


def _remove_when_stopped() -> None:
    """A program that handles a signal itself keeps its handler, and its ordinary exit tidies up."""
    if threading.current_thread() is threading.main_thread():
        for number in STOP_SIGNALS:
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, stop)
