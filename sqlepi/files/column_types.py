"""Types for columns of text, decided from every row: a sample can miss the one value that differs."""

from __future__ import annotations

from pathlib import Path

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.macros import quote_name

# A number with a leading zero is a code, and stays text.
_PATTERNS = {
    "BIGINT": r"[+-]?(0|[1-9]\d{0,17})",
    "DOUBLE": r"[+-]?(((0|[1-9]\d{0,14})(\.\d*)?|\.\d+)([eE][+-]?\d+)?|Inf|inf)",
    "BOOLEAN": "(?i)true|false",
    "DATE": r"\d{4}-\d\d-\d\d",
    "TIMESTAMP": r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?",
}
_ORDERS = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y"}
_SLASHED = r"\d\d?/\d\d?/\d{4}"


def _value(name: str) -> str:
    return f"nullif(nullif(nullif(trim({quote_name(name)}), ''), 'NA'), '.')"


def _slashed_date(value: str, order: str) -> str:
    return (
        f"CASE WHEN regexp_full_match({value}, '{_SLASHED}') THEN try_strptime({value}, '{_ORDERS[order]}')::DATE END"
    )


def _profile(con: duckdb.DuckDBPyConnection, source: str, names: list[str]) -> list[dict[str, int]]:
    """For each column, how many values it has, and how many of them each type and date order can read."""
    tests = {"values": "{0} IS NOT NULL"}
    for kind, pattern in _PATTERNS.items():
        escaped = pattern.replace("{", "{{").replace("}", "}}")
        tests[kind] = f"CASE WHEN regexp_full_match({{0}}, '{escaped}') THEN TRY_CAST({{0}} AS {kind}) IS NOT NULL END"
    counts = []
    for place in range(len(names)):
        value = f"value{place}"
        day_first, month_first = _slashed_date(value, "dmy"), _slashed_date(value, "mdy")
        conditions = {kind: test.format(value) for kind, test in tests.items()}
        conditions |= {"dmy": f"{day_first} IS NOT NULL", "mdy": f"{month_first} IS NOT NULL"}
        conditions["two_ways"] = f"{day_first} <> {month_first}"
        counts.append("{" + ", ".join(f"'{k}': count(*) FILTER ({c})" for k, c in conditions.items()) + "}")
    values = ", ".join(f"{_value(name)} AS value{place}" for place, name in enumerate(names))
    return list(con.execute(f"SELECT {', '.join(counts)} FROM (SELECT {values} FROM {source})").fetchall()[0])


def _date_order(dated: dict[str, dict[str, int]], path: Path) -> str:
    """The one order that all of a file's dates allow."""
    shown = {
        order for counts in dated.values() for order in _ORDERS if counts[order] > min(counts["dmy"], counts["mdy"])
    }
    if len(shown) == 1:
        return shown.pop()
    if not shown and not any(counts["two_ways"] for counts in dated.values()):
        return "dmy"
    raise SqlepiError(
        f"the dates in {', '.join(dated)} of {path} could have the day or the month first. "
        "Say which with --date-order dmy or mdy; in Python, sqlepi.read(path, date_order='dmy')."
    )


def typed_query(con: duckdb.DuckDBPyConnection, source: str, path: Path, date_order: str | None) -> str:
    """A query that gives each text column of `source` the type that fits all its values."""
    names = con.sql(f"FROM {source}").columns
    profiles = dict(zip(names, _profile(con, source, names), strict=True))
    dated = {name: counts for name, counts in profiles.items() if counts["dmy"] or counts["mdy"]}
    order = date_order or _date_order(dated, path)
    columns = []
    for name, counts in profiles.items():
        kind = next((kind for kind in _PATTERNS if counts[kind] == counts["values"]), None)
        if kind:
            typed = f"{_value(name)}::{kind}"
        elif counts[order] == counts["values"]:
            typed = _slashed_date(_value(name), order)
        elif 2 * max(counts[order], counts["DATE"]) >= counts["values"]:
            # The good dates become ISO text, so that the record check points at the bad ones alone.
            typed = f"coalesce(({_slashed_date(_value(name), order)})::VARCHAR, {_value(name)})"
        else:
            typed = f"nullif(trim({quote_name(name)}), '')"
        columns.append(f"{typed} AS {quote_name(name)}")
    return f"SELECT {', '.join(columns)} FROM {source}"
