"""Nested case-control samples and matched cohorts: the twins of epi_risk_sets and epi_matched_cohort."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.fetching import fetch_row
from sqlepi.engines.portable import is_finite, is_missing, typed
from sqlepi.engines.results import as_result
from sqlepi.errors import SqlepiError, count_of, warn
from sqlepi.follow_up.records import source_columns
from sqlepi.follow_up.times import is_unreadable, try_year
from sqlepi.histories.draws import Draws
from sqlepi.histories.spans import Span, span_years
from sqlepi.histories.stays import BEATS, Stays, in_beats
from sqlepi.inputs.tables import Column, Names, TableLike, column, key_names
from sqlepi.privacy import shown


def _refuse_doubles(stays: Stays, *, one_each: bool) -> None:
    t = stays.table.select(id=stays.id, entry=stays.entry, exit=stays.exit)
    if fetch_row(t, t.count() == t.id.nunique())[0]:
        return
    t = t.mutate(before=t.exit.lag().over(ibis.window(group_by="id", order_by=["entry", "exit"])))
    t = t.filter(t.before.notnull() if one_each else t.before > t.entry)
    count, first = fetch_row(t, t.count(), t.id.min())
    if count:
        fault = "repeat an id" if one_each else "overlap an earlier one with the same id"
        raise SqlepiError(
            f"{count_of(count, 'record')} {fault}, for example id {shown(first)}. "
            f"Give each person one record{'' if one_each else ' at a time'}."
        )


def _note_short_sets(members: ir.Table, wanted: int, noun: str) -> None:
    t = members.aggregate(by="_epi_set", found=members.count() - 1)
    sets, short, empty = fetch_row(t, t.count(), t.count(where=t.found < wanted), t.count(where=t.found == 0))
    if not sets:
        warn(f"There is no {noun}, so there are no sets.")
    elif short:
        warn(f"{short} of {count_of(sets, 'set')} have too few controls, and {empty} have none.")


def _members(stays: Stays, given: Mapping[str, Any], to: ir.Value, is_index: ir.Value, lead: float) -> ir.Table:
    """The sets' _epi_set, _epi_t, _epi_id, _epi_in and _epi_is_index. A `lead` above 0 is that of a matched cohort."""
    table, wanted, seed, width = stays.table, given["controls"], given["seed"], given["caliper"]
    if wanted is not None and wanted not in range(1, 10001):
        raise SqlepiError("controls must be a whole number from 1 to 10000, or None for everyone at risk.")
    if not isinstance(seed, int) or not 0 <= seed <= 2e9:
        raise SqlepiError("seed must be a whole number from 0 to 2e9.")
    if (width is None) != (given["caliper_on"] is None):
        raise SqlepiError("caliper and caliper_on are needed together.")
    if width is not None and not 1e-9 <= span_years(width) <= 1e9:
        raise SqlepiError("caliper must be a number above 0, which for dates is years, or text such as '30 days'.")
    match = {f"_epi_match_{n}": table[name] for n, name in enumerate(key_names(table, given["match"], "match"))}
    near = column(table, 0 if width is None else given["caliper_on"], "caliper_on")
    for value in match.values():
        stays.faults.add("a value to match on is missing", is_missing(value), match=value)
    stays.faults.add("a value to match on is missing", ~is_finite(try_year(near)), caliper_on=near)
    stays.faults.refuse()
    _refuse_doubles(stays, one_each=lead > 0)
    times = {"_epi_in": stays.entry, "_epi_to": to, "_epi_z": in_beats(try_year(near))}
    records = table.select(**match, _epi_id=stays.id, **times, _epi_is_index=is_index)
    draws = Draws(records, list(match), None if width is None else math.floor(span_years(width) * BEATS + 0.5), lead)
    controls = draws.controls(wanted and int(wanted), seed, check=given["check"]).mutate(_epi_is_index=False)
    members = draws.sets.select(controls.columns).union(controls)
    if given["check"]:
        _note_short_sets(members, wanted or 1, "start within follow-up" if lead else "case")
    return members


