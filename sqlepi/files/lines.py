"""The lines of a UTF-8 file, and their fields."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from sqlepi.errors import SqlepiError
from sqlepi.files.options import LONGEST_LINE

if TYPE_CHECKING:
    from _csv import Reader

_WORD = re.compile(r'"(?:[^"\\]|""|\\.)*"(?![^ \t])|[^ \t]+')


def read_lines(file: BinaryIO, label: str) -> Iterator[str]:
    """The lines from the file's present place. It is never read ahead, so `tell` gives the end of the last one."""
    while line := file.readline(LONGEST_LINE + 1):
        if len(line) > LONGEST_LINE:
            raise SqlepiError(f"{label} has a line that is past the limit of {LONGEST_LINE:,} bytes.")
        yield line.decode()


def split_fields(lines: Iterable[str], delimiter: str) -> Reader:
    """Raises csv.Error at a quote that is not closed."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    mark = re.escape(delimiter)
    quoted = re.compile(rf'(?:^|(?<={mark})) *("(?:[^"]|"")*") *(?={mark}|\r?$)')

    def unpadded(line: str) -> str:
        is_padded = ('" ' in line or ' "' in line) and line.count('"') % 2 == 0
        return (quoted.sub(r"\1", line) if is_padded else line).replace("\0", "")

    return csv.reader(map(unpadded, lines), delimiter=delimiter, strict=True)


def _field(word: str) -> str:
    if '"' not in word:
        return word
    if len(word) > 1 and word[0] == word[-1] == '"':
        word = word[1:-1].replace('""', '"').replace('\\"', '"')
    return '"' + word.replace('"', '""') + '"'


def with_tabs(line: str) -> str:
    """A line whose values are separated by white space, with one tab between them instead."""
    line = line.rstrip("\r\n")
    if '"' in line or not line.isascii():
        return "\t".join(map(_field, _WORD.findall(line))) + "\n"
    return "\t".join(line.split()) + "\n"


def copy_with_tabs(path: Path, start: int, target: Path, label: str) -> None:
    with path.open("rb") as file, target.open("w", encoding="utf-8", newline="") as copy:
        file.seek(start)
        copy.writelines(map(with_tabs, read_lines(file, label)))


def line_number(path: Path, offset: int) -> int:
    """The line that holds the byte at `offset`."""
    block = 1 << 22
    with path.open("rb") as file:
        return 1 + sum(file.read(min(block, offset - at)).count(b"\n") for at in range(0, offset, block))
