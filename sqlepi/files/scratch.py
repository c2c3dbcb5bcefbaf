"""Working copies of files, in a folder that only the user can read."""

from __future__ import annotations

import itertools
import re
from functools import cached_property
from pathlib import Path

from sqlepi.library import private_folders
from sqlepi.library.quoting import literal


def exact_path(path: Path) -> str:
    """A path as SQL. DuckDB would read it as a pattern."""
    return literal(re.sub(r"([*?\[])", r"[\1]", str(path.resolve())))


class Scratch:
    def __init__(self, parent: str | None = None) -> None:
        self._parent = parent
        self._numbers = itertools.count()

    @cached_property
    def _folder(self) -> Path:
        return private_folders.new_folder(self._parent)

    def new_file(self) -> Path:
        return self._folder / str(next(self._numbers))

    @property
    def in_use(self) -> bool:
        return "_folder" in vars(self)

    def size(self) -> int:
        return sum(path.stat().st_size for path in self._folder.iterdir())

    def discard(self, path: Path) -> None:
        """Delete `path` if it is a working copy."""
        if self.in_use and path.parent == self._folder:
            path.unlink()

    def clear(self) -> None:
        if self.in_use:
            private_folders.remove(self._folder)
