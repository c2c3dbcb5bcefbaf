"""Delimited and whitespace-separated files, as one query."""

from __future__ import annotations

import codecs
import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.files import encoding
from sqlepi.files.column import Column
from sqlepi.files.column_types import TextColumns
from sqlepi.files.forms import is_figure
from sqlepi.files.layout import MOST_TITLES, find_delimiter, find_layout
from sqlepi.files.lines import copy_with_tabs, line_number, read_lines
from sqlepi.files.margins import Margins
from sqlepi.files.options import LONGEST_LINE, NAMED_DELIMITERS, Note, ReadOptions, how_to_say
from sqlepi.files.publishers import publisher_of, write_table
from sqlepi.files.scratch import Scratch, exact_path
from sqlepi.files.survey import Records, Survey
from sqlepi.library.quoting import literal

_SAMPLE_LINES, _SAMPLE_BYTES = 300, 1 << 20


@dataclass
class _Part:
    records: Records
    delimiter: str
    columns: list[Column]

    def scan(self, types: Mapping[str, str]) -> str:
        # Nothing is left to the sniffer, which may skip rows or take a header for data.
        columns = ", ".join(f"{literal(c.name)}: '{types.get(c.name, 'VARCHAR')}'" for c in self.columns)
        return (
            f"read_csv({exact_path(self.records.path)}, auto_detect = false, header = false, "
            f"skip = {self.records.skip}, delim = {literal(self.delimiter)}, quote = '\"', escape = '\"', "
            f"compression = 'none', hive_partitioning = false, columns = {{{columns}}})"
        )


def _head(path: Path, skip: int, label: str) -> tuple[int, list[str]]:
    """The first lines after a byte-order mark and `skip` others, and the byte where they start."""
    with path.open("rb") as file:
        file.seek(3 * _has_mark(path))
        lines = read_lines(file, label)
        for _ in islice(lines, skip):
            pass
        start, sample = file.tell(), list[str]()
        for line in lines:
            if not sample and not line.strip():
                start = file.tell()
                continue
            sample.append(line)
            if len(sample) == _SAMPLE_LINES or (file.tell() > start + _SAMPLE_BYTES and len(sample) > 2):
                break
    if not sample:
        raise SqlepiError(f"{label} is empty{f' after line {skip}' if skip else ''}.")
    if re.match(r'\s*(\[\s*)?\{\s*("|$)|\s*<(\?xml|!doctype|html|table)', "".join(sample[:2]), re.IGNORECASE):
        raise SqlepiError(f"{label} holds JSON, XML or a web page, not a table of text. Save it as CSV or Parquet.")
    return start, sample