def _own_columns(name: str, table: ir.Table) -> dict[str, ir.Value]:
    return source_columns(table, OPERATIONS[name].columns.split())


def _in_sets(t: ir.Table, *shown: str, **added: ir.Value) -> ir.Table:
    t = t.mutate(**added).order_by("_epi_set", ibis.desc("_epi_is_index"), "_epi_id")
    return as_result(t.select(*shown, *added))


@documented
def risk_sets(
    cohort: TableLike,
    *,
    id: Column,
    entry: Column | None = None,
    exit: Column,
    event: Column,
    origin: Column | None = None,
    match: Names = None,
    caliper_on: Column | None = None,
    caliper: Span | None = None,
    controls: int | None = 5,
    seed: int = 0,
    check: bool = True,
) -> ir.Table:
    """
    >>> cohort = {"id": [1, 2, 3], "left": [1, 2, 3], "ill": [0, 1, 0]}
    >>> risk_sets(cohort, id="id", exit="left", event="ill", controls=1).id.to_list()
    [2, 3]
    """
    stays = Stays(cohort, given := dict(locals()))
    is_case, is_followed = stays.event(event), stays.exit > stays.entry
    stays.faults.add("an event comes at entry, with no time at risk", is_case & ~is_followed, exit=stays.times["exit"])
    members, own = _members(stays, given, stays.exit, is_case, 0), _own_columns("risk_sets", stays.table)
    t = stays.table.select(**own, _epi_id=stays.id, _epi_in=stays.entry, _epi_is_followed=is_followed)
    t = t.filter(t._epi_is_followed).join(members, ["_epi_id", "_epi_in"])
    return _in_sets(t, *own, set_id=t._epi_set, is_case=t._epi_is_index, index_time=t._epi_t / BEATS)


@documented
def matched_cohort(
    cohort: TableLike,
    *,
    id: Column,
    entry: Column | None = None,
    exit: Column,
    start: Column,
    event: Column = False,
    origin: Column | None = None,
    match: Names = None,
    caliper_on: Column | None = None,
    caliper: Span | None = None,
    controls: int | None = 5,
    seed: int = 0,
    censor: bool = True,
    check: bool = True,
) -> ir.Table:
    """
    >>> cohort = {"id": [1, 2], "left": [9, 8], "treated": [2, None]}
    >>> matched_cohort(cohort, id="id", exit="left", start="treated", controls=1).follow_up_time.to_list()
    [7.0, 6.0]
    """
    stays = Stays(cohort, given := dict(locals()))
    has_event, begins = stays.event(event), column(stays.table, start, "start")
    stays.faults.add("start is not a date or a number", is_unreadable(begins, try_year(begins)), start=begins)
    exposed_at = stays.since_origin(begins)
    unexposed_until = (exposed_at < stays.exit).fill_null(False).ifelse(exposed_at, stays.exit)
    is_index = ((exposed_at >= stays.entry) & (exposed_at < stays.exit)).fill_null(False)
    members = _members(stays, given, ibis.greatest(stays.entry, unexposed_until) - 0.5, is_index, 0.5)
    if check and (early := fetch_row(stays.table, stays.table.count(where=exposed_at < stays.entry))[0]):
        warn(f"Left out {count_of(early, 'record')} exposed before entry.")
    own = _own_columns("matched_cohort", stays.table)
    t = stays.table.select(
        **own, _epi_id=stays.id, _epi_out=stays.exit, _epi_until=unexposed_until, _epi_event=has_event
    )
    t = t.join(members, "_epi_id")
    end = t._epi_is_index.ifelse(t._epi_out, t._epi_until) if censor else t._epi_out
    return _in_sets(
        t,
        *own,
        set_id=t._epi_set,
        is_exposed=t._epi_is_index,
        index_time=t._epi_t / BEATS,
        follow_up_time=typed(end - t._epi_t) / BEATS,
        follow_up_event=t._epi_event & (end == t._epi_out),
    )
