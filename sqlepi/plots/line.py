"""Estimates joined by lines, with their intervals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import Names, TableLike
from sqlepi.plots import frames
from sqlepi.plots.canvas import GREY, Output, line_style, plain
from sqlepi.plots.cells import axis_label
from sqlepi.plots.sheet import GivenAxes, Target, drawing

_LIMITS = ("estimate", "conf_low", "conf_high")
_FEW_POINTS = 12


def draw_line(axes: Axes, rows: pd.DataFrame, place: int, *, band: bool = True, x: str = "time") -> Any:
    """A line through a table's estimates, shaded between its limits."""
    rows, style = rows.sort_values(x, kind="stable"), line_style(place)
    (line,) = axes.plot(rows[x], rows.estimate, marker="o" * (len(rows) <= _FEW_POINTS), ms=3, zorder=3, **style)
    # A point between two gaps has no line or shading.
    if len(alone := rows[rows.estimate.notna() & rows.estimate.shift(1).isna() & rows.estimate.shift(-1).isna()]):
        axes.plot(alone[x], alone.estimate, "o", ms=3, color=style["color"], zorder=3)
        if band:
            axes.vlines(alone[x], alone.conf_low, alone.conf_high, color=style["color"], alpha=0.3, linewidth=3)
    if band:
        axes.fill_between(rows[x], rows.conf_low, rows.conf_high, color=style["color"], alpha=0.15, linewidth=0)
    return line


def note_on_gaps(frame: pd.DataFrame) -> list[str]:
    return ["Estimates that are undefined or suppressed are not drawn."] * bool(frame.estimate.isna().any())


def draw_lines(axes: Axes, lines: Mapping[str, pd.DataFrame], x: str) -> list[Any]:
    return [draw_line(axes, rows, place, x=x) for place, rows in enumerate(lines.values())]


@documented
def plot_line(
    t: TableLike,
    *,
    x: str | None = None,
    by: Names = None,
    label: str | None = None,
    x_label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    frame = frames.as_frame(t, "a line plot", *_LIMITS)
    x = x or next((name for name in ("age", "period", "year", "time", "since") if name in frame.columns), None)
    if x is None:
        raise SqlepiError(f"name the column for the x axis with x. The columns are: {', '.join(frame.columns)}.")
    [x] = frames.named(frame, x, "x")
    frame[x] = frames.numbers(frame, x)
    keys = [key for key in frames.label_columns(frame, by) if key != x and (by or key not in ("width", "max_age"))]
    lines = frames.groups(frame, keys)
    if any(rows[x].duplicated().any() for rows in lines.values()):
        raise SqlepiError(f"a line has several rows for one {x}. Name the columns that tell the lines apart in by.")
    measure = frames.measures(frame)[0]
    with drawing(5.6 + bool(keys), 4, Target(title, output, ax)) as sheet:
        axes = sheet.single(plain(x_label or axis_label(x, frame[x])), plain(label or measure.label))
        handles = draw_lines(axes, lines, x)
        if measure.null is not None:
            axes.axhline(measure.null, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        elif not (frame.conf_low < 0).any():
            axes.set_ylim(bottom=0)
        if keys:
            sheet.legend(handles, list(lines), ", ".join(keys))
        sheet.footnote([f"Shading shows the pointwise {frames.interval_name(frame)}.", *note_on_gaps(frame)])
    return sheet.figure
