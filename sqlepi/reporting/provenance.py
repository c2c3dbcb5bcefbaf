"""What is needed to repeat an analysis: versions, and checksums of its inputs."""

from __future__ import annotations

import hashlib
import platform
from importlib import metadata
from pathlib import Path

import duckdb

from sqlepi import __version__
from sqlepi.library.sources import files_of

NO_CHECKSUM = "none: not a file"
_MOST_LISTED = 20


def versions() -> str:
    others = [f"{name} {metadata.version(name)}" for name in ("ibis-framework", "numpy", "scipy")]
    ours = [f"sqlepi {__version__}", f"DuckDB {duckdb.__version__}", f"Python {platform.python_version()}"]
    return ", ".join(ours + others)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksums(source: str) -> list[tuple[str, str]]:
    """Of each file that a source names. Many files get one, of their own checksums in order, each on a line."""
    files = [file for file in files_of(source) if file.is_file()]
    if len(files) > _MOST_LISTED:
        lines = "".join(f"{checksum(file)}\n" for file in files)
        return [(f"{source} ({len(files):,} files)", hashlib.sha256(lines.encode()).hexdigest())]
    return [(source if len(files) == 1 else str(file), checksum(file)) for file in files] or [(source, NO_CHECKSUM)]
