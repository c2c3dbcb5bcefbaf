"""Survival curves with their numbers at risk."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import ibis
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sqlepi.errors import SqlepiError
from sqlepi.follow_up.times import year
from sqlepi.inputs.tables import Column, TableLike, as_table, column
from sqlepi.plots import frames
from sqlepi.plots.canvas import Output, canvas, footnote, legend, line_style, plain, text_width

_MOST_CENSORING_MARKS = 100
_MOST_BANDS = 4
_ROUND_OFF = 1e-10
_SURVIVAL, _INCIDENCE, _UNKNOWN = "Survival probability", "Cumulative incidence", "Estimate"
_FAILURE = "1 \N{MINUS SIGN} survival probability"


def _measure(frame: pd.DataFrame, curves: dict[str, pd.DataFrame]) -> str:
    """The three kinds of curve share their columns, so the numbers must tell."""
    is_risk = frame.estimate.max() <= 1 + _ROUND_OFF
    changes = pd.concat([c.estimate.diff() for c in curves.values()])
    rises = not (changes < -_ROUND_OFF).any()
    if not {"events", "at_risk"} <= set(frame.columns):
        if not is_risk:
            return _UNKNOWN
        if not (changes > _ROUND_OFF).any():
            return _SURVIVAL
        return _INCIDENCE if rises and "cause" in frame.columns else _UNKNOWN
    formulas: dict[str, Callable[[Any], Any]] = {
        _SURVIVAL: lambda shares: (1 - shares).cumprod(),
        "Cumulative hazard": lambda shares: shares.cumsum(),
        _FAILURE: lambda shares: 1 - (1 - shares).cumprod(),
    }
    fitting = [
        name
        for name, formula in formulas.items()
        if all(np.allclose(c.estimate, formula(c.events / c.at_risk), atol=_ROUND_OFF) for c in curves.values())
    ]
    # With one cause, the incidence is 1 - survival.
    if "cause" in frame.columns and is_risk and rises and (not fitting or _FAILURE in fitting):
        return _INCIDENCE
    return fitting[0] if fitting else _UNKNOWN


def _entries(
    cohort: TableLike, entry: Column, origin: Column | None, count: Column | None, keys: list[str]
) -> dict[str, pd.DataFrame]:
    """How many of each group enter at each time."""
    table = as_table(cohort)
    people = ibis.literal(1) if count is None else column(table, count, "count")
    time = year(column(table, entry, "entry"))
    if origin is not None:
        time = ibis.greatest(time - year(column(table, origin, "origin")), 0.0)
    rows = table.select(*keys, _epi_time=time, _epi_people=people.cast("int64"))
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


def _cut(rows: pd.DataFrame, until: float, first: float) -> pd.DataFrame:
    """A curve that goes on past `until` is drawn level up to it."""
    kept = rows[rows.time <= until]
    if len(kept) == len(rows):
        return rows
    last = kept.tail(1) if len(kept) else rows.head(1).assign(estimate=first, conf_low=first, conf_high=first)
    return pd.concat([kept, last.assign(time=until, censored=0)])


def _draw_curve(axes: Axes, rows: pd.DataFrame, start: float, first: float, place: int, *, band: bool) -> Any:
    """`first` is the value before the first row, or NaN if that is unknown."""
    style = line_style(place)
    # Only the steps and the end need drawing, which keeps the file of a large cohort small.
    steps = rows[(rows.estimate.diff() != 0) | (rows.time == rows.time.max())]
    time, estimate, low, high = (
        np.append(origin, steps[name])
        for name, origin in {"time": start, "estimate": first, "conf_low": first, "conf_high": first}.items()
    )
    (line,) = axes.plot(time, estimate, drawstyle="steps-post", zorder=3, **style)
    if band:
        shading: dict[str, Any] = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
        # Each step has both its corners, so the band reaches the time at which the limits become undefined.
        corners = np.repeat(time, 2)[1:], np.repeat(low, 2)[:-1], np.repeat(high, 2)[:-1]
        axes.fill_between(*corners, rasterized=len(time) > 5000, **shading)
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
    origin: Column | None = None,
    count: Column | None = None,
    times: Sequence[float] | None = None,
    until: float | None = None,
    label: str | None = None,
    x_label: str | None = None,
    title: str | None = None,
    output: Output = None,
) -> Figure:
    """The table of `kaplan_meier`, `nelson_aalen` or `cumulative_incidence`, with the numbers at risk at `times`.

    The table does not say when people entered. So with late entry, give the `cohort`, `entry`, `origin` and
    `count` again.
    `until` ends the time axis. The numbers at risk need all of the table's rows, so use it in place of a filter.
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
    entries = {} if entry is None else _entries(cohort, entry, origin, count, strata)
    start, end = min([rows._epi_time.min() for rows in entries.values()] or [0, frame.time.min()]), frame.time.max()
    if entries and (absent := [name for name in exits if name not in entries]):
        raise SqlepiError(f"cohort must hold the records that the curves were made from, but it has no {absent[0]}.")
    notes, first = [], {_SURVIVAL: 1.0, _UNKNOWN: np.nan}.get(measure, 0.0)
    if not entries and any(rows.at_risk.iloc[0] != rows.leaving.sum() for rows in exits.values()):
        exits, start = {}, frame.time.min()
        notes.append("Numbers at risk need the whole table and, with late entry, the cohort's entry times.")
    if until is not None:
        if not start < (end := year(until)) < np.inf:
            raise SqlepiError(f"until must be after the start of the curves, {start:g}, not {until}.")
        lines = {name: _cut(rows, end, first) for name, rows in lines.items()}
    if band := len(lines) <= _MOST_BANDS:
        notes.insert(0, f"Shading shows the pointwise {frames.interval_name(frame)}.")
    if times is None:
        ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(start, end))
        ticks = ticks[(ticks >= start - 1e-9) & (ticks <= end + 1e-9)]
    else:
        ticks = np.array([year(time) for time in np.atleast_1d(times)])
    headings = dict(zip(groups, frames.panel_titles(strata, groups), strict=True))
    counts = {name: _at_risk(rows, entries.get(name), ticks, start) for name, rows in exits.items() if len(ticks)}
    table_height = 0.19 * (len(counts) + 1)
    with canvas(6 + bool(keys), 3.8 + table_height, title, output) as figure:
        grid = figure.add_gridspec(1 + bool(counts), 1, height_ratios=[3, table_height][: 1 + bool(counts)])
        axes = figure.add_subplot(grid[0], xlabel=plain(x_label or "Time"), ylabel=plain(label or measure))
        handles = [_draw_curve(axes, rows, start, first, n, band=band) for n, rows in enumerate(lines.values())]
        last = max([end, *ticks])
        axes.set(xticks=ticks, xlim=(min([start, *ticks]), last + (0.02 * (last - start) or 1)))
        axes.set_ylim(None if (frame.estimate < 0).any() else 0, 1.02 if measure == _SURVIVAL else None)
        if counts:
            _draw_risk_table(figure.add_subplot(grid[1], sharex=axes), counts, headings, ticks)
        if keys:
            legend(figure, handles, list(lines), ", ".join(keys))
        marked = any(line.get_marker() == "|" and len(np.asarray(line.get_xdata())) for line in axes.lines)
        footnote(figure, notes + ["Ticks mark censoring."] * marked)
    return figure
