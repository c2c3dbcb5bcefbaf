"""What the name of a source stands for: a file, a table in one, a folder or a pattern."""

from __future__ import annotations

import glob
import os
from pathlib import Path

from sqlepi.errors import SqlepiError


def split_source(source: str) -> tuple[Path, str | None]:
    """The file and, for FILE:TABLE, the table."""
    source = os.path.expanduser(source)
    file, _, table = source.rpartition(":")
    return (Path(file), table) if not os.path.exists(source) and os.path.isfile(file) else (Path(source), None)


def _is_data(path: Path, folder: Path) -> bool:
    """Spark and others leave marks such as _SUCCESS and .crc files among the data, and Excel a lock file."""
    return path.is_file() and not any(part.startswith((".", "_", "~$")) for part in path.relative_to(folder).parts)


def files_of(source: str) -> list[Path]:
    """The files that a source names, in order; none if it names nothing."""
    path, _ = split_source(source)
    if os.path.isdir(path):
        return sorted(file for file in path.rglob("*") if _is_data(file, path)) if source else []
    if os.path.exists(path):
        return [path]
    return sorted(Path(name) for name in glob.glob(str(path), recursive=True) if os.path.isfile(name))


def require_files(source: str) -> list[Path]:
    if files := files_of(source):
        return files
    raise SqlepiError(f"the folder {source} has no files." if os.path.isdir(source) else f"there is no file {source}.")


def is_read_from(target: Path, source: str) -> bool:
    return target.exists() and any(file.samefile(target) for file in files_of(source))
