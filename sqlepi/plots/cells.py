"""Cells of age and period, summed and ready to draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sqlepi.catalogue.measures import SIR, Measure
from sqlepi.errors import SqlepiError, count_of
from sqlepi.follow_up.times import year
from sqlepi.inputs.tables import Names, TableLike
from sqlepi.plots import frames

_AXES = {"age": "Age (years)", "period": "Calendar year", "cohort": "Year of birth", "since": "Years since the origin"}
_AXES_FROM_ZERO = {"period": "Time", "cohort": "Time less age"}
LIMITS = ["conf_low", "conf_high"]
_RATE = Measure("Rate", per=1)
_STANDARDISED = ("Age-standardised rate", "Cumulative rate", "Indirectly standardised rate")
_SAME = 0.005  # Years. A date is not quite the same number of years by the calendar as by 365.25 days.


def axis_label(scale: str, periods: Any = ()) -> str:
    """Follow-up that was given as time from 0, such as since diagnosis, has periods that are no calendar years."""
    is_from_zero = len(periods) and np.nanmin(periods) < 1000
    return (_AXES | _AXES_FROM_ZERO if is_from_zero else _AXES).get(scale, scale)


@dataclass
class Cells:
    """`panels` have the time `scales` and `value`, which is a rate, or observed / expected if `is_ratio`.

    Standardised rates have `conf_low` and `conf_high` too, and `interval` names those.
    """

    panels: dict[str, pd.DataFrame]
    titles: list[str]
    scales: list[str]
    is_ratio: bool
    name: str
    notes: list[str]
    interval: str

    def axis_label(self, scale: str) -> str:
        return axis_label(scale, self.column("period") if "period" in self.scales else ())

    def column(self, name: str) -> Any:
        return np.concatenate([rows[name].to_numpy(float) for rows in self.panels.values()])

    def edges(self, scale: str, breaks: Sequence[float] = ()) -> Any:
        """The bands' bounds. An open last band is drawn as wide as the one before, and noted if the breaks show it."""
        starts, breaks = self.column(scale), [year(value) for value in breaks]
        later = sorted(value for value in breaks if starts.max() + _SAME < value < np.inf)
        unused = [
            value for value in breaks if starts.min() < value < starts.max() and abs(starts - value).min() > _SAME
        ]
        if breaks and abs(max(breaks) - starts.max()) <= _SAME:
            self.notes.append(f"The last band of {scale}, from {starts.max():g}, has no upper break.")
        bounds = np.unique([*starts, *unused])
        end = later[0] if later else bounds[-1] + (bounds[-1] - bounds[-2] if len(bounds) > 1 else 1)
        return np.append(bounds, end)


def _summed(rows: pd.DataFrame, scales: list[str], count: str, base: str, suppress: int | None) -> pd.DataFrame:
    """Each cell's count over its base, as `value`. A sum that takes in a blank count is blank."""
    sums = rows.assign(_epi_blank=rows[count].isna()).groupby(scales)[[count, base, "_epi_blank"]].sum()
    sums = sums[sums.any(axis=1)]
    hidden = (sums._epi_blank > 0) | ((sums[count] > 0) & (sums[count] < (suppress or 0)))
    hidden |= (sums[base] == 0) & (sums[count] > 0)
    return pd.DataFrame({"value": (sums[count] / sums[base]).mask(hidden), "blank": hidden}).reset_index()


def _as_estimated(rows: pd.DataFrame, scales: list[str], suppress: int | None) -> pd.DataFrame:
    """Standardised rates cannot be summed, nor worked out again from the events."""
    count = frames.count_name(rows)
    if rows.duplicated(scales).any():
        raise SqlepiError("standardised rates cannot be summed, and several share a cell. Name what differs in by.")
    is_small = rows[count].between(0, suppress or 0, inclusive="neither") if count in rows.columns else False
    hidden = rows.estimate.isna() | is_small
    values = rows.filter(["estimate", *LIMITS]).astype(float).mask(hidden, axis=0)
    return rows[scales].assign(**values.rename(columns={"estimate": "value"}), blank=hidden)


