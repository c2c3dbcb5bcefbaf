"""Each kind of exposure as segments: the twin of sql/histories/exposure.sql, which explains the steps."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.follow_up.times import TOLERANCE
from sqlepi.histories.timelines import FAR, doubled, in_order, with_row_each


def segments_between(changes: ir.Table, people: ir.Table, initial: float | None) -> ir.Table:
    t = with_row_each(changes, people, _epi_from=-FAR, _epi_level=initial)
    return t.mutate(_epi_to=t._epi_from.lead().over(in_order("_epi_from", "_epi_level")).fill_null(FAR))


def ever_segments(spells: ir.Table, people: ir.Table) -> ir.Table:
    t = with_row_each(spells.select("_epi_id", "_epi_start"), people, _epi_start=FAR)
    t, exposed = doubled(t.aggregate(by="_epi_id", first=t._epi_start.min()))
    return t.select(
        "_epi_id", _epi_from=exposed.ifelse(t.first, -FAR), _epi_to=exposed.ifelse(FAR, t.first), _epi_level=exposed
    )


def with_reach(t: ir.Table) -> ir.Table:
    return t.mutate(_epi_reach=t._epi_stop.max().over(in_order("_epi_start", through=-1)).fill_null(-FAR))


def current_segments(spells: ir.Table, people: ir.Table) -> ir.Table:
    t = spells.select("_epi_id", "_epi_start", "_epi_stop")
    t = with_reach(with_row_each(t, people, _epi_start=FAR, _epi_stop=FAR))
    t = t.filter(t._epi_start - t._epi_reach > TOLERANCE)
    t, on = doubled(t.mutate(_epi_next=t._epi_reach.lead().over(in_order("_epi_reach", "_epi_start")).fill_null(FAR)))
    return t.select(
        "_epi_id",
        _epi_from=on.ifelse(t._epi_start, t._epi_reach),
        _epi_to=on.ifelse(t._epi_next, t._epi_start),
        _epi_level=ibis.cases((on, "current"), (t._epi_reach == -FAR, "never"), else_="former"),
    )


def latest_segments(readings: ir.Table, people: ir.Table, life: float | None) -> ir.Table:
    t = segments_between(readings.select("_epi_id", _epi_from="_epi_start", _epi_level="_epi_value"), people, None)
    if life is None:
        return t
    t, expired = doubled(t)
    expiry = t._epi_level.notnull().ifelse(ibis.least(t._epi_from + life, t._epi_to), t._epi_to)
    return t.select(
        "_epi_id",
        _epi_from=expired.ifelse(expiry, t._epi_from),
        _epi_to=expired.ifelse(t._epi_to, expiry),
        _epi_level=expired.ifelse(ibis.null(t._epi_level.type()), t._epi_level),
    )


def queued(t: ir.Table) -> ir.Table:
    order = "_epi_start", "_epi_stop", "_epi_value"
    length = t._epi_stop - t._epi_start
    t = t.mutate(_epi_length=length, _epi_before=length.sum().over(in_order(*order, through=0)) - length)
    t = t.mutate(_epi_free=(t._epi_start - t._epi_before).max().over(in_order(*order, "_epi_before", through=0)))
    start = t._epi_before + t._epi_free
    return t.select("_epi_id", "_epi_value", _epi_start=start, _epi_stop=start + t._epi_length)
