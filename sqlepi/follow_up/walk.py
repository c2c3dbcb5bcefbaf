"""A row for each cell on a life line: the twin of sql/follow_up/walk.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.engines.portable import typed, with_steps
from sqlepi.follow_up.axes import Axis
from sqlepi.follow_up.clock import Clock
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import TOLERANCE


def _with_time_to_ages(t: ir.Table, clock: Clock) -> ir.Table:
    """The time from birth to each end of the age band, which on the calendar depends on the leap days between."""
    if not clock.calendar:
        return t.mutate(_epi_age_start=t._epi_age_from, _epi_age_end=t._epi_age_to)
    t = clock.with_time(t, "_epi_born", t._epi_birth)
    t = clock.with_time(t, "_epi_age_start", t._epi_birth + t._epi_age_from.fill_null(0.0))
    t = clock.with_time(t, "_epi_age_end", t._epi_birth + t._epi_age_to)
    return t.mutate(_epi_age_start=t._epi_age_start - t._epi_born, _epi_age_end=t._epi_age_end - t._epi_born)


def walk(t: ir.Table, ages: Axis, periods: Axis, clock: Clock) -> ir.Table:
    """The cells from (_epi_first_age, _epi_first_period) to (_epi_last_age, _epi_last_period).

    A row stands for _epi_people, born like _epi_birth (on the clock) and with _epi_births as their sum.
    Piece ends are sums too.
    """
    t = ages.with_edges(with_steps(t, "_epi_age", t._epi_first_age, t._epi_last_age, ages.size), "_epi_age")
    t = _with_time_to_ages(t, clock)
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
    t = with_steps(t, "_epi_period", t._epi_low_band, t._epi_high_band, periods.size)
    t = periods.with_edges(t, "_epi_period", clock.times(periods.edges))
    opens, closes = t._epi_period == t._epi_low_band, t._epi_period == t._epi_high_band
    return t.mutate(
        _epi_is_first=t._epi_starts & opens,
        _epi_is_last=t._epi_ends & closes,
        _epi_piece_entry=ibis.cases(
            (~opens, t._epi_people * t._epi_period_start),
            (~t._epi_starts, t._epi_births + t._epi_people * t._epi_age_start),
            else_=t._epi_entry,
        ),
        _epi_piece_exit=ibis.cases(
            (~closes, t._epi_people * t._epi_period_end),
            (~t._epi_ends, t._epi_births + t._epi_people * t._epi_age_end),
            else_=t._epi_exit,
        ),
    )


def pieces(study: Study, keep: dict[str, ir.Value], ages: Axis, periods: Axis) -> ir.Table:
    """A row for each piece of follow-up, with the columns in `keep`, _epi_person_time and _epi_events."""
    t = study.with_end_readings(study.followed(keep))
    t = t.mutate(_epi_people=1.0, _epi_births=t._epi_birth)
    t = study.clock.with_reading(t, "_epi_birth", t._epi_birth)
    for end in ("_epi_first", "_epi_last"):
        t = ages.with_band(t, f"{end}_age", t[end] - t._epi_birth)
        t = periods.with_band(t, f"{end}_period", t[end])
    t = walk(t, ages, periods, study.clock)
    t = t.mutate(
        _epi_person_time=study.clock.duration(t._epi_piece_exit - t._epi_piece_entry),
        _epi_events=typed((t._epi_is_last & (t._epi_event == 1)).ifelse(1, 0), "int64"),
    )
    # A piece of no days lies on a day that the month lacks.
    return t.filter(t._epi_person_time > 0) if study.clock.calendar else t