@dataclass
class TextFiles:
    """Files with the same columns. Types, and the order of day and month, are decided from all of them."""

    options: ReadOptions
    scratch: Scratch
    note: Note
    _parts: list[_Part] = field(default_factory=list)
    _columns: dict[str, Column] = field(default_factory=dict)

    def add(self, path: Path, label: str) -> None:
        with path.open("rb") as file:
            start = file.read(LONGEST_LINE)
        named = encoding.marked_encoding(start[:4096]) or self.options.encoding
        if named in (None, "utf-8") and encoding.is_binary(start[:4096]):
            raise SqlepiError(f"{label} is not UTF-8 or other text, nor in a format that sqlepi reads: it is binary.")
        old_mac = start.count(b"\r") > 10 * start.count(b"\n")
        if named is None:
            before = copy.deepcopy((self._parts, self._columns))
            try:
                return self._add_encoded(path, "utf-8", old_mac, label)
            except UnicodeDecodeError:
                self._parts, self._columns = before
            encoding.require_western(path, label)
            self.note(f"{label} is not UTF-8, and is read as Windows-1252.")
        try:
            self._add_encoded(path, named or "cp1252", old_mac, label)
        except UnicodeDecodeError:
            # This fails too, and names the line.
            encoding.transcode(path, "utf-8", self.scratch.new_file(), label, old_mac)
            raise

    def _add_encoded(self, path: Path, name: str, old_mac: bool, label: str) -> None:
        if old_mac or codecs.lookup(name).name != "utf-8":
            original, path = path, self.scratch.new_file()
            encoding.transcode(original, name, path, label, old_mac)
        self.add_utf8(path, label, self.options.delimiter)

    def add_rows(self, rows: Iterable[Sequence[object]], label: str) -> None:
        """A publisher's table, made plain."""
        write_table(rows, path := self.scratch.new_file())
        self.add_utf8(path, label, ",")

    def add_utf8(self, path: Path, label: str, delimiter: str | None) -> None:
        skipped = self.options.skip_lines or 0
        start, sample = _head(path, skipped, label)
        is_laid_out = self.options.skip_lines is not None or self.options.column_names is not None
        if not is_laid_out and (publisher := publisher_of(sample)):
            with path.open("rb") as file:
                file.seek(3 * _has_mark(path))
                return self.add_rows(publisher.table(read_lines(file, label), label, self.note), label)
        _refuse_long_title(path, start, sample, label)
        delimiter = (
            NAMED_DELIMITERS.get(delimiter, delimiter)
            if delimiter
            else find_delimiter(sample, bool(self.options.column_names))
        )
        if delimiter == " ":
            original, path, delimiter = path, self.scratch.new_file(), "\t"
            copy_with_tabs(original, 3 * _has_mark(original), path, label)
            start, sample = _head(path, skipped, label)
        notes: list[str] = []
        layout = find_layout(sample, delimiter, self.options, label, notes.append)
        above = "".join(sample[: layout.data_line]).encode()
        columns = self._columns_named(layout.names, label)
        survey = Survey(path, delimiter, columns, label, self.scratch)
        margins = Margins(columns, layout.header, survey.where)
        # The scanner takes the kind of line ending from the first line.
        endings = {line.endswith("\r\n") for line in sample[:2] if line.endswith("\n")}
        is_simple = start <= 3 * _has_mark(path) and layout.data_line <= 1 and len(endings) <= 1
        is_simple &= above.count(b'"') % 2 == 0 and b"\r" not in above.removesuffix(b"\r\n")
        records = survey.run(start + len(above), layout.data_line if is_simple else None, margins)
        self._parts.append(_Part(records, delimiter, columns))
        for text in [*notes, *margins.summary(label)]:
            self.note(text)

    def _columns_named(self, names: Sequence[str], label: str) -> list[Column]:
        if not self._columns:
            self._columns = {name.lower(): Column(name, self.options.missing_values) for name in names}
        if different := self._columns.keys() ^ {name.lower() for name in names}:
            raise SqlepiError(
                f"{label} and the files before it do not share the columns {', '.join(sorted(different))}."
            )
        return [self._columns[name.lower()] for name in names]

    def _scan(self, types: Mapping[str, str]) -> str:
        scans = [part.scan(types) for part in self._parts]
        return scans[0] if len(scans) == 1 else f"({' UNION ALL BY NAME '.join(f'FROM {scan}' for scan in scans)})"

    def query(self, con: duckdb.DuckDBPyConnection, label: str) -> str:
        columns, delimiter = list(self._columns.values()), self._parts[0].delimiter
        return TextColumns(con, columns, self._scan, delimiter, self.options, label, self.note).query()


def _refuse_long_title(path: Path, start: int, sample: Sequence[str], label: str) -> None:
    """Lines of prose, and then a table that begins below the lines that are searched for its header."""
    top = sample[:MOST_TITLES]
    if len(top) < MOST_TITLES or any(sum(mark in line for line in top) > MOST_TITLES / 2 for mark in "\t;|,"):
        return
    with path.open("rb") as file:
        file.seek(start)
        lines = list(islice(read_lines(file, label), 50 * MOST_TITLES))
    for mark in "\t;|,":
        width = lines[-1].count(mark)
        title = next((place + 1 for place in reversed(range(len(lines))) if lines[place].count(mark) != width), 0)
        has_figures = any(is_figure(cell.strip()) for cell in lines[-1].split(mark))
        if width and has_figures and MOST_TITLES <= title < len(lines) - 1:
            above = str(line_number(path, start) - 1 + title)
            raise SqlepiError(
                f"{label} seems to have {above} lines above its header, which is past the limit of {MOST_TITLES} "
                f"for a title. Skip them with {how_to_say('skip_lines', above, above)}."
            )


def _has_mark(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == codecs.BOM_UTF8
