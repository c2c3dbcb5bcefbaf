"""A command's files, opened as its flags say."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.files.options import Note, ReadOptions
from sqlepi.files.reader import open_table, require_columns

_READ_ALL_COLUMNS = ("convert", "rates", "query", "shell")
_PASS_ALL_COLUMNS_ON = ("split", "check", "episodes", "outcomes", "risk-sets", "matched-cohort")


def items(text: str | None) -> list[str]:
    return [] if text is None else [item.strip() for item in text.split(",")]


def pairs(flag: str, text: str | None, example: str, name_needed: bool = True) -> dict[str, str]:
    found = {name.strip(): value.strip() for name, _, value in (item.rpartition("=") for item in items(text))}
    if (name_needed and "" in found) or not all(found.values()):
        raise SqlepiError(f"--{flag} takes a list such as {example}, not {text}.")
    return found


def _options(flags: Namespace, is_first: bool) -> ReadOptions:
    years = pairs("latest-year", flags.latest_year, "2025 or born=1950,2025", name_needed=False)
    if not all(year.isdecimal() for year in years.values()):
        raise SqlepiError(f"--latest-year takes years of four digits, not {flags.latest_year}.")
    levels = {name: items(listed) for name, _, listed in (text.partition(":") for text in flags.levels or ())}
    if not all(name and all(listed) for name, listed in levels.items()):
        raise SqlepiError("--levels takes a column and its levels, such as dose:low,medium,high.")
    options = ReadOptions(
        levels=levels,
        time_zone=flags.time_zone,
        is_first=is_first,
        date_order=flags.date_order,
        latest_year={name: int(year) for name, year in years.items()},
        decimal_mark=flags.decimal_mark,
        missing_values=items(flags.missing_values),
        column_types=pairs("column-types", flags.column_types, "icd=text,born=date"),
    )
    if not is_first:
        return options
    names = items(flags.column_names) or None
    if flags.command not in _READ_ALL_COLUMNS:
        used_in = " ".join(map(str, vars(flags).values()))
        options = replace(options, used_in=used_in, passes_all_on=flags.command in _PASS_ALL_COLUMNS_ON)
    return replace(
        options, column_names=names, skip_lines=flags.skip_lines, delimiter=flags.delimiter, encoding=flags.encoding
    )


def open_input(con: duckdb.DuckDBPyConnection, source: str, flags: Namespace, note: Note) -> str:
    is_first = vars(flags).setdefault("first_input", source) == source
    options = _options(flags, is_first)
    table = open_table(con, source, options, note, flags.temp_dir)
    if is_first:
        try:
            require_columns(con, table, options, source)
        except SqlepiError as error:
            # It may be a column of another of the command's files.
            has_more = any(getattr(flags, name) for name in ("rates", "history", "cases", "counts"))
            if not has_more and flags.command not in ("query", "shell"):
                raise
            note(str(error))
    return table
