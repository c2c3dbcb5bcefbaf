"""A Cox model's times, which may be dates when they are counted from an origin."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqlepi.errors import SqlepiError
from sqlepi.follow_up.records import FIRST_DAY_ERROR
from sqlepi.models.expressions import Array, numbers, refuse_rows
from sqlepi.models.syntax import Name, Node, text_of

ORIGIN = Name("_epi_origin")
_MICROSECONDS_IN_YEAR = 31557600e6


def _microseconds(node: Node, rows: pa.Table) -> Array | None:
    """Since 1970 began, for a column of dates, timestamps or ISO text. None for anything else."""
    if not isinstance(node, Name) or node.name not in rows.column_names:
        return None
    values, types = rows[node.name], pa.types
    if types.is_string(values.type) or types.is_large_string(values.type):
        try:
            values = values.cast(pa.timestamp("us"))
        except pa.ArrowInvalid:
            return None
    if not (types.is_date(values.type) or types.is_timestamp(values.type)):
        return None
    moments = pc.cast(values, pa.timestamp("us", getattr(values.type, "tz", None)), safe=False)
    return np.asarray(moments.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy())


def read_times(nodes: Sequence[Node], rows: pa.Table) -> tuple[list[Array], bool]:
    """The times of `Surv`, since the origin if the rows have one, and whether they are free of round-off."""
    moments = [_microseconds(node, rows) for node in nodes]
    # The name of the entry alone may be the caller's own. From SQL, only the formula's columns come here.
    are_episodes = any(name.lower() in ("episode_event", "episode_cause") for name in rows.column_names)
    if are_episodes and len(nodes) == 2 and moments[0] is not None and text_of(nodes[0]).lower() == "episode_entry":
        raise SqlepiError(FIRST_DAY_ERROR)
    if ORIGIN.name not in rows.column_names:
        if dated := [text_of(node) for node, each in zip(nodes, moments, strict=True) if each is not None]:
            raise SqlepiError(
                f"{dated[0]} holds dates, so the model needs origin: the date that time is counted from, "
                "such as diagnosis, entry or birth."
            )
        return [numbers(node, rows) for node in nodes], False
    moments.append(_microseconds(ORIGIN, rows))
    exact = all(each is not None for each in moments)
    *times, origin = (
        numbers(node, rows) if each is None else each if exact else 1970 + each / _MICROSECONDS_IN_YEAR
        for node, each in zip([*nodes, ORIGIN], moments, strict=True)
    )
    since = [(time - origin) / (_MICROSECONDS_IN_YEAR if exact else 1) for time in times]
    refuse_rows(since[-1] < 0, rows, [ORIGIN, nodes[-1]], "exit is before origin")
    if any(each is not None for each in moments):
        refuse_rows(since[-1] > 150, rows, [ORIGIN], "exit is over 150 years after origin (is that an age?)")
    return since, exact
