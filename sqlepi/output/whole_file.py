"""Files that are written whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlepi.errors import SqlepiError


def require_writable(target: Path) -> None:
    if not target.parent.is_dir():
        raise SqlepiError(f"cannot write {target}: there is no folder {target.parent}.")
    if target.exists() and not target.is_file():
        raise SqlepiError(f"cannot write {target}: it is not a regular file.")
    if not all(os.access(path, os.W_OK) for path in (target.resolve().parent, target) if path.exists()):
        raise SqlepiError(f"cannot write {target}: you have no permission to write there.")


@contextmanager
def whole_file(target: Path) -> Iterator[Path]:
    """A scratch path that becomes `target` if all goes well. A file that is replaced keeps its permissions."""
    require_writable(target)
    real = target.resolve()
    with tempfile.TemporaryDirectory(dir=real.parent, prefix=".sqlepi-") as folder:
        scratch = Path(folder, target.name)
        yield scratch
        # A network disk may report that it is full only now.
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if real.exists():
            shutil.copymode(real, scratch)
        os.replace(scratch, real)
