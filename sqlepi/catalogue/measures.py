"""What a result's estimate is: its measure, unit and null value."""

from __future__ import annotations

import math
from typing import Any, NamedTuple


def per_text(per: float, unit: str = "person-year") -> str:
    return f"per {unit}" if per == 1 else f"per {per:,.10g} {'people' if unit == 'person' else unit + 's'}"


class Measure(NamedTuple):
    """What a result's `estimate` is."""

    name: str
    null: float | None = None  # The value of no effect.
    per: float | None = None  # The person-time that a column is per,
    per_column: str = "estimate"  # and which column that is.
    unit: str = "person-year"

    @property
    def is_ratio(self) -> bool:
        return self.null == 1

    @property
    def label(self) -> str:
        is_per = self.per and self.per_column == "estimate"
        return f"{self.name} {per_text(self.per or 1, self.unit)}" if is_per else self.name

    def in_unit(self, per: float | None) -> Measure:
        return self._replace(per=float(per)) if self.per and per else self


SIR = Measure("Observed / expected", 1)


def _crude(frame: Any) -> Any:
    return frame["cases"] / frame["population"] if "lost" in frame else frame["events"] / frame["person_time"]


def _proportions(frame: Any) -> Any:
    """Each estimate over its crude value, sorted. They change when someone rescales the estimates."""
    try:
        crude = frame["crude_estimate"] if "crude_estimate" in frame else _crude(frame)
        sizes = (frame["estimate"] / crude).abs()
    except (KeyError, TypeError):
        return []
    return sorted(sizes[(sizes > 0) & (sizes < math.inf)].tolist())


def with_measure(frame: Any, measure: Measure | None) -> Any:
    """A pandas frame that says in its `attrs` what it holds. pandas passes those on to the frames made from it."""
    if measure is not None:
        sizes = _proportions(frame) if measure.per and measure.per_column == "estimate" else []
        frame.attrs |= {"measure": measure.name, "null": measure.null, "per": measure.per}
        frame.attrs |= {"per_column": measure.per_column, "unit": measure.unit, "to_crude": sizes[:1] + sizes[-1:]}
    return frame


def known_measure(frame: Any) -> Measure | None:
    """What `with_measure` recorded, unless the estimates have since been given another unit."""
    known = getattr(frame, "attrs", {})
    if "to_crude" not in known or "estimate" not in frame.columns:
        return None
    if known["to_crude"] and (sizes := _proportions(frame)):
        low, high = known["to_crude"]
        # Rounding moves an estimate a little.
        if not low / 1.25 <= sizes[len(sizes) // 2] <= high * 1.25:
            return None
    return Measure(known["measure"], known["null"], known["per"], known["per_column"], known.get("unit", "person-year"))
