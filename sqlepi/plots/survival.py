"""Survival curves with their numbers at risk."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sqlepi.catalogue.choices import CurveForm
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.follow_up.times import year
from sqlepi.inputs.tables import Column, Names, TableLike
from sqlepi.plots import frames
from sqlepi.plots.at_risk import ROW_DEPTH, AtRisk, at_set_times, draw_risk_table
from sqlepi.plots.canvas import COLOURS, Output, line_style, log_axis, plain
from sqlepi.plots.curve_tables import Curves, read_curves
from sqlepi.plots.line import draw_line, note_on_gaps
from sqlepi.plots.sheet import AXIS_DEPTH, GivenAxes, Target, drawing, grid_shape, grid_size

_MOST_CENSORING_MARKS = 100
_MOST_BANDS = 4


def _drawn_rows(curves: Curves, rows: pd.DataFrame, start: float, end: float) -> pd.DataFrame:
    """A curve from its value at the start, where that is known. One of steps that goes on past `end` is held level."""
    rows = rows.sort_values("time")
    origin = dict.fromkeys(["estimate", "conf_low", "conf_high"], curves.first) | {"time": start, "censored": 0}
    kept = rows[rows.time <= end + 1e-9]
    begun = pd.concat([rows[: int(curves.has_steps or curves.by_interval)].assign(**origin), kept])
    is_cut = curves.has_steps and len(kept) < len(rows)
    return pd.concat([begun, begun.tail(int(is_cut)).assign(time=end, censored=0)], ignore_index=True)


def _draw_steps(axes: Axes, rows: pd.DataFrame, place: int, *, band: bool) -> Any:
    style = line_style(place)
    # Only the steps and the end need drawing, which keeps the file of a large cohort small.
    steps = rows[(rows.estimate.diff() != 0) | (rows.time == rows.time.max())]
    time, estimate, low, high = steps[["time", "estimate", "conf_low", "conf_high"]].to_numpy(float).T
    (line,) = axes.plot(time, estimate, drawstyle="steps-post", zorder=3, **style)
    if band:
        shading: dict[str, Any] = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
        # Each step has both its corners, so the band reaches the time at which the limits become undefined.
        corners = np.repeat(time, 2)[1:], np.repeat(low, 2)[:-1], np.repeat(high, 2)[:-1]
        axes.fill_between(*corners, rasterized=len(time) > 5000, **shading)
    if len(lost := rows[rows.censored > 0]):
        axes.plot(lost.time, lost.estimate, "|", color=style["color"], markersize=5)
    return line


def _has_few_censored(frame: pd.DataFrame, keys: list[str]) -> bool:
    curves = frames.groups(frame, keys, most=frames.MANY).values() if "censored" in frame.columns else []
    return bool(0 < max([(rows.censored > 0).sum() for rows in curves], default=0) <= _MOST_CENSORING_MARKS)


def _draw_stack(axes: Axes, lines: dict[int, pd.DataFrame], *, has_steps: bool) -> dict[int, Any]:
    """Where one layer is unknown, so are those above it."""
    each = {
        place: rows.drop_duplicates("time", keep="last").set_index("time").estimate for place, rows in lines.items()
    }
    layers = pd.DataFrame(each).sort_index()
    tops = (layers.ffill() if has_steps else layers).cumsum(axis=1, skipna=False)
    style: dict[str, Any] = {"step": "post" if has_steps else None, "linewidth": 0, "rasterized": len(tops) > 5000}
    floors = tops.shift(axis=1, fill_value=0)
    return {
        place: axes.fill_between(
            tops.index,
            floors[place],
            tops[place],
            color=COLOURS[place % len(COLOURS)],
            alpha=0.75 if place < len(COLOURS) else 0.35,
            **style,
        )
        for place in lines
    }


def _ticks(curves: Curves, times: Sequence[float] | None, start: float, end: float) -> Any:
    if times is not None:
        return np.array([year(time) for time in np.atleast_1d(times)])
    own = np.unique(curves.frame.time[curves.frame.time <= end + 1e-9])
    if len(own) <= 8 and not (curves.has_steps or curves.by_interval):
        return own
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(start, end))
    return ticks[(ticks >= start - 1e-9) & (ticks <= end + 1e-9)]


def _panel_keys(curves: Curves, panels: Names, form: str) -> list[str]:
    """A stack has room for one group's causes or states."""
    keys = frames.named(curves.frame, panels, "panels")
    if stray := [key for key in keys if key not in curves.keys or (form == "stacked" and key == curves.part)]:
        raise SqlepiError(f"panels must name groups of the curves, and {stray[0]} is not one. Give it as by.")
    return [key for key in curves.keys if key != curves.part] if form == "stacked" else keys


