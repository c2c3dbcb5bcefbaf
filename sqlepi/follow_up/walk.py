"""A row for each cell on a life line: the twin of sql/follow_up/walk.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.follow_up.axes import Axis
from sqlepi.follow_up.records import TOLERANCE
from sqlepi.portable import with_steps


def walk(t: ir.Table, ages: Axis, periods: Axis) -> ir.Table:
    """The cells from (_epi_first_age, _epi_first_period) to (_epi_last_age, _epi_last_period).

    A row stands for _epi_people, born like _epi_birth and with _epi_births as their sum; piece ends are sums too.
    """
    t = ages.with_edges(with_steps(t, "_epi_age", t._epi_first_age, t._epi_last_age, ages.size), "_epi_age")
    starts, ends = t._epi_age == t._epi_first_age, t._epi_age == t._epi_last_age
    t = t.mutate(
        _epi_starts=starts,
        _epi_ends=ends,
        _epi_after=t._epi_birth + starts.ifelse(0.0, t._epi_age_from) + TOLERANCE,
        _epi_before=t._epi_birth + ends.ifelse(0.0, t._epi_age_to) - TOLERANCE,
    )
    t = periods.with_band(t, "_epi_low_band", t._epi_after)
    t = periods.with_band(t, "_epi_high_band", t._epi_before)
    low = t._epi_starts.ifelse(t._epi_first_period, ibis.least(t._epi_low_band, t._epi_last_period))
    high = ibis.greatest(low, t._epi_ends.ifelse(t._epi_last_period, t._epi_high_band))
    t = t.mutate(_epi_low_band=low, _epi_high_band=high)
    t = periods.with_edges(with_steps(t, "_epi_period", t._epi_low_band, t._epi_high_band, periods.size), "_epi_period")
    opens, closes = t._epi_period == t._epi_low_band, t._epi_period == t._epi_high_band
    return t.mutate(
        _epi_is_first=t._epi_starts & opens,
        _epi_is_last=t._epi_ends & closes,
        _epi_piece_entry=ibis.cases(
            (~opens, t._epi_people * t._epi_period_from),
            (~t._epi_starts, t._epi_births + t._epi_people * t._epi_age_from),
            else_=t._epi_entry,
        ),
        _epi_piece_exit=ibis.cases(
            (~closes, t._epi_people * t._epi_period_to),
            (~t._epi_ends, t._epi_births + t._epi_people * t._epi_age_to),
            else_=t._epi_exit,
        ),
    )


def just_inside(t: ir.Table) -> tuple[ir.Value, ir.Value]:
    """Times that lie in the bands of entry and exit, since follow-up is (entry, exit]."""
    after_entry = t._epi_entry + TOLERANCE
    return after_entry, ibis.greatest(t._epi_exit - TOLERANCE, after_entry)
