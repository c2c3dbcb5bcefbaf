"""Codes grouped into causes. The distinct codes are few, so the macros do the work."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.fetching import fetch
from sqlepi.engines.local_macros import run
from sqlepi.engines.portable import typed
from sqlepi.follow_up.reference_rates import match_text
from sqlepi.inputs.tables import Column, TableLike, as_table, column
from sqlepi.library.quoting import literal


def _items(codes: Any) -> list[str | None]:
    """A cause with no codes keeps a row, to be refused."""
    listed = list(codes) if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    return [None if pd.isna(code) else str(code) for code in listed or [None]]


def map_table(cause_map: TableLike) -> pa.Table:
    """A table of `cause` and `codes`, which may also be given as {"lung": "162-163"} or {"lung": [162, 163]}."""
    if isinstance(cause_map, Mapping) and set(cause_map) != {"cause", "codes"}:
        rows = [(str(name), item) for name, codes in cause_map.items() for item in _items(codes)]
        return pa.table([pa.array([row[place] for row in rows], pa.string()) for place in (0, 1)], ["cause", "codes"])
    return fetch(as_table(cause_map))


def count_codes(t: ir.Table, code: ir.Value) -> pa.Table:
    """Each _epi_code as text, and its _epi_count."""
    counts = t.group_by(_epi_given=code).aggregate(_epi_count=t.count())
    texts = counts.group_by(_epi_code=match_text(counts._epi_given))
    return fetch(texts.aggregate(_epi_count=typed(counts._epi_count.sum(), "int64")))


def _kind(code: ir.Value) -> dict[str, pa.Table]:
    return {"_epi_numbered": pa.table({"_epi_numeric": [code.type().is_numeric() and not code.type().is_boolean()]})}


def causes_of(counts: pa.Table, code: ir.Value, cause_map: pa.Table, most_specific: bool) -> pd.DataFrame:
    """`code`, `cause` and `records`, from `count_codes`."""
    return run("_epi_list_codes", {"counts": counts, "cause_map": cause_map, **_kind(code)}, [str(bool(most_specific))])


def causes_in(cause_map: pa.Table, code: ir.Value, *, disjoint: bool) -> list[str]:
    """The map's causes. With `disjoint`, refuse two that share a code."""
    return list(run("_epi_list_causes", {"cause_map": cause_map, **_kind(code)}, [str(disjoint)]).iloc[:, 0])


def note_shared(counts: pa.Table, pairs: pd.DataFrame, *, summed: bool) -> None:
    """Warn of events that belong to several causes, or refuse them if the causes are to be `summed`."""
    texts = [pa.array(list(pairs[name]), pa.string()) for name in ("code", "cause")]
    run(
        "_epi_note_shared_codes",
        {"counts": counts, "pairs": pa.table(texts, ["_epi_code", "_epi_cause"])},
        [str(summed)],
    )


def refuse_unmapped(counts: pa.Table, unmapped: str) -> None:
    run("_epi_refuse_unmapped", {"counts": counts}, [literal(unmapped)])


@documented
def map_codes(cohort: TableLike, *, cause: Column, cause_map: Any, most_specific: bool = False) -> pd.DataFrame:
    """
    >>> map_codes({"icd": ["C34.1", "C50"]}, cause="icd", cause_map={"lung": "C33-C34"}).fillna("").cause.tolist()
    ['lung', '']
    """
    table = as_table(cohort)
    code = column(table, cause, "cause")
    return causes_of(count_codes(table, code), code, map_table(cause_map), most_specific)
