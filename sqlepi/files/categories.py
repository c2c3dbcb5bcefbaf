"""Columns of words and codes."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import duckdb

from sqlepi.files.column import Column
from sqlepi.files.forms import PADDING
from sqlepi.files.options import Note, how_to_say, how_to_type
from sqlepi.library.quoting import literal, quote_name
from sqlepi.privacy import shown

# Words whose case carries meaning: ALL is a leukaemia.
_COMMON = 5
_CASED = {"all"}


def _may_hold_codes(column: Column) -> bool:
    is_likely = column.named_as_code or column.three_digits
    return bool({"point", "power"} & column.filled) and is_likely and not column.named_as_amount


def with_codes_of_one_number(con: duckdb.DuckDBPyConnection, columns: Sequence[Column], source: str) -> set[str]:
    """The columns that have two codes, such as 250.0 and 250.00, that would become one number. One scan serves all."""
    if not (doubtful := [column for column in columns if _may_hold_codes(column)]):
        return set()
    named = [place for place, column in enumerate(doubtful) if column.named_as_code]
    values = ", ".join(quote_name(column.name) for column in doubtful)
    cells = f"SELECT unnest(range({len(doubtful)})) AS place, unnest([{values}]) AS code FROM {source}"
    codes = (
        f"SELECT DISTINCT place, trim(code, {literal(PADDING[:-1])}) AS code FROM (SELECT DISTINCT * FROM ({cells}))"
    )
    # Without a telling name, 150 beside 150.0 is taken for a measurement typed by hand.
    wanted = f"number IS NOT NULL AND (contains(code, '.') OR list_contains({named}::BIGINT[], place))"
    numbers = f"FROM (SELECT *, TRY_CAST(code AS DOUBLE) AS number FROM ({codes})) WHERE {wanted}"
    found = con.sql(f"SELECT place {numbers} GROUP BY place HAVING count(*) > count(DISTINCT number)").fetchall()
    return {doubtful[place].name for (place,) in found}


def _respellings(spellings: Counter[str]) -> dict[str, str]:
    """Each word that is also written in a commoner way. Short ones are left: AA, Aa and aa are three genotypes."""
    is_sex = {word.lower() for word in spellings} <= set("mfuk")
    usual: dict[str, str] = {}
    changes = {}
    for written, _ in spellings.most_common():
        word = unicodedata.normalize("NFC", written).replace("\u00a0", " ")
        plain_case = word in (word.lower(), word.upper(), word.capitalize(), word.title())
        key = re.sub(r"(?<=[a-z])\.$", "", unicodedata.normalize("NFKC", word).lower())
        if plain_case and (len(key) > 2 or is_sex) and key not in _CASED and usual.setdefault(key, word) != word:
            changes[word] = usual[key]
    return changes


def text_sql(column: Column, value: str, label: str, note: Note, may_quote: bool) -> str:
    """SQL for a column of text. Among words, NA may be one of them."""
    has_words = "text" in column.forms
    if has_words and "NA" in column.markers and "NA" not in column.missing_values:
        advice = how_to_say("missing_values", "NA", "['NA']")
        note(f"NA in {column.name} of {label} is kept as text. If it means missing, use {advice}.")
    missing = {".", *column.missing_values} if has_words else column.markers
    if column.spellings is None or not all(word.isascii() for word in column.spellings):
        value = f"replace(nfc_normalize({value}), chr(160), ' ')"
    changes = _respellings(column.spellings or Counter())
    if changes:
        # A word that few rows have may be someone's name.
        counts = column.spellings or Counter()
        quoted = [f"{old} as {new}" for old, new in changes.items() if may_quote or counts[new] >= _COMMON]
        listed = shown(", ".join(quoted[:5])) if quoted else "words that differ only in case or spacing as one"
        note(f"Read {listed} in {column.name} of {label}. To keep them apart, use {how_to_type(column.name, 'text')}.")
    cases = [f"WHEN {literal(old)} THEN {literal(new)}" for old, new in changes.items()]
    if column.spellings is None or missing & column.markers:
        cases += [f"WHEN {literal(word)} THEN NULL" for word in sorted(missing)]
    return f"CASE {value} {' '.join(cases)} ELSE {value} END" if cases else value
