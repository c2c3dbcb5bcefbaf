"""Paths that typed SQL gives to a macro go through sqlepi's reader, since DuckDB's guesses at dates and skips lines."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import duckdb

from sqlepi.cli import checks, values
from sqlepi.cli.job import Job
from sqlepi.cli.statements import TOKEN
from sqlepi.errors import SqlepiError
from sqlepi.files.headings import means
from sqlepi.files.options import ReadOptions
from sqlepi.files.parquet import parquet_query
from sqlepi.inputs.small_tables import new_view, types_of
from sqlepi.library.quoting import literal, quote_name
from sqlepi.library.sources import files_of

_LEFT_TO_DUCKDB = re.compile(r"\.((nd)?jsonl?(\.\w+)?|zst)$", re.IGNORECASE)
_PARQUET = re.compile(r"\.parquet$", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?\b")
_CLAUSES = (
    "SELECT|WHERE|GROUP|HAVING|ORDER|LIMIT|OFFSET|QUALIFY|WINDOW|UNION|EXCEPT|INTERSECT|USING|ON|JOIN|LEFT|RIGHT|FULL"
    "|INNER|CROSS|NATURAL|SEMI|ANTI|ASOF|POSITIONAL|PIVOT|UNPIVOT|TABLESAMPLE"
)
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


def _is_truth(job: Job, view: str, name: str, sql: str) -> bool:
    """Whether words that DuckDB's reader takes for true and false are so. A lone F is more often a sex."""
    letters = job.con.sql(f"SELECT DISTINCT lower({quote_name(name)}) FROM {view} LIMIT 4").fetchall()
    if (found := {letter for (letter,) in letters} - {None}) - {"t", "f"}:
        return True
    is_event = re.search(rf'(?i)(event\w*\s*(:=|=>)|\bWHERE|\bNOT)\s*"?{re.escape(name)}"?\s*([,);]|$)', sql)
    return bool(is_event) or (len(found) == 2 and not means(name, "sex"))


def _open(job: Job, path: str, sql: str) -> str:
    """Words such as yes and no, which DuckDB's reader takes for booleans, remain so."""
    view = job.open(path)
    checks.note_totals(job, view)
    with suppress(duckdb.Error):
        ours, theirs = types_of(job.con, view), types_of(job.con, literal(path))
        names = [name for name in ours if (ours[name], theirs.get(name)) == ("VARCHAR", "BOOLEAN")]
        if truths := [quote_name(name) for name in names if _is_truth(job, view, name, sql)]:
            casts = ", ".join(f"{name}::BOOLEAN AS {name}" for name in truths)
            return new_view(job.con, f"SELECT * REPLACE ({casts}) FROM {view}")
    return view


def _is_misread(job: Job, path: str) -> bool:
    """Whether DuckDB's reader would open another file, guess at dates, lose a column or order, or misread F."""
    files = files_of(path)
    if re.search(r"[*?\[]", path) and os.path.isfile(path):
        return True
    with suppress(duckdb.Error, SqlepiError):
        if _PARQUET.search(path):
            notes: list[str] = []
            return not parquet_query(job.con, files, ReadOptions(), path, notes.append).startswith("FROM") or bool(
                notes
            )
        if re.search(r"(?i)\.[ct]sv(\.gz)?$", path):
            types = types_of(job.con, literal(path))
            first = job.con.sql(f"FROM read_csv({literal(path)}, all_varchar = true) LIMIT 100").fetchall()
            for kind, cells in zip(types.values(), zip(*first, strict=True), strict=False):
                texts = {value.strip().lower() for value in cells if value}
                if (kind == "BOOLEAN" and texts <= {"t", "f"}) or (
                    kind.startswith(("DATE", "TIMESTAMP")) and any(map(_DAY_AND_MONTH.match, texts))
                ):
                    return True
    return False


def with_files_opened(job: Job, sql: str) -> str:
    """A macro's table always goes through sqlepi's reader. A path after FROM does if DuckDB's would misread it."""
    tokens = [token for token in TOKEN.finditer(sql) if token.lastgroup != "comment"]
    outline = " ".join(token[0].upper() if token.lastgroup == "word" else token[0] for token in tokens)
    if _STORES.search(outline):
        return sql
    arguments, typed = list(_table_arguments(tokens)), sql
    after = [place + 1 for place, token in enumerate(tokens[:-1]) if token[0].upper() in ("FROM", "JOIN")]
    named = {
        tokens[place]
        for place in after
        if tokens[place][0][0] == "'" and not re.search(r"\b(COPY|IMPORT) \S+ FROM", outline)
    }
    for token in sorted({*arguments, *named}, key=lambda token: -token.start()):
        path = token[0][1:-1].replace("''", "'")
        if "." not in path or _LEFT_TO_DUCKDB.search(path) or f"TO {token[0]}" in outline or not files_of(path):
            continue
        is_argument = token in arguments
        if (is_argument and not _PARQUET.search(path)) or _is_misread(job, path):
            view = _open(job, path, typed)
            # After FROM, DuckDB names the table after its file.
            own = quote_name(Path(path).name.partition(".")[0])
            is_aliased = re.match(rf"(?i)\s+(?!({_CLAUSES})\b)[\w\"]", sql[token.end() :])
            written = literal(view) if is_argument else view if is_aliased or own == '""' else f"{view} AS {own}"
            sql = sql[: token.start()] + written + sql[token.end() :]
        elif is_argument:
            checks.note_totals(job, literal(path))
    return values.with_twins_named(sql, job.columns_seen)
