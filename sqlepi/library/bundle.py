"""The macros' files as one script. It needs only the standard library, since the wheel's build runs it too.

sql/bundle.awk does the same for those who have no Python, and a test holds the two equal.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from pathlib import Path

DEFINITION = "CREATE OR REPLACE MACRO"
_HEAD = re.compile(rf"\n(?:--.*\n)*{DEFINITION} (\w+)")
_PACKAGE = Path(__file__).parents[1]
FOLDER = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"


@cache
def definitions() -> dict[str, str]:
    """Each macro's text by its name, with the comments above it."""
    found: dict[str, str] = {}
    for path in sorted(FOLDER.glob("*/*.sql"), key=Path.as_posix):
        heads = list(_HEAD.finditer(text := "\n" + path.read_text(encoding="ascii")))
        bounds = [0, *(head.start() for head in heads[1:]), len(text)]
        found |= {head[1]: text[start:end].strip() for head, (start, end) in zip(heads, pairwise(bounds), strict=True)}
    return found


def in_order(names: Iterable[str]) -> list[str]:
    """The texts of these macros, each after those that it calls: DuckDB binds a scalar macro when it is made."""
    waiting, texts = dict.fromkeys(names), []

    def add(name: str) -> None:
        if name in waiting:
            del waiting[name]
            for called in re.findall(r"(_?epi_\w+)\(", definitions()[name]):
                add(called)
            texts.append(definitions()[name])

    for name in list(waiting):
        add(name)
    return texts


def whole_library() -> str:
    heading, ending = ((FOLDER / f"{name}.sql").read_text(encoding="ascii") for name in ("heading", "descriptions"))
    return "\n\n".join([heading.strip(), *in_order(definitions()), ending])


def temporary(script: str) -> str:
    return script.replace(DEFINITION, "CREATE OR REPLACE TEMP MACRO")
