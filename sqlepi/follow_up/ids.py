"""Records that belong to one person: the twin of sql/follow_up/ids.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue.choices import Overlapping
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import engine_of, native, typed
from sqlepi.errors import SqlepiError, count_of, require_choice
from sqlepi.follow_up.records import Records
from sqlepi.follow_up.times import TOLERANCE
from sqlepi.privacy import shown


def with_id_problem(records: Records, person: ir.Value, keep: dict[str, ir.Value]) -> ir.Table:
    """The columns in `keep`, _epi_id, _epi_problem, and for a valid record what is wrong with its id, if anything."""
    t = records.table.select(
        **keep, _epi_id=person, _epi_problem=records.problem(), _epi_entry=records.entry, _epi_exit=records.exit
    )
    in_order = {"group_by": ["_epi_id", "_epi_problem"], "order_by": ["_epi_entry", "_epi_exit"]}
    t = t.mutate(
        _epi_open_until=t._epi_exit.max().over(ibis.window(rows=(None, -1), **in_order)),
        _epi_next_entry=t._epi_entry.lead().over(ibis.window(**in_order)),
    )
    overlaps = (t._epi_open_until - t._epi_entry > TOLERANCE) | (t._epi_exit - t._epi_next_entry > TOLERANCE)
    valid = t._epi_problem == 0
    return t.mutate(
        _epi_id_problem=ibis.cases(
            (valid & t._epi_id.isnull(), "missing id"), (valid & overlaps, "overlaps another record")
        )
    )


def all_differ(ids: ir.Column) -> ir.Table:
    """One row: whether every record has an id of its own, which is far quicker to tell than overlaps are."""
    t = ids.name("_epi_id").as_table()
    if ids.type().is_signed_integer() and engine_of(t) == "duckdb":
        # Each id sets one of the 64 bits of its group, so numbers that lie close together make few groups.
        number = typed(t._epi_id, "int64")
        bits = typed(1, "uint64") << typed(number & 63, "uint64")
        t = t.group_by(_epi_group=number >> 6).aggregate(rows=t.count(), bits=bits.bit_or())
        counts = t.aggregate(rows=t.rows.sum(), ids=native("bit_count", "int64", t.bits).sum())
    else:
        counts = t.aggregate(rows=t.count(), ids=t._epi_id.nunique())
    return counts.select(differ=(counts.rows == counts.ids).fill_null(False))


def check_ids(records: Records, person: ir.Value, overlapping: str) -> bool:
    """Records that overlap under one id are counted twice, or else are two people. True if no id is repeated."""
    require_choice("overlapping", overlapping, Overlapping)
    if overlapping != "keep" and fetch(all_differ(records.table.select(id=person).id))["differ"][0].as_py():
        return True
    t = records.table.select(_epi_id=person) if overlapping == "keep" else with_id_problem(records, person, {})
    t = t.filter(t._epi_id.isnull() if overlapping == "keep" else t._epi_id.isnull() | t._epi_id_problem.notnull())
    summary = t.aggregate(faults=t.count(), named=t._epi_id.count(), first=t._epi_id.min())
    ((faults, named, first),) = (row.values() for row in fetch(summary).to_pylist())
    if faults > named:
        raise SqlepiError(
            f"the id is missing in {count_of(faults - named, 'record')}. sqlepi.check lists them, given the id."
        )
    if faults:
        raise SqlepiError(
            f"{count_of(faults, 'record')} overlap another with the same id, for example id {shown(first)}. "
            "sqlepi.check lists them, given the id. Correct them, or count their time twice with overlapping='keep'."
        )
    return False
