"""Delimited and whitespace-separated files, as columns of text."""

from __future__ import annotations

import csv
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.macros import literal

_LONGEST_LINE = 2_000_000
_QUOTED = r'"(?:[^"]|"")*"'


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    with path.open(encoding="utf-8-sig", errors="surrogateescape") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if re.search("[\0\udc80-\udcff]", line):
                raise SqlepiError(f"{path} is not UTF-8 text (line {number}). Save it as UTF-8 CSV or as Parquet.")
            if len(line) == _LONGEST_LINE:
                raise SqlepiError(f"line {number} of {path} is past the limit of {_LONGEST_LINE} characters.")
            if line.strip():
                yield number, line


def _words(line: str) -> list[str]:
    words = re.findall(rf"{_QUOTED}(?!\S)|\S+", line)
    return [word[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, word) else word for word in words]


def _scan(quoted_path: str, names: list[str], delimiter: str, skip: int) -> str:
    # Nothing is left to the sniffer, which may skip rows or take a header for data.
    columns = ", ".join(f"{literal(name)}: 'VARCHAR'" for name in names)
    return (
        f"read_csv({quoted_path}, auto_detect = false, header = false, skip = {skip}, delim = {literal(delimiter)}, "
        f"quote = '\"', escape = '\"', columns = {{{columns}}})"
    )


def text_source(con: duckdb.DuckDBPyConnection, path: Path, quoted_path: str, spare_name: str) -> str:
    """SQL for the file's rows. A whitespace-separated file is loaded as the temporary table `spare_name`."""
    lines = _lines(path)
    header_line, header = next(lines, (0, ""))
    if not header:
        raise SqlepiError(f"{path} is empty.")
    unquoted = re.sub(_QUOTED, "", header)
    delimiter = max("\t,;|", key=unquoted.count)
    delimited = delimiter in unquoted
    names = [name.strip() for name in next(csv.reader([header], delimiter=delimiter))] if delimited else _words(header)
    names = [name or f"column{place}" for place, name in enumerate(names)]
    if len({name.lower() for name in names}) < len(names):
        raise SqlepiError(f"the first line of {path} must name each column once, but reads: {header.strip()[:200]}")
    if delimited:
        return _scan(quoted_path, names, delimiter, header_line)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "rows.csv")
        with copy.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            for number, line in lines:
                words = _words(line)
                if len(words) != len(names):
                    raise SqlepiError(
                        f"line {number} of {path} has {len(words)} values and the first line has {len(names)} names. "
                        "Write NA for a missing value, and quote a value that has spaces."
                    )
                writer.writerow(words)
        con.execute(f"CREATE TEMP TABLE {spare_name} AS FROM {_scan(literal(copy), names, ',', 0)}")
    return spare_name
