"""Columns' names. DuckDB ignores their case, but files and frames may hold both d and D."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence

from sqlepi.errors import SqlepiError
from sqlepi.privacy import shown


def distinct_names(names: Sequence[str], label: str, note: Callable[[str], None]) -> list[str]:
    """Of names that differ only in case, the later get a number, as DuckDB gives them: d and D_1."""
    taken, seen, result = {name.lower() for name in names}, set[str](), []
    for name in names:
        new, number = name, 0
        while new.lower() in (taken if number else seen):
            number += 1
            new = f"{name}_{number}"
        if number:
            note(
                f"{label} has two columns that differ only in case, so {name} is listed as {new}. Either name finds it."
            )
        taken.add(new.lower())
        seen.add(new.lower())
        result.append(new)
    return result


def has_case_twins(names: Sequence[str]) -> bool:
    return len({name.lower() for name in names}) < len(names)


def renamed_twins(columns: Iterable[str]) -> dict[str, str]:
    """The names that `distinct_names` changed, each with its new one."""
    own = dict.fromkeys(columns)
    folded = {name.lower() for name in own}
    stems = {found[1]: name for name in reversed(own) if (found := re.fullmatch(r"(?s)(.+)_\d+", name))}
    return {stem: name for stem, name in stems.items() if stem not in own and stem.lower() in folded}


def find_name(name: str, columns: Sequence[str]) -> str | None:
    """The column that `name` means: the one spelt so, or else the only one that differs in case."""
    if name in columns:
        return name
    matches = [column for column in columns if column.lower() == name.lower()]
    return renamed_twins(columns).get(name, matches[0]) if len(matches) == 1 else None


def require_name(name: str, columns: Sequence[str], argument: str) -> str:
    if (found := find_name(name, columns)) is None:
        # In a file with no header, the names may be a person's record.
        listed = shown(", ".join(column for column in columns if not column.startswith("_epi_")))
        raise SqlepiError(f"{argument} names a column that the table does not have: {name}. Its columns are: {listed}.")
    return found
