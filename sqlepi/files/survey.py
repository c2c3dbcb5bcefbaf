"""One pass over the records of a delimited UTF-8 file, which shows each column its values and mends the lines."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from sqlepi.errors import SqlepiError
from sqlepi.files.column import Column, any_field
from sqlepi.files.lines import line_number, read_lines, split_fields
from sqlepi.files.margins import Margins
from sqlepi.files.scratch import Scratch

# Parsed in Python: all of a small file, and of a large one the ends and the stretches that have something new.
_SMALL_FILE = 1 << 20
_STRETCH = 1 << 17


@dataclass
class Records:
    """A file that DuckDB's scanner can read strictly, after `skip` lines."""

    path: Path
    skip: int
    newline: str


class Survey:
    def __init__(self, path: Path, delimiter: str, columns: Sequence[Column], label: str, scratch: Scratch) -> None:
        self._path, self._delimiter, self._columns = path, delimiter, columns
        self._label, self._scratch = label, scratch
        self._files = ExitStack()
        self._copy: BinaryIO | None = None

    def where(self, offset: int) -> str:
        return f"line {line_number(self._path, offset)} of {self._label}"

    def run(self, start: int, skip: int | None, margins: Margins) -> Records:
        """The records begin at byte `start`, after `skip` lines, or after some that the scanner cannot skip if None."""
        size = self._path.stat().st_size
        with self._files, self._path.open("rb") as file:
            file.seek(start)
            self._newline = "\r\n" if file.readline(1 << 21).endswith(b"\r\n") else "\n"
            self._copied = start
            if skip is None:
                self._replace(start, start, [])
            stretch = _SMALL_FILE if size <= _SMALL_FILE else _STRETCH
            while start < size:
                parsed = start = self._parse(file, start, start + stretch, margins)
                if start < size - 2 * _STRETCH and not margins.held:
                    # Imported late: only large files repay the loading of Arrow.
                    from sqlepi.files.known_lines import skip_known

                    start = skip_known(
                        self._path, start, size - _STRETCH, self._columns, self._delimiter, self._newline
                    )
                stretch = _STRETCH if start > parsed else min(2 * stretch, 4 * _SMALL_FILE)
            if self._copy is None:
                return Records(self._path, skip or 0, self._newline)
            self._replace(size, size, [])
        self._scratch.discard(self._path)
        return Records(Path(self._copy.name), 0, self._newline)

    def _parse(self, file: BinaryIO, start: int, stop: int, margins: Margins) -> int:
        """Take in the rows from `start` to about `stop`, and return where they end."""
        file.seek(start)
        rows, end = [], start
        try:
            for row in split_fields(read_lines(file, self._label), self._delimiter):
                rows.append((end, row))
                end = file.tell()
                if end >= stop:
                    break
        except csv.Error:
            raise SqlepiError(
                f"{self.where(end)} has a quote that is not closed, text after a closing quote or a stray carriage "
                'return. The file may be cut short. Inside quotes, a quote is written "".'
            ) from None
        was_holding = bool(margins.held)
        records = margins.records(rows)
        for column, values in zip(self._columns, zip(*records, strict=True), strict=False):
            column.observe(values)
        file.seek(start)
        if was_holding or records != [row for _, row in rows] or not self._is_strict(file.read(end - start).decode()):
            self._replace(start, end, records)
        return end

    def _is_strict(self, text: str) -> bool:
        field, more = any_field(self._delimiter), len(self._columns) - 1
        line = f"{field}(?:{re.escape(self._delimiter)}{field}){{{more}}}"
        return bool(re.fullmatch(rf"(?:{line}(?:{self._newline}|\Z))*+", text))

    def _replace(self, start: int, end: int, records: Sequence[Sequence[str]]) -> None:
        """In a copy of the file, which is made only now, put `records` for the bytes from `start` to `end`."""
        if self._copy is None:
            self._copy = self._files.enter_context(self._scratch.new_file().open("wb"))
        with self._path.open("rb") as file:
            file.seek(self._copied)
            for at in range(self._copied, start, _SMALL_FILE):
                self._copy.write(file.read(min(_SMALL_FILE, start - at)))
        text = io.StringIO()
        csv.writer(text, delimiter=self._delimiter, lineterminator=self._newline, quoting=csv.QUOTE_ALL).writerows(
            records
        )
        self._copy.write(text.getvalue().encode())
        self._copied = end
