"""A file's format, told by its first bytes, and what is inside a compressed one."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import shutil
import zipfile
import zlib
from pathlib import Path

from sqlepi.errors import SqlepiError
from sqlepi.files.scratch import Scratch

_SIGNATURES = {
    "duckdb": rb".{8}DUCK.{0,7}\0",
    "parquet": rb"PAR1",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK\x03\x04",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]@",
    "por": rb".{40,200}SPSS PORT FILE",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "r": rb"RD[XAB][23]\r?\n|[XB]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
_OPENERS = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_DEEPEST = 3


def format_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(512)
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, start, re.DOTALL)), "text")


def _only_member(archive: zipfile.ZipFile, label: str) -> str | None:
    """None for a workbook, which is a zip file too."""
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", name)]
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        return None
    if len(names) != 1:
        raise SqlepiError(f"{label} holds {len(names)} files. Unpack it, and name one or their folder.")
    return names[0]


def unpack(path: Path, label: str, scratch: Scratch) -> tuple[Path, str]:
    """The file itself or an unpacked copy, and its format."""
    for _ in range(_DEEPEST):
        kind = format_of(path)
        if kind != "zip" and kind not in _OPENERS:
            return path, kind
        try:
            if kind == "zip":
                with zipfile.ZipFile(path) as archive:
                    if (member := _only_member(archive, label)) is None:
                        return path, "workbook"
                    packed = archive.open(member)
            else:
                packed = _OPENERS[kind](path)  # type: ignore[operator]
            path = scratch.new_file()
            with packed, path.open("wb") as copy:
                shutil.copyfileobj(packed, copy, 1 << 20)
        except (EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
            raise SqlepiError(f"cannot unpack {label}; it may be cut short or damaged: {error}") from None
    raise SqlepiError(f"{label} is compressed {_DEEPEST} times over. Unpack it first.")
