"""Cells of age and period, summed and ready to draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sqlepi.errors import SqlepiError, count_of
from sqlepi.follow_up.times import year
from sqlepi.inputs.tables import Names, TableLike
from sqlepi.plots import frames
from sqlepi.plots.measures import SIR, per_text

AXIS_LABELS = {"age": "Age (years)", "period": "Calendar year", "cohort": "Year of birth"}
_SAME = 0.005  # Years. A date is not quite the same number of years by the calendar as by 365.25 days.


@dataclass
class Cells:
    """`panels` have the time `scales` and `value`, which is a rate, or observed / expected if `is_ratio`."""

    panels: dict[str, pd.DataFrame]
    titles: list[str]
    scales: list[str]
    is_ratio: bool
    name: str
    notes: list[str]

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


def sum_cells(
    t: TableLike, picture: str, by: Names, per: float | None, suppress: int | None, *, ratio: bool | None
) -> Cells:
    """Sum over all columns but age, period, cause and `by`. A sum that takes in a blank count is blank."""
    frame = frames.as_frame(t, picture)
    is_ratio = "expected" in frame.columns if ratio is None else ratio
    count, base = frames.count_name(frame), "expected" if is_ratio else "person_time"
    scales = [name for name in ("age", "period") if name in frame.columns and frame[name].notna().any()]
    if not scales:
        raise SqlepiError(f"{picture} needs cells with bands of age or period, and the table has neither.")
    if per is not None and not 0 < per < np.inf:
        raise SqlepiError(f"per must be a positive number, not {per}.")
    frame = frames.as_frame(frame, picture, *scales, count, base)
    keys, banded, notes = frames.named(frame, by, "by"), np.isfinite(frame[scales]).all(axis=1), []
    # Each cause repeats the person-time, and a total repeats the events.
    keys += [name for name in ("cause",) if name in frame.columns and name not in keys and frame[name].nunique() > 1]
    if not banded.any():
        raise SqlepiError(f"all follow-up is below the first break, so {picture} would be empty. Use lower breaks.")
    if np.isinf(frame[scales]).any(axis=None):
        notes.append("Follow-up below the first break is not shown.")
    notes += [f"Rows with no {scale} are not shown." for scale in scales if frame[scale].isna().any()]
    if per is None:
        per = 1 if is_ratio else 1000 if frame[count].sum() >= 1e-3 * frame[base].sum() else 100_000
    groups, panels, blank = frames.groups(frame[banded], keys, sort=True), {}, 0
    for label, rows in groups.items():
        sums = rows.assign(_epi_blank=rows[count].isna()).groupby(scales)[[count, base, "_epi_blank"]].sum()
        sums = sums[sums.any(axis=1)]
        hidden = (sums._epi_blank > 0) | ((sums[count] > 0) & (sums[count] < (suppress or 0)))
        hidden |= (sums[base] == 0) & (sums[count] > 0)
        value = (sums[count] / sums[base] * (1 if is_ratio else per)).mask(hidden)
        panels[label], blank = value.rename("value").reset_index(), blank + hidden.sum()
    if all(rows.empty for rows in panels.values()):
        raise SqlepiError(f"no cell has any follow-up, so {picture} would be empty.")
    if blank:
        lacking = "nothing expected" if is_ratio else "no person-time"
        notes.append(f"Left blank: {count_of(blank, 'cell')} suppressed, or with events but {lacking}.")
    name = SIR.name if is_ratio else f"Rate {per_text(per)}"
    return Cells(panels, frames.panel_titles(keys, groups), scales, is_ratio, name, notes)
