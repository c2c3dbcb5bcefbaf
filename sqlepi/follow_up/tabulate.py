"""Person-time by cell with no row per piece: the twin of sql/follow_up/tabulate.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.follow_up.axes import Axis, Breaks, birth_classes
from sqlepi.follow_up.records import TOLERANCE, Records
from sqlepi.follow_up.walk import just_inside, walk
from sqlepi.portable import TICKS, tick_sum, typed, with_steps
from sqlepi.tables import Column, Names, TableLike, key_names

RESULT = ("age", "period", "person_time", "events")


def _end_sums(t: ir.Table, keys: list[str], ages: Axis, periods: Axis) -> ir.Table:
    """The one pass over the records: entries and exits, summed by birth class and cell."""
    classes = birth_classes(ages, periods)
    if classes is None:
        t = t.mutate(_epi_class=t._epi_birth)
    else:
        # A birth on a class boundary crosses both breaks at once, and so gets a class of its own.
        t = classes.with_band(t, "_epi_above", t._epi_birth + TOLERANCE)
        t = classes.with_band(t, "_epi_below", t._epi_birth - TOLERANCE)
        t = t.mutate(_epi_class=t._epi_above + t._epi_below)
    t = with_steps(t, "_epi_end", 0, 1, 1)
    leaves = t._epi_end == 1
    after_entry, before_exit = just_inside(t)
    t = t.select(
        *keys,
        "_epi_class",
        "_epi_birth",
        _epi_time=leaves.ifelse(t._epi_exit, t._epi_entry),
        _epi_inside=leaves.ifelse(before_exit, after_entry),
        _epi_kind=leaves.ifelse(t._epi_event + 1, 0.0),
    )
    t = ages.with_band(t, "_epi_first_age", t._epi_inside - t._epi_birth)
    t = periods.with_band(t, "_epi_first_period", t._epi_inside)
    return t.group_by([*keys, "_epi_class", "_epi_first_age", "_epi_first_period", "_epi_kind"]).aggregate(
        _epi_count=t.count(),
        _epi_birth_sum=tick_sum(t._epi_birth),
        _epi_time_sum=tick_sum(t._epi_time),
    )


def _stretches(t: ir.Table, keys: list[str]) -> ir.Table:
    """From one cell with entries or exits to the next, the same people are followed."""

    def net(value: ir.Value) -> ir.Value:
        return (t._epi_kind == 0).ifelse(value, -value).sum()

    cell = ["_epi_first_age", "_epi_first_period"]
    changes = t.group_by([*keys, "_epi_class", *cell]).aggregate(
        _epi_birth=t._epi_birth_sum.sum().cast("float64") / TICKS / t._epi_count.sum().cast("float64"),
        _epi_net_people=net(t._epi_count),
        _epi_net_births=net(t._epi_birth_sum),
        _epi_entry=net(t._epi_time_sum).cast("float64") / TICKS,
        _epi_events=(t._epi_kind == 2).ifelse(t._epi_count, 0).sum(),
    )
    so_far = ibis.cumulative_window(group_by=[*keys, "_epi_class"], order_by=cell)
    running = changes.mutate(
        _epi_people=changes._epi_net_people.sum().over(so_far).cast("float64"),
        _epi_births=changes._epi_net_births.sum().over(so_far).cast("float64") / TICKS,
        _epi_next_age=changes._epi_first_age.lead().over(so_far),
        _epi_next_period=changes._epi_first_period.lead().over(so_far),
    )
    goes_on = running._epi_people > 0
    return running.mutate(
        _epi_last_age=goes_on.ifelse(running._epi_next_age, running._epi_first_age),
        _epi_last_period=goes_on.ifelse(running._epi_next_period, running._epi_first_period),
        _epi_exit=0.0,
    )


def tabulate(records: Records, keys: list[str], ages: Axis, periods: Axis) -> ir.Table:
    """`keys`, the band numbers _epi_age and _epi_period, and the columns of RESULT."""
    valid = records.valid({name: records.table[name] for name in keys})
    t = walk(_stretches(_end_sums(valid, keys, ages, periods), keys), ages, periods)
    return t.group_by([*keys, "_epi_age", "_epi_period"], age=t._epi_age_from, period=t._epi_period_from).aggregate(
        person_time=ibis.greatest((t._epi_piece_exit - t._epi_piece_entry).sum(), 0.0),
        events=typed(t._epi_is_first.ifelse(t._epi_events, 0).sum(), "int64"),
    )


def person_time(
    cohort: TableLike,
    *,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column = False,
    age_breaks: Breaks = None,
    period_breaks: Breaks = None,
    by: Names = None,
    invalid: str = "error",
    check: bool = True,
) -> ir.Table:
    """Person-years and events by group, age band and calendar period.

    Parameters
    ----------
    cohort
        An Ibis, Arrow, pandas or Polars table, a DuckDB relation or a path.
    birth, entry, exit
        Dates or decimal years: a column's name, an Ibis expression or a constant. Follow-up is (entry, exit].
    event
        Whether follow-up ends in the event: true/false or 0/1.
    age_breaks, period_breaks
        The bands' lower bounds. Time below the first has band -inf, and the last band has no end.
    by
        Names of columns to group by.
    invalid
        "error", or "drop" to leave out records with missing or disordered times.
    check
        False skips the query that checks the records now. A bad record then stops the result's own query.

    Returns
    -------
    A lazy Ibis table of `by`, `age`, `period`, `person_time` and `events`.

    Examples
    --------
    >>> cells = person_time({"a": [38], "b": [43]}, birth=0, entry="a", exit="b", age_breaks=[40])
    >>> cells.select("age", "person_time").to_pyarrow().to_pydict()
    {'age': [-inf, 40.0], 'person_time': [2.0, 3.0]}
    """
    records = Records(cohort, birth, entry, exit, event, invalid)
    keys = key_names(records.table, by, "by", RESULT)
    ages, periods = Axis.from_breaks(age_breaks, "age_breaks"), Axis.from_breaks(period_breaks, "period_breaks")
    if not ages.omitted:
        records.require_birth()
    if check:
        records.check()
    return tabulate(records, keys, ages, periods).select(*keys, *RESULT).order_by([*keys, "age", "period"])