def _drawn(
    frame: pd.DataFrame, picture: str, per: float | None, suppress: int | None, ratio: bool | None, scales: list[str]
) -> tuple[pd.DataFrame, Callable[[pd.DataFrame], pd.DataFrame], Measure, float]:
    """The table, how to get a panel's cells from its rows, what they are, and what to multiply them by."""
    measure = frames.measures(frame)[0] if "estimate" in frame.columns else _RATE
    if ratio is False and {"rate", "rate_conf_low"} <= {*frame.columns} and frame.rate.notna().any():
        frame = frame.assign(estimate=frame.rate, **{limit: frame.get(f"rate_{limit}") for limit in LIMITS})
        measure = Measure(_STANDARDISED[2], per=measure.per)
    if measure.name in _STANDARDISED and not ratio:
        if per and not measure.per:
            raise SqlepiError(f"the unit of this {measure.name.lower()} is not known, so per cannot change it.")
        times = per / measure.per if per and measure.per else 1
        cells = partial(_as_estimated, scales=scales, suppress=suppress)
        return frames.as_frame(frame, picture, *scales, "estimate"), cells, measure.in_unit(per), times
    is_ratio = "expected" in frame.columns if ratio is None else ratio
    count, base = frames.count_name(frame), "expected" if is_ratio else "person_time"
    frame = frames.as_frame(frame, picture, *scales, count, base)
    cells = partial(_summed, scales=scales, count=count, base=base, suppress=suppress)
    if is_ratio:
        return frame, cells, SIR, 1
    own = measure.per if measure.per != 1 and measure.per_column == "estimate" else None
    unit = per or own or (1000 if frame[count].sum() >= 1e-3 * frame[base].sum() else 100_000)
    return frame, cells, _RATE.in_unit(unit), unit


def _has_other_estimate(frame: pd.DataFrame) -> bool:
    return "estimate" in frame.columns and frames.measures(frame)[0] == _RATE._replace(per=None)


def _scales(frame: pd.DataFrame, picture: str, x: str | None, wanted: int) -> list[str]:
    """Time since an origin takes the place of the period if it is asked for, or the other scales are too few."""
    held = [name for name in ("age", "period", "since") if name in frame.columns and frame[name].notna().any()]
    if not held:
        raise SqlepiError(f"{picture} needs cells with bands of age, period or since, and the table has none.")
    if "since" in held and (x == "since" or len(held) <= wanted):
        return [held[0], "since"] if len(held) > 1 else held
    return [name for name in held if name != "since"]


def sum_cells(
    t: TableLike,
    picture: str,
    by: Names,
    per: float | None,
    suppress: int | None,
    *,
    ratio: bool | None,
    x: str | None = None,
    wanted: int = 1,
) -> Cells:
    """Sum over all columns but the time scales, cause and `by`. The picture has `wanted` scales at least."""
    frame = frames.as_frame(t, picture)
    keys = frames.named(frame, by, "by")
    if not {"age", "period"} & {*frame.columns}:
        frame, keys = frame.rename(columns={"year": "period"}), [key for key in keys if key != "year"]
    scales = _scales(frame, picture, x, wanted)
    if per is not None and not 0 < per < np.inf:
        raise SqlepiError(f"per must be a positive number, not {per}.")
    frame, cells_of, measure, times = _drawn(frame, picture, per, suppress, ratio, scales)
    banded = np.isfinite(frame[scales]).all(axis=1)
    # Each cause repeats the person-time, and a total repeats the events.
    apart = frames.label_columns(frame) if measure.name in _STANDARDISED else ["cause"]
    keys += [
        name for name in apart if name in frame.columns and name not in (*keys, *scales) and frame[name].nunique() > 1
    ]
    if not banded.any():
        raise SqlepiError(f"all follow-up is below the first break, so {picture} would be empty. Use lower breaks.")
    notes = ["Follow-up below the first break is not shown."] * bool(np.isinf(frame[scales]).any(axis=None))
    notes += [f"Rows with no {scale} are not shown." for scale in scales if frame[scale].isna().any()]
    if measure.name == _RATE.name and ("crude_estimate" in frame.columns or _has_other_estimate(frame)):
        notes.append("These are crude rates, events over person-time, and not the table's estimates.")
    groups = frames.groups(frame[banded], keys, sort=True)
    panels = {label: cells_of(rows) for label, rows in groups.items()}
    for cells in panels.values():
        cells[cells.columns.intersection(["value", *LIMITS])] *= times
    if all(rows.empty for rows in panels.values()):
        raise SqlepiError(f"no cell has any follow-up, so {picture} would be empty.")
    if blank := sum(rows.blank.sum() for rows in panels.values()):
        lacking = "nothing expected" if measure.is_ratio else "no person-time"
        reason = "an empty age band" if measure.name in _STANDARDISED else f"events but {lacking}"
        notes.append(f"Left blank: {count_of(blank, 'cell')} suppressed, or with {reason}.")
    titles = frames.panel_titles(keys, groups)
    return Cells(panels, titles, scales, measure.is_ratio, measure.label, notes, frames.interval_name(frame))
