"""Moves from one band of the third scale to the next: the twin of sql/follow_up/moves.sql."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir

from sqlepi.engines.portable import TICKS, typed, with_steps
from sqlepi.errors import SqlepiError
from sqlepi.follow_up.axes import Axis
from sqlepi.follow_up.classes import birth_classes, calendar_class, with_class
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import TOLERANCE

MOVES = 3


def _half(number: ir.Value) -> ir.Value:
    return (number * 0.5).floor()


class Moves:
    """All of a record's moves are summed as one row of kind MOVES, whose cell holds the classes of its origin."""

    def __init__(self, study: Study, ages: Axis, periods: Axis) -> None:
        self._study, self._sinces, self._clock = study, study.sinces, study.clock
        self._scales: dict[str, tuple[Axis, Axis]] = {}
        for name, axis in {"age": ages, "period": periods}.items():
            if (classes := birth_classes(self._sinces, axis)) is None:
                raise SqlepiError(
                    "since_breaks and the age or period breaks make more than the limit of 5 million pairs. "
                    "Use wider bands."
                )
            self._scales[name] = axis, classes

    def with_classes(self, t: ir.Table) -> ir.Table:
        """Records with their first and last bands, and the classes of their origin and their age then."""
        t = self._study.with_since_bands(t)
        t = t.mutate(_epi_start_age=t._epi_start - t._epi_born)
        t = with_class(t, "_epi_age_class", self._scales["age"][1], "_epi_start_age")
        return with_class(t, "_epi_period_class", self._scales["period"][1], "_epi_start")

    def keys(self, t: ir.Table) -> dict[str, ir.Value]:
        """Where a row lies: its cell, or for moves their classes, and its steps on the third scale."""
        moves = t._epi_kind == MOVES
        keys = {
            "_epi_first_age": moves.ifelse(t._epi_age_class, t._epi_first_age),
            "_epi_first_period": moves.ifelse(t._epi_period_class, t._epi_first_period),
            # Step 2k is the way into band k, and 2k + 1 the way out.
            "_epi_first_step": (t._epi_end == 1).ifelse(
                t._epi_last_since * 2 + 1, t._epi_first_since * 2 + moves.ifelse(1, 0)
            ),
            "_epi_last_step": (t._epi_end == 0).ifelse(
                t._epi_first_since * 2, t._epi_last_since * 2 + moves.ifelse(0, 1)
            ),
        }
        if self._clock.calendar:
            keys["_epi_leap_class"] = moves.ifelse(calendar_class(t._epi_start, self._sinces), 0.0)
        return keys

    def unfolded(self, t: ir.Table) -> ir.Table:
        """The sums with their `since`. A move becomes an exit and an entry, with _epi_delay to add to its times."""
        kept, most = t.columns, 2 * self._sinces.size + 1
        t = t.filter(t._epi_first_step <= t._epi_last_step)
        t = with_steps(t, "_epi_step", t._epi_first_step, t._epi_last_step, most)
        t = self._sinces.with_edges(t.mutate(_epi_since=_half(t._epi_step)), "_epi_since")
        moves, enters = t._epi_kind == MOVES, t._epi_step == t._epi_since * 2
        t = t.mutate(
            _epi_moves=moves,
            _epi_enters=enters.ifelse(1, 0),
            _epi_years=moves.ifelse(enters.ifelse(t._epi_since_from, t._epi_since_to), 0.0),
            _epi_start=t._epi_time_sum.cast("float64") / TICKS / t._epi_count.cast("float64"),
        )
        for name, (axis, classes) in self._scales.items():
            band = f"_epi_{name}_class"
            t = t.mutate(**{band: t._epi_moves.ifelse(_half(t[f"_epi_first_{name}"] + t._epi_enters), 0)})
            t = classes.with_edges(t, band)
            inside = ibis.greatest(t[f"{band}_from"], -1e6) + t._epi_years + TOLERANCE / 2
            t = axis.with_band(t, f"_epi_move_{name}", inside)
        if self._clock.calendar:
            t = self._clock.with_reading(t, "_epi_start", t._epi_start)
            t = self._clock.with_time(t, "_epi_later", t._epi_start + t._epi_years)
            t = self._clock.with_time(t, "_epi_start", t._epi_start)
            t = t.mutate(_epi_years=t._epi_later - t._epi_start)
        return t.mutate(
            _epi_first_age=t._epi_moves.ifelse(t._epi_move_age, t._epi_first_age),
            _epi_first_period=t._epi_moves.ifelse(t._epi_move_period, t._epi_first_period),
            _epi_kind=t._epi_moves.ifelse(typed(1 - t._epi_enters), t._epi_kind),
        ).select(*kept, since=t._epi_since_from, _epi_delay=t._epi_years * t._epi_count.cast("float64"))
