"""The rates' groups, in the cohort's own codes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

import duckdb

from sqlepi.errors import SqlepiError
from sqlepi.files.headings import means, sex_of
from sqlepi.files.options import for_column
from sqlepi.inputs.small_tables import is_text, new_view, types_of
from sqlepi.library.quoting import literal, quote_name
from sqlepi.reference.request import Request

# The distinct values of one of the cohort's columns, in as many of its first records as is given.
CohortValues: TypeAlias = Callable[[str, int | None], Collection[object]]
_GLANCE = 2000


def _text(value: object) -> str:
    """As `match` compares it."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _in_other_case(name: str, theirs: Collection[str], cohort_values: CohortValues) -> dict[object, object]:
    """If the cohort spells the rates' values in another case, or M as Male, each of its values with the rates' own."""
    fold = sex_of if means(name, "sex") else lambda value: value.strip().lower()
    folded = {fold(value): value for value in theirs}

    def pairs(limit: int | None) -> dict[object, object]:
        ours = (_text(value) for value in cohort_values(name, limit))
        return {value: folded[fold(value)] for value in ours if fold(value) in folded}

    differs = len(folded) == len(theirs) and any(ours != own for ours, own in pairs(_GLANCE).items())
    return pairs(None) if differs else {}


def _recoded(table: str, column: str, theirs: Mapping[str, str], codes: Mapping[object, object]) -> str:
    """`theirs` has each value as `match` compares it and as DuckDB prints it. One without a code stays as it is."""
    pairs = []
    for ours, wanted in codes.items():
        found = [own for own in theirs if own == _text(wanted)]
        found = found or [own for own in theirs if own.lower() == _text(wanted).lower()]
        if not found:
            raise SqlepiError(f"the rates have no {column} {wanted}. They have: {', '.join(sorted(theirs)[:20])}.")
        pairs += [(theirs[own], _text(ours)) for own in found]
    pairs += [
        (printed, own) for own, printed in theirs.items() if all(printed != old and own != new for old, new in pairs)
    ]
    values = ", ".join(f"({literal(old)}, {literal(new)})" for old, new in pairs)
    name = quote_name(column)
    return (
        f"SELECT rates.* REPLACE (codes.ours AS {name}) FROM {table} AS rates "
        f"JOIN (VALUES {values}, (NULL, NULL)) AS codes(theirs, ours) "
        f"ON rates.{name}::VARCHAR IS NOT DISTINCT FROM codes.theirs"
    )


def in_cohort_codes(
    con: duckdb.DuckDBPyConnection, table: str, request: Request, cohort_values: CohortValues | None
) -> str:
    """The table, or a view of it whose `match` columns have the cohort's names and values."""
    for name in dict.fromkeys([*request.match, *request.match_values]):
        types = types_of(con, table)
        column = for_column({own: own for own in types}, name)
        if column is None and means(name, "sex") and (column := next((c for c in types if means(c, "sex")), None)):
            table = new_view(con, f"SELECT * RENAME ({quote_name(column)} AS {quote_name(name)}) FROM {table}")
            types, column = {name: types[column]}, name
        codes = for_column(request.match_values, name)
        if column is None and codes:
            raise SqlepiError(f"the rates have no column {name}. Their columns are: {', '.join(types)}.")
        if column is None or not (codes or is_text(types[column])):
            continue
        distinct = f"SELECT own, own::VARCHAR FROM (SELECT DISTINCT {quote_name(column)} AS own FROM {table})"
        theirs = {_text(own): printed for own, printed in con.sql(distinct).fetchall() if own is not None}
        if codes := codes or (cohort_values and _in_other_case(name, theirs, cohort_values)):
            table = new_view(con, _recoded(table, column, theirs, codes))
    return table
