"""Text in any encoding, as UTF-8."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from sqlepi.errors import SqlepiError
from sqlepi.files.lines import line_number
from sqlepi.files.options import how_to_say

_BLOCK = 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NAME_IT = f"Name its encoding, as in {how_to_say('encoding', 'cp1250', repr('cp1250'))}."


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # In UTF-16 every other byte of Latin text is zero.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if len(start) >= 4 and max(even, odd) > 0.4 * len(start) and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None


def is_binary(start: bytes) -> bool:
    return len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", start)) > len(start) / 50


def require_western(path: Path, label: str) -> None:
    """Refuse to take for Windows-1252 what is partly UTF-8, or is written in another script."""
    with path.open("rb") as file:
        while (block := file.read(_BLOCK)).isascii() and block:
            pass
        start = file.tell() - len(block)
    try:
        block.decode()
    except UnicodeDecodeError as error:
        where = f" (line {line_number(path, start + error.start)})" if error.end < len(block) else ""
    else:
        where = ""
    block = block[: 1 << 18]
    if not block.decode(errors="ignore").isascii() or re.search(rb"[\x80-\xff]{4}", block):
        raise SqlepiError(f"{label} is not UTF-8{where}, nor does it look like Windows-1252 throughout. {_NAME_IT}")


def transcode(path: Path, encoding: str, target: Path, label: str, old_mac: bool) -> None:
    """Copy a file as UTF-8. If `old_mac`, its lines end in a bare carriage return."""
    decoder = codecs.getincrementaldecoder(encoding)()
    with path.open("rb") as file, target.open("wb") as copy:
        while True:
            block = file.read(_BLOCK)
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                line = line_number(path, file.tell() - len(block) + getattr(error, "start", 0))
                raise SqlepiError(f"line {line} of {label} is cut short or is not {encoding}. {_NAME_IT}") from None
            copy.write((text.replace("\r", "\n") if old_mac else text).encode())
            if not block:
                return
