"""The Human Mortality Database's life tables, whose title holds the sex, and its tables by birth cohort."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from sqlepi.files.options import Note
from sqlepi.files.publishers.cells import require_full

_TITLE = re.compile(r"life tables? \(period|\(cohort\b", re.IGNORECASE)
_SEXES = {"males": "Male", "females": "Female", "total": "Total", "both sexes": "Total"}


def recognises(lines: Sequence[str]) -> bool:
    return bool(_TITLE.search(lines[0])) and any(line.split()[:2] == ["Year", "Age"] for line in lines[1:4])


def table(lines: Iterable[str], label: str, note: Note) -> Iterator[list[str]]:
    rows = ((number, line.split()) for number, line in enumerate(lines, 1) if line.strip())
    title = " ".join(next(rows)[1])
    names = next(row for _, row in rows if row[:2] == ["Year", "Age"])
    if "(cohort" in title.lower():
        note(f"{label} is by birth cohort, so its column Year is named Birth cohort.")
        names[0] = "Birth cohort"
    found = re.search(rf"\), ({'|'.join(_SEXES)})\b", title.lower())
    sex = [_SEXES[found[1]]] if found else []
    # DuckDB would take Lx for lx.
    yield ["Lx_1" if name == "Lx" else name for name in names] + ["sex"] * len(sex)
    for number, row in rows:
        require_full(row, len(names), number, label)
        yield row + sex
