"""Survival curves with their numbers at risk."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import ibis
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import sqlepi
from sqlepi.errors import SqlepiError
from sqlepi.plots import frames
from sqlepi.plots.canvas import Output, canvas, footnote, legend, line_style, plain, text_width
from sqlepi.tables import Column, TableLike, as_table, column

_MOST_CENSORING_MARKS = 100
_MOST_BANDS = 4
_SURVIVAL, _INCIDENCE = "Survival probability", "Cumulative incidence"


def _measure(frame: pd.DataFrame, curves: dict[str, pd.DataFrame]) -> str:
    """The three kinds of curve share their columns, so the numbers must tell."""
    if {"events", "at_risk"} <= set(frame.columns):
        falls = all(np.allclose(c.estimate, (1 - c.events / c.at_risk).cumprod()) for c in curves.values())
    else:
        falls = all(c.estimate.is_monotonic_decreasing for c in curves.values())
    return _SURVIVAL if falls else _INCIDENCE if "cause" in frame.columns else "Cumulative hazard"


def _entries(cohort: TableLike, entry: Column, count: Column | None, keys: list[str]) -> dict[str, pd.DataFrame]:
    """How many of each group enter at each time."""
    table = as_table(cohort)
    people = ibis.literal(1) if count is None else column(table, count, "count")
    rows = table.select(*keys, _epi_time=sqlepi.year(column(table, entry, "entry")), _epi_people=people.cast("int64"))
    sums = rows.aggregate(by=[*keys, "_epi_time"], _epi_people=rows._epi_people.sum())
    return frames.groups(frames.as_frame(sums, "the numbers at risk"), keys)


def _exits(rows: pd.DataFrame) -> pd.DataFrame:
    """A group's numbers at risk and leaving at each time, over all causes."""
    times = rows.groupby("time").agg(at_risk=("at_risk", "max"), events=("events", "sum"), censored=("censored", "max"))
    return times.assign(leaving=times.events + times.censored)


def _at_risk(exits: pd.DataFrame, entries: pd.DataFrame | None, ticks: Any, start: float) -> list[int]:
    """Follow-up is (entry, exit]. At the very start, those who enter then are counted."""
    if entries is None:
        return [int(exits.leaving[exits.index >= tick - 1e-9].sum()) for tick in ticks]
    if entries._epi_people.sum() != exits.leaving.sum():
        raise SqlepiError("cohort must hold the records that the curves were made from, but its groups differ in size.")
    entered = [entries._epi_people[entries._epi_time < max(tick - 1e-9, start + 1e-9)].sum() for tick in ticks]
    return [int(n - exits.leaving[exits.index < tick - 1e-9].sum()) for n, tick in zip(entered, ticks, strict=True)]


def _draw_curve(axes: Axes, rows: pd.DataFrame, start: float, first: float, place: int, *, band: bool) -> Any:
    style = line_style(place)
    # Only the steps and the end need drawing, which keeps the file of a large cohort small.
    steps = rows[(rows.estimate.diff() != 0) | (rows.time == rows.time.max())]
    time, estimate, low, high = (
        np.append(origin, steps[name])
        for name, origin in {"time": start, "estimate": first, "conf_low": first, "conf_high": first}.items()
    )
    (line,) = axes.plot(time, estimate, drawstyle="steps-post", **style)
    if band:
        shading: dict[str, Any] = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
        axes.fill_between(time, low, high, step="post", rasterized=len(time) > 5000, **shading)
    if "censored" in rows.columns and len(lost := rows[rows.censored > 0]) <= _MOST_CENSORING_MARKS:
        axes.plot(lost.time, lost.estimate, "|", color=style["color"], markersize=5)
    return line


