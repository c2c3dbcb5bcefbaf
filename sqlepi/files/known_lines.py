"""Passing quickly over lines that hold nothing new: one regular expression checks megabytes at a time."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from sqlepi.files.column import Column, any_field
from sqlepi.files.options import LONGEST_LINE

_SMALLEST_BLOCK, _LARGEST_BLOCK = 1 << 16, 1 << 23
# RE2 is fast only while its automaton fits in a fixed cache, so wide tables are checked some columns at a time.
_PATTERN_BUDGET = 12_000
# Each pattern passes over every column. With more of them than this, Python is the quicker.
_MOST_PATTERNS = 12
_THREADS = min(os.cpu_count() or 1, 8)


def _patterns(columns: Sequence[Column], delimiter: str, newline: str) -> list[str]:
    groups: list[list[str]] = [[]]
    size = 0
    for column in columns:
        if size > _PATTERN_BUDGET:
            groups.append([])
            size = 0
        groups[-1].append(column.pattern(delimiter))
        size += len(groups[-1][-1])
    if len(groups) > _MOST_PATTERNS:
        return []
    mark, other, before, patterns = re.escape(delimiter), any_field(delimiter), 0, []
    for group in groups:
        line = mark.join([*[other] * before, *group, *[other] * (len(columns) - before - len(group))])
        patterns.append(rf"\A(?:{line}{newline})*\z")
        before += len(group)
    return patterns


def _fits(path: Path, start: int, end: int, patterns: Sequence[str], blank: bytes | None) -> bool:
    with path.open("rb") as file:
        file.seek(start)
        block = file.read(end - start)
    if blank and (blank in block or block.startswith(blank[1:])):
        return False
    bounds = b"".join(bound.to_bytes(8, "little") for bound in (0, len(block)))
    text = pa.Array.from_buffers(pa.large_string(), 1, [None, pa.py_buffer(bounds), pa.py_buffer(block)])
    return all(pc.match_substring_regex(text, pattern)[0].as_py() for pattern in patterns)


def skip_known(path: Path, start: int, stop: int, columns: Sequence[Column], delimiter: str, newline: str) -> int:
    """From the record at `start`, the start of a later one, such that those between hold only forms already seen.

    It is shortly before the first record that has anything new or irregular, or else near `stop`.
    """
    if not (patterns := _patterns(columns, delimiter, newline)):
        return start
    may_be_blank = all("empty" in column.forms or column.is_free_text for column in columns)
    blank = f"\n{delimiter * (len(columns) - 1)}{newline}".encode() if may_be_blank else None
    # Each block compiles the patterns afresh, which a small one does not repay if they are many.
    size, narrowing = min(_SMALLEST_BLOCK * len(patterns) ** 2, _LARGEST_BLOCK), False
    with path.open("rb") as file, ThreadPoolExecutor(_THREADS) as pool:
        while start < stop and size >= _SMALLEST_BLOCK:
            bounds = [start]
            while len(bounds) <= (1 if narrowing else 4) * _THREADS and bounds[-1] < stop:
                file.seek(min(bounds[-1] + size, stop))
                file.readline(LONGEST_LINE)
                bounds.append(file.tell())
            checks = [pool.submit(_fits, path, a, b, patterns, blank) for a, b in pairwise(bounds)]
            for check, end in zip(checks, bounds[1:], strict=True):
                if not check.result():
                    size, narrowing = size // 4, True
                    break
                start = end
            else:
                size, narrowing = min(4 * size, _LARGEST_BLOCK), False
            for check in checks:
                check.cancel()
    return start
