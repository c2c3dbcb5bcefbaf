"""Paths that typed SQL gives to a macro go through sqlepi's reader, since DuckDB's guesses at dates and skips lines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

import duckdb

from sqlepi.cli.job import Job
from sqlepi.cli.statements import TOKEN
from sqlepi.files.rates.rows import new_view, types_of
from sqlepi.files.sources import files_of
from sqlepi.macros import literal, quote_name

_LEFT_TO_DUCKDB = re.compile(r"\.(parquet|(nd)?jsonl?(\.\w+)?|zst)$", re.IGNORECASE)
# What is stored must not refer to a temporary view, and a file that the SQL writes must not be read before it does.
_STORES = re.compile(r"\bCREATE (OR REPLACE )?(VIEW|MACRO|FUNCTION)\b")


def _table_arguments(tokens: list[re.Match[str]]) -> Iterator[re.Match[str]]:
    """The quoted texts that are a whole argument of a macro: one of the first two, or one named for a table."""
    calls: list[int | None] = []
    words = [token[0].lower() for token in tokens]
    for place, word in enumerate(words):
        before = words[max(place - 4, 0) : place]
        if word in "([{":
            calls.append(0 if word == "(" and before and before[-1].startswith("epi_") else None)
        elif word in ")]}" and calls:
            calls.pop()
        elif not calls or (argument := calls[-1]) is None:
            continue
        elif word == ",":
            calls[-1] = argument + 1
        elif word[0] == "'" and words[place + 1 : place + 2] in ([","], [")"]):
            is_named = re.fullmatch(
                r"[(,](t|cohort|rates|records|episodes|history|counts|cases)(:=|=>)", "".join(before)
            )
            if is_named or (argument < 2 and before[-1] in "(,"):
                yield tokens[place]


def _open(job: Job, path: str) -> str:
    """Words such as yes and no, which DuckDB's reader takes for booleans, remain so."""
    view = job.open(path)
    with suppress(duckdb.Error):
        ours, theirs = types_of(job.con, view), types_of(job.con, literal(path))
        names = [quote_name(name) for name in ours if (ours[name], theirs.get(name)) == ("VARCHAR", "BOOLEAN")]
        if names:
            casts = ", ".join(f"{name}::BOOLEAN AS {name}" for name in names)
            return new_view(job.con, f"SELECT * REPLACE ({casts}) FROM {view}")
    return view


def with_files_opened(job: Job, sql: str) -> str:
    tokens = [token for token in TOKEN.finditer(sql) if token.lastgroup != "comment"]
    outline = " ".join(token[0].upper() if token.lastgroup == "word" else token[0] for token in tokens)
    if _STORES.search(outline):
        return sql
    for token in reversed(list(_table_arguments(tokens))):
        path = token[0][1:-1].replace("''", "'")
        if "." in path and not _LEFT_TO_DUCKDB.search(path) and f"TO {token[0]}" not in outline and files_of(path):
            sql = sql[: token.start()] + literal(_open(job, path)) + sql[token.end() :]
    return sql
