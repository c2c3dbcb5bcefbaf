"""Checks that a table's events will each be counted once: not again in a total or in each episode, and not never."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
import numpy as np

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import try_number
from sqlepi.engines.remote import POOLED, holds_remote_records
from sqlepi.errors import PIECE_COLUMNS, REPEATED_EVENT, REPEATED_IN_PIECES, warn
from sqlepi.files.headings import is_measure, means
from sqlepi.inputs.total_rows import GLANCE, MOST_ROWS, Total, find_totals
from sqlepi.library.session import shared_cursor


def _is_tabulated(table: ir.Table) -> bool:
    """Cells that sqlepi is yet to tabulate have no totals, and to look would tabulate them twice."""
    return any(each.metrics.keys() & {"_epi_birth_sum", POOLED} for each in table.op().find(ops.Aggregate))


def _holds_people(rows: ir.Table, keys: Sequence[str]) -> bool:
    """Whether a long table has no count over 1, or has rows that only a measurement tells apart."""
    first = fetch(rows.limit(GLANCE))
    if first.num_rows < GLANCE or not (first["_epi_total_0"].to_numpy() > 1).any():
        return first.num_rows == GLANCE
    floats = {name: first[name].to_numpy() for name in keys if rows[name].type().is_floating()}
    measured = [name for name, values in floats.items() if len(np.unique(values[values % 1 > 0])) > 0.9 * GLANCE]
    if not measured or len(measured) == len(keys):
        return bool(measured)
    rows = rows.limit(MOST_ROWS + 1)
    patterns = rows.aggregate(by=[name for name in keys if name not in measured], _epi_size=rows.count())
    return bool(fetch(patterns.aggregate(size=patterns._epi_size.mean()))["size"][0].as_py() > 1.25)


def _rows_to_search(table: ir.Table, counts: Sequence[ir.Value], apart: Collection[str]) -> ir.Table | None:
    numbers = {f"_epi_total_{place}": try_number(count) for place, count in enumerate(counts)}
    taken = {count.get_name() for count in counts}
    kinds = {name: kind for name, kind in table.schema().items() if name not in taken and not name.startswith("_epi_")}
    keys = [
        n for n, kind in kinds.items() if n in apart or not (kind.is_nested() or (kind.is_numeric() and is_measure(n)))
    ]
    if holds_remote_records(table):
        # Records stay where they are, so only sums by the usual homes of totals are searched.
        keys = [name for name in keys if name in apart or means(name, "sex") or name.lower() in ("notes", "cause")]
        keys = [name for name in keys if name in apart or kinds[name].is_string()]
        rows = table.select(*keys, **numbers)
        return rows.aggregate(by=keys, **{name: rows[name].sum() for name in numbers}) if {*keys} - {*apart} else None
    if not {*keys} - {*apart}:
        return None
    rows = table.select(*keys, **numbers)
    return None if _holds_people(rows, keys) else rows


def totals_in(
    table: ir.Table, counts: Sequence[ir.Value], apart: Collection[str], *, only_warn: bool = False
) -> list[Total]:
    """The rows of totals, each with a warning. The columns in `apart` are not summed over."""
    by_cause = {"cause", "unmapped_events"} <= set(table.columns) and "cause" not in apart
    if counts[0].type().is_boolean() or (_is_tabulated(table) and not by_cause):
        return []
    if (rows := _rows_to_search(table, counts, apart)) is None:
        return []
    with shared_cursor() as cursor:
        cursor.register("searched", fetch(rows.limit(MOST_ROWS + 1)))
        numbers = [f"_epi_total_{place}" for place in range(len(counts))]
        return find_totals(cursor, "searched", numbers, apart, warn, only_warn=only_warn)


def without_totals(table: ir.Table, counts: Sequence[ir.Value], apart: Collection[str]) -> ir.Table:
    kept = [
        table[total.column].notnull() if total.level is None else (table[total.column] != total.level).fill_null(True)
        for total in totals_in(table, counts, apart)
    ]
    return table.filter(*kept) if kept else table


def _is_per_episode(value: ir.Value) -> bool:
    return any("episode_" in field.name.lower() for field in value.op().find_topmost(ops.Field))


def _warn_of_pieces(table: ir.Table, event: ir.Value) -> None:
    used = {field.name for field in event.op().find_topmost(ops.Field)}
    record = [name for name, kind in table.schema().items() if name not in PIECE_COLUMNS and not kind.is_nested()]
    if used and used.isdisjoint(PIECE_COLUMNS):
        pieces = table.filter(try_number(event) > 0).aggregate(by=record, _epi_pieces=ibis._.piece_entry.nunique())
        if fetch(pieces.filter(pieces._epi_pieces > 1).select("_epi_pieces").limit(1)).num_rows:
            warn(REPEATED_IN_PIECES)


def warn_of_repeats(
    table: ir.Table, event: ir.Value, entry: ir.Value | None = None, exit: ir.Value | None = None
) -> None:
    """Each episode or piece repeats its record's event, entry and exit. `entry` and `exit` are in years."""
    if {"piece_entry", "events"} <= set(table.columns):
        _warn_of_pieces(table, event)
    own = {name.lower(): table[name] for name in table.columns}
    if not own.keys() >= {"episode_event", "episode_time_in", "episode_time_out"}:
        return
    doubts = {}
    if not _is_per_episode(event):
        doubts["events"] = (try_number(event) > 0) & (try_number(own["episode_event"]) == 0)
    if entry is not None and exit is not None and not (_is_per_episode(entry) and _is_per_episode(exit)):
        doubts["times"] = exit - entry > try_number(own["episode_time_out"]) - try_number(own["episode_time_in"]) + 1e-6
    if not doubts:
        return
    (found,) = fetch(table.aggregate(**{name: doubt.ifelse(1, 0).sum() for name, doubt in doubts.items()})).to_pylist()
    if found.get("events"):
        warn(REPEATED_EVENT)
    if found.get("times"):
        warn(
            "Entry and exit span more than their episodes. Each episode repeats its record's times, "
            "so they may count more than once: use episode_entry and episode_exit."
        )


def warn_if_condition(event: ir.Value) -> None:
    """For an event that no row has. A condition that never holds is more often misspelt than true."""
    if event.op().relations and not isinstance(event.op(), ops.Field):
        warn("The event's condition holds in no row. Check its spelling and case.")