def _draw_risk_table(axes: Axes, counts: dict[str, list[int]], headings: dict[str, str], ticks: Any) -> None:
    axes.set_axis_off()
    axes.set_ylim(len(counts) - 0.5, -1.5)
    margin = -14 - max(text_width(f"{numbers[0]:,}") for numbers in counts.values()) / 2
    for row, name in enumerate(["Number at risk", *headings.values()], -1):
        style: dict[str, Any] = {"ha": "right", "va": "center", "weight": "bold" if row < 0 else "normal"}
        text = plain(name if len(name) <= 40 else name[:18] + "..." + name[-19:])
        axes.annotate(text, (0, row), (margin, 0), axes.get_yaxis_transform(), "offset points", **style)
    for row, numbers in enumerate(counts.values()):
        for tick, number in zip(ticks, numbers, strict=True):
            axes.text(tick, row, f"{number:,}", ha="center", va="center", fontsize=8 if max(numbers) < 1e5 else 6.5)


def plot_survival(
    curves: TableLike,
    *,
    cohort: TableLike = None,
    entry: Column | None = None,
    count: Column | None = None,
    times: Sequence[float] | None = None,
    label: str | None = None,
    x_label: str | None = None,
    title: str | None = None,
    output: Output = None,
) -> Figure:
    """The table of `kaplan_meier`, `nelson_aalen` or `cumulative_incidence`, with the numbers at risk at `times`.

    The table does not say when people entered. So with late entry, give the `cohort`, `entry` and `count` again.
    """
    frame = frames.as_frame(curves, "a survival plot", "time", "estimate", "conf_low", "conf_high")
    if (cohort is None) != (entry is None):
        raise SqlepiError("cohort and entry go together: give both, for late entry, or neither.")
    keys = list(itertools.takewhile(lambda name: name != "time", frame.columns))
    lines = {name: rows.sort_values("time") for name, rows in frames.groups(frame, keys).items()}
    measure = _measure(frame, lines)
    strata = [key for key in keys if key != "cause" or measure != _INCIDENCE]
    counted = {"at_risk", "events", "censored"} <= set(frame.columns)
    groups = frames.groups(frame, strata)
    exits = {name: _exits(rows) for name, rows in groups.items()} if counted else {}
    entries = {} if entry is None else _entries(cohort, entry, count, strata)
    start, end = min([rows._epi_time.min() for rows in entries.values()] or [0, frame.time.min()]), frame.time.max()
    notes = []
    if not entries and any(rows.at_risk.iloc[0] != rows.leaving.sum() for rows in exits.values()):
        exits, start = {}, frame.time.min()
        notes.append("With late entry, the numbers at risk need the cohort's entry times.")
    if band := len(lines) <= _MOST_BANDS:
        notes.insert(0, f"Shading shows the pointwise {frames.interval_name(frame)}.")
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(start, end) if times is None else times, float)
    ticks = ticks[(ticks >= start - 1e-9) & (ticks <= end)] if times is None else ticks
    headings = dict(zip(groups, frames.panel_titles(strata, groups), strict=True))
    counts = {name: _at_risk(rows, entries.get(name), ticks, start) for name, rows in exits.items() if len(ticks)}
    table_height = 0.19 * (len(counts) + 1)
    with canvas(6 + bool(keys), 3.8 + table_height, title, output) as figure:
        grid = figure.add_gridspec(1 + bool(counts), 1, height_ratios=[3, table_height][: 1 + bool(counts)])
        axes = figure.add_subplot(grid[0], xlabel=plain(x_label or "Time"), ylabel=plain(label or measure))
        first = float(measure == _SURVIVAL)
        handles = [_draw_curve(axes, rows, start, first, n, band=band) for n, rows in enumerate(lines.values())]
        last = max([end, *ticks])
        axes.set(xticks=ticks, xlim=(min([start, *ticks]), last + (0.02 * (last - start) or 1)))
        axes.set_ylim(0, 1.02 if first else None)
        if counts:
            _draw_risk_table(figure.add_subplot(grid[1], sharex=axes), counts, headings, ticks)
        if keys:
            legend(figure, handles, list(lines), ", ".join(keys))
        marked = any(line.get_marker() == "|" and len(np.asarray(line.get_xdata())) for line in axes.lines)
        footnote(figure, notes + ["Ticks mark censoring."] * marked)
    return figure
