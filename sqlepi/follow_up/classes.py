"""People who cross the same cells in the same order: the twin of sql/follow_up/classes.sql."""

from __future__ import annotations

from typing import Any

import ibis
import ibis.expr.types as ir
import numpy as np

from sqlepi.follow_up.axes import Axis
from sqlepi.follow_up.clock import SLOTS
from sqlepi.follow_up.times import TOLERANCE, floor

_MOST_PAIRS = 5_000_000


def birth_classes(ages: Axis, periods: Axis) -> Axis | None:
    """The births at which the order of age and period crossings changes, unless they are too many to list."""
    if ages.size * periods.size > _MOST_PAIRS:
        return None
    return Axis(np.subtract.outer(periods.cuts, ages.cuts).ravel())


def with_class(t: ir.Table, name: str, classes: Axis, reading: str) -> ir.Table:
    """A `reading` on a boundary between classes crosses two breaks at once, and so gets a class of its own."""
    kept = [each for each in t.columns if each != name]
    t = classes.with_band(t, "_epi_above", t[reading] + TOLERANCE)
    t = classes.with_band(t, "_epi_below", t[reading] - TOLERANCE)
    return t.select(*kept, **{name: t._epi_above + t._epi_below})


def calendar_class(born: Any, ages: Axis) -> Any:
    """People of one class must also take the same number of days to reach each age. `born` is a column or an array.

    Those born in one year from 1 March do, for whole years; for months, those born in one month up to its 29th.
    """
    whole, larger = (np.floor, np.maximum) if isinstance(born, np.ndarray) else (floor, ibis.greatest)
    if all(abs(age - round(age)) <= 1e-10 for age in ages.cuts):
        return whole(born - 61.5 / SLOTS)
    return larger(whole(born * SLOTS + 0.5), whole(born * 12 + 1e-6) * 31 + 28)