@documented
def plot_survival(
    curves: TableLike,
    *,
    cohort: TableLike = None,
    entry: Column | None = None,
    origin: Column | None = None,
    count: Column | None = None,
    times: Sequence[float] | None = None,
    until: float | None = None,
    form: CurveForm = "plain",
    panels: Names = None,
    label: str | None = None,
    x_label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    require_choice("form", form, CurveForm)
    if (cohort is None) != (entry is None):
        raise SqlepiError("cohort and entry go together: give both, for late entry, or neither.")
    table = read_curves(curves).in_form(form)
    frame, apart, is_log = table.frame, _panel_keys(table, panels, form), form == "log-log"
    keys, strata = ([key for key in table.keys if key not in out] for out in (apart, [table.part]))
    at_risk = AtRisk(frame, strata, cohort, entry, origin, count) if table.has_steps else None
    start, end = at_risk.start if at_risk else 0, frame.time.max() if until is None else year(until)
    if until is not None and not start < end < np.inf:
        raise SqlepiError(f"until must be after the start of the curves, {start:g}, not {until}.")
    ticks = _ticks(table, times, start, end)
    counts = {} if is_log else at_risk.counts(ticks) if at_risk else at_set_times(frame, strata, ticks)

    shown, lines = frames.groups(frame, apart), frames.groups(frame, keys)
    # Marks on some curves alone would suggest that nobody was censored on the others.
    marked = table.has_steps and form in ("plain", "failure") and _has_few_censored(frame, table.keys)
    band = form in ("plain", "failure") and len(lines) <= _MOST_BANDS and bool(frame.conf_low.notna().any())
    notes = [f"Shading shows the pointwise {frames.interval_name(frame)}."] * band + table.notes
    notes += [] if is_log else note_on_gaps(frame)
    people = frames.groups(frame, strata, most=frames.MANY)
    rows_at_risk = bool(counts) * (1 + len(frames.groups(frame, [key for key in strata if key not in apart])))
    width, height = (6, 3.8) if len(shown) == 1 else (8, grid_size(len(shown))[1])
    height += grid_shape(len(shown))[0] * rows_at_risk * ROW_DEPTH / 72
    with drawing(width + bool(keys), height, Target(title, output, ax)) as sheet:
        x_label = plain(x_label or table.time_label)
        x_label = frames.log_label(x_label) if is_log else x_label
        made = sheet.panels(frames.panel_titles(apart, shown), x_label, frames.wrapped(plain(label or table.measure)))
        handles, depth = dict[int, Any](), float(AXIS_DEPTH)
        for axes, panel in zip(made, shown.values(), strict=True):
            within = enumerate(rows[rows.index.isin(panel.index)] for rows in lines.values())
            own = {
                place: _drawn_rows(table, rows if marked else rows.assign(censored=0), start, end)
                for place, rows in within
                if len(rows)
            }
            if form == "stacked":
                handles |= _draw_stack(axes, own, has_steps=table.has_steps)
            else:
                draw = _draw_steps if table.has_steps else draw_line
                handles |= {place: draw(axes, rows, place, band=band) for place, rows in own.items()}
            if counts:
                here = {name: rows for name, rows in people.items() if rows.index.isin(panel.index).any()}
                headings = frames.panel_titles([key for key in strata if key not in apart], here, named=not apart)
                depth = draw_risk_table(axes, list(zip(headings, map(counts.__getitem__, here), strict=True)), ticks)
        for axes in made:
            if is_log:
                log_axis(axes, "x", frame.time[frame.estimate.notna() & (frame.time <= end)], most_ticks=6)
                continue
            first, last = min([start, *ticks]), max([end, *ticks])
            is_floating = not (table.has_steps or table.by_interval)
            axes.set(xticks=ticks, xlim=(None if is_floating else first, last + (0.02 * (last - start) or 1)))
            axes.set_ylim(None if (frame.estimate < 0).any() else 0, 1.02 if table.ends_at_one else None)
        if keys:
            places = sorted(handles, reverse=form == "stacked")
            sheet.legend([handles[place] for place in places], [list(lines)[n] for n in places], ", ".join(keys))
        sheet.footnote(
            notes + (at_risk.notes if at_risk and not is_log else []) + ["Ticks mark censoring."] * marked, depth
        )
    return sheet.figure
