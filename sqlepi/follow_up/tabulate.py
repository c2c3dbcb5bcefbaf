"""Person-time by cell with no row per piece: the twin of sql/follow_up/tabulate.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.engines.portable import TICKS, partitions, tick_sum, typed, with_steps
from sqlepi.follow_up.axes import Axis
from sqlepi.follow_up.classes import birth_classes, calendar_class, with_class
from sqlepi.follow_up.clock import Clock
from sqlepi.follow_up.moves import MOVES, Moves
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import just_inside
from sqlepi.follow_up.walk import walk
from sqlepi.inputs.tables import refuse

_CHANGING = "the cohort gave different rows at each reading, as a random sample does. Store it as a table first."
RESULT = ("age", "period", "person_time", "events")


def _with_birth_class(t: ir.Table, ages: Axis, periods: Axis, clock: Clock) -> ir.Table:
    t = clock.with_reading(t, "_epi_born", t._epi_birth)
    classes = birth_classes(ages, periods)
    if classes is None:
        return t.mutate(_epi_class=t._epi_birth)
    t = with_class(t, "_epi_class", classes, "_epi_born")
    return t.mutate(_epi_class=t._epi_class + calendar_class(t._epi_born, ages) * 1e8) if clock.calendar else t


def _point_sums(study: Study, keys: list[str], ages: Axis, periods: Axis) -> ir.Table:
    """The one pass over the records: entries (kind 0), exits (1), events (2) and moves, by birth class and cell."""
    t = _with_birth_class(study.trimmed(study.columns(keys)), ages, periods, study.clock)
    moves = Moves(study, ages, periods) if study.since else None
    t = with_steps(moves.with_classes(t), "_epi_end", 0, 2, 2) if moves else with_steps(t, "_epi_end", 0, 1, 1)
    leaves = t._epi_end == 1
    after_entry, before_exit = just_inside(t)
    time, kind = leaves.ifelse(t._epi_exit, t._epi_entry), leaves.ifelse(t._epi_event + 1, 0.0)
    if moves:
        time, kind = (t._epi_end == 2).ifelse(t._epi_origin, time), (t._epi_end == 2).ifelse(float(MOVES), kind)
    t = t.mutate(_epi_time=time, _epi_inside=leaves.ifelse(before_exit, after_entry), _epi_kind=kind)
    t = study.clock.with_reading(t, "_epi_inside", t._epi_inside, inside=True)
    t = ages.with_band(t, "_epi_first_age", t._epi_inside - t._epi_born)
    t = periods.with_band(t, "_epi_first_period", t._epi_inside)
    place = moves.keys(t) if moves else {name: t[name] for name in ("_epi_first_age", "_epi_first_period")}
    t = t.mutate(**place)
    sums = t.group_by([*keys, "_epi_class", *place, "_epi_kind"]).aggregate(
        _epi_count=t.count(),
        _epi_birth_sum=tick_sum(t._epi_birth),
        _epi_time_sum=tick_sum(t._epi_time),
    )
    return moves.unfolded(sums) if moves else sums.mutate(_epi_delay=typed(0))


def _stretches(t: ir.Table, keys: list[str]) -> ir.Table:
    """From one cell with entries or exits to the next, the same people are followed."""

    def net(value: ir.Value) -> ir.Value:
        return (t._epi_kind == 0).ifelse(value, -value).sum()

    cell = ["_epi_first_age", "_epi_first_period"]
    changes = t.group_by([*keys, "_epi_class", *cell]).aggregate(
        _epi_birth=t._epi_birth_sum.sum().cast("float64") / TICKS / t._epi_count.sum().cast("float64"),
        _epi_net_people=net(t._epi_count),
        _epi_net_births=net(t._epi_birth_sum),
        _epi_entry=net(t._epi_time_sum).cast("float64") / TICKS + net(t._epi_delay),
        _epi_events=(t._epi_kind == 2).ifelse(t._epi_count, 0).sum(),
    )
    so_far = ibis.cumulative_window(group_by=partitions(t, [*keys, "_epi_class"]), order_by=cell)
    running = changes.mutate(
        _epi_people=changes._epi_net_people.sum().over(so_far).cast("float64"),
        _epi_births=changes._epi_net_births.sum().over(so_far).cast("float64") / TICKS,
        _epi_next_age=changes._epi_first_age.lead().over(so_far),
        _epi_next_period=changes._epi_first_period.lead().over(so_far),
    )
    # A move within a moment of an exit may be placed after it: the count then dips by one, and the times still add up.
    goes_on = (running._epi_people != 0) | (running._epi_births != 0)
    return running.mutate(
        _epi_last_age=goes_on.ifelse(running._epi_next_age, running._epi_first_age),
        _epi_last_period=goes_on.ifelse(running._epi_next_period, running._epi_first_period),
        _epi_exit=refuse(goes_on & running._epi_next_age.isnull(), _CHANGING, typed(0)),
    )


def tabulate(study: Study, keys: list[str], ages: Axis, periods: Axis) -> ir.Table:
    """`keys`, `since` if it has breaks, the band numbers _epi_age and _epi_period, and the columns of RESULT."""
    t, keys, clock = _point_sums(study, keys, ages, periods), [*keys, *study.since], study.clock
    t = _stretches(t, keys)
    t = walk(clock.with_reading(t, "_epi_birth", t._epi_birth), ages, periods, clock)
    t = t.group_by([*keys, "_epi_age", "_epi_period"], age=t._epi_age_from, period=t._epi_period_from).aggregate(
        person_time=clock.duration((t._epi_piece_exit - t._epi_piece_entry).sum()),
        events=typed(t._epi_is_first.ifelse(t._epi_events, 0).sum(), "int64"),
    )
    return t.filter(t.person_time > 0) if clock.calendar else t
