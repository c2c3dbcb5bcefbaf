"""What a result's estimate is: its measure, unit and null value."""

from __future__ import annotations

import math
from typing import Any, NamedTuple


def per_text(per: float) -> str:
    return "per person-year" if per == 1 else f"per {per:,.10g} person-years"


class Measure(NamedTuple):
    """What a result's `estimate` is."""

    name: str
    null: float | None = None  # The value of no effect.
    per: float | None = None  # The person-time that a column is per,
    per_column: str = "estimate"  # and which column that is.

    @property
    def is_ratio(self) -> bool:
        return self.null == 1

    @property
    def label(self) -> str:
        return f"{self.name} {per_text(self.per)}" if self.per and self.per_column == "estimate" else self.name

    def in_unit(self, per: float | None) -> Measure:
        return self._replace(per=float(per)) if self.per and per else self


SIR = Measure("Observed / expected", 1)


def _span(frame: Any) -> list[float]:
    finite = frame["estimate"][frame["estimate"].abs() < math.inf]
    return [float(finite.min()), float(finite.max())] if len(finite) else []


def with_measure(frame: Any, measure: Measure | None) -> Any:
    """A pandas frame that says in its `attrs` what it holds. pandas passes those on to the frames made from it."""
    if measure is not None:
        frame.attrs |= {"measure": measure.name, "null": measure.null, "per": measure.per}
        frame.attrs |= {"per_column": measure.per_column, "span": _span(frame)}
    return frame


def known_measure(frame: Any) -> Measure | None:
    """What `with_measure` recorded, unless the estimates have since been rescaled, and left their span."""
    known = getattr(frame, "attrs", {})
    if "span" not in known or "estimate" not in frame.columns or frame["estimate"].dtype.kind not in "fiu":
        return None
    if known["span"] and (now := _span(frame)):
        low, high = known["span"]
        # Rounding moves an estimate a little.
        if now[0] < low - 0.05 * abs(low) or now[1] > high + 0.05 * abs(high):
            return None
    return Measure(known["measure"], known["null"], known["per"], known["per_column"])
