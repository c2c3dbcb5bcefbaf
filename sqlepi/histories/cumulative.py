"""Cumulative exposure: the twin of sql/histories/cumulative.sql, which explains the steps."""

from __future__ import annotations

import math
from collections.abc import Sequence

import ibis
import ibis.expr.types as ir
import pyarrow as pa

from sqlepi.engines.portable import small_table, try_number, typed
from sqlepi.follow_up.times import TOLERANCE
from sqlepi.histories.exposure import segments_between, with_reach
from sqlepi.histories.timelines import doubled, in_order


def merged_stretches(spells: ir.Table) -> ir.Table:
    t = with_reach(spells)
    opens = ibis.greatest(t._epi_start, t._epi_reach)
    return t.select("_epi_id", _epi_opens=opens, _epi_closes=t._epi_stop, _epi_amount=t._epi_stop - opens)


def added_stretches(spells: ir.Table, role: str) -> ir.Table:
    t, up = doubled(spells)
    length = t._epi_stop - t._epi_start
    at_once, size = length <= TOLERANCE, typed(1) if role == "duration" else try_number(t._epi_value)
    rate = at_once.ifelse(0, size / length if role == "dose" else size)
    t = t.select(
        "_epi_id",
        _epi_opens=(up | at_once).ifelse(t._epi_start, t._epi_stop),
        _epi_step=up.ifelse(rate, -rate),
        _epi_jump=(up & at_once).ifelse(size if role == "dose" else typed(0), 0),
    )
    order = "_epi_opens", ibis.desc("_epi_jump")
    t = t.mutate(
        _epi_closes=t._epi_opens.lead().over(in_order(*order)),
        _epi_rate=t._epi_step.sum().over(in_order(*order, through=0)),
    )
    return t.mutate(_epi_amount=t._epi_jump + t._epi_rate * (t._epi_closes - t._epi_opens))


def cumulative_segments(stretches: ir.Table, people: ir.Table, breaks: Sequence[float], calendar: bool) -> ir.Table:
    t = stretches.filter(stretches._epi_amount > 0)
    t = t.mutate(_epi_total=t._epi_amount.sum().over(in_order("_epi_opens", "_epi_closes", through=0)))
    reached = [max(level * (1 - 1e-8), 1e-300) for level in breaks]
    thresholds = small_table(pa.table({"_epi_level": breaks, "_epi_reached": reached}), t)
    passed = [thresholds._epi_reached <= t._epi_total, thresholds._epi_reached > t._epi_total - t._epi_amount]
    t = t.join(thresholds, passed)
    beyond = ibis.greatest(t._epi_total - t._epi_level, 0) / t._epi_amount
    time = t._epi_closes - (t._epi_closes - t._epi_opens) * beyond
    if calendar:
        time = typed(((time - 1970) * 365.25 - 1e-5).ceil()) / 365.25 + 1970
    return segments_between(t.select("_epi_id", "_epi_level", _epi_from=time), people, -math.inf)
