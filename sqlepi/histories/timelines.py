"""Steps along each person's time, which runs from -FAR to FAR."""

from __future__ import annotations

from typing import Any

import ibis
import ibis.expr.types as ir

from sqlepi.engines.portable import date_at, typed, with_steps

FAR = 1e6


def in_order(*keys: Any, through: int | None = None) -> Any:
    """A window on one person's rows. `through` is the last row that an aggregate sees: 0 is this one."""
    return ibis.window(group_by="_epi_id", order_by=keys, rows=None if through is None else (None, through))


def with_row_each(t: ir.Table, people: ir.Table, **values: float | None) -> ir.Table:
    """`t` and one more row for each person, with these values and NULL in its other columns."""
    added = {name: typed(ibis.literal(values.get(name)), str(t[name].type())) for name in t.columns[1:]}
    return t.cast({"_epi_id": people._epi_id.type()}).union(people.select("_epi_id", **added))


def doubled(t: ir.Table) -> tuple[ir.Table, ir.BooleanValue]:
    """Each row twice, and which is the second."""
    t = with_steps(t, "_epi_side", 0, 1, 1)
    return t, t._epi_side == 1


def date_of(time: ir.Value, days_later: int = 0) -> ir.DateValue:
    return date_at(((time - 1970) * 365.25 + (days_later + 0.5)).floor())
