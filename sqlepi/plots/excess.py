"""Observed against expected deaths, and the cumulative excess."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import TableLike
from sqlepi.plots import frames
from sqlepi.plots.canvas import COLOURS, GREY, Output, plain, tick_text
from sqlepi.plots.sheet import GivenAxes, Target, drawing

_CUMULATIVE = ["cumulative_excess", "cumulative_conf_low", "cumulative_conf_high"]


def _band(axes: Axes, x: Any, low: Any, high: Any, colour: str) -> Any:
    if len(x) == 1:
        x, low, high = x + np.array([-0.1, 0.1]), np.repeat(low, 2), np.repeat(high, 2)
    return axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)


def _draw_group(counts: Axes, total: Axes, x: Any, rows: pd.DataFrame, noun: str) -> list[Any]:
    size = 3.5 if len(rows) <= 60 else 0
    band = _band(counts, x, rows.observed - rows.conf_high, rows.observed - rows.conf_low, COLOURS[0])
    (expected,) = counts.plot(x, rows.expected, "--", color=COLOURS[0], marker="_" if len(rows) == 1 else "")
    (observed,) = counts.plot(x, rows.observed, color="black", marker="o", markersize=size, linewidth=1)
    cumulative_band = _band(total, x, rows.cumulative_conf_low, rows.cumulative_conf_high, COLOURS[1])
    (cumulative,) = total.plot(x, rows.cumulative_excess, color=COLOURS[1], marker="s", markersize=size)
    total.axhline(0, color=GREY, linewidth=0.8)
    counts.set_ylabel(noun)
    total.set_ylabel("Cumulative excess")
    return [observed, (band, expected), (cumulative_band, cumulative)]


@documented
def plot_excess(
    t: TableLike,
    *,
    label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    frame = frames.as_frame(t, "a plot of the excess", "observed", "expected", "conf_low", "conf_high", *_CUMULATIVE)
    if not (labels := frames.label_columns(frame)):
        raise SqlepiError("a plot of the excess needs a column of periods before observed. Give excess one as by.")
    *keys, time = labels
    periods, groups = pd.Index(frame[time].drop_duplicates().sort_values()), frames.groups(frame, keys)
    alone = len(groups) == 1
    size = (6.2, 5.2) if alone else (7.4, 0.9 + 1.9 * len(groups))
    with drawing(*size, Target(title, output, ax)) as sheet:
        made = sheet.grid(2 * len(groups), 1 if alone else 2, share_x=True)
        pairs = list(zip(made[::2], made[1::2], strict=True))
        for pair, rows, heading in zip(pairs, groups.values(), frames.panel_titles(keys, groups), strict=True):
            handles = _draw_group(pair[0], pair[1], periods.get_indexer(rows[time]), rows, plain(label or "Deaths"))
            pair[0].set_title(plain(heading))
        ticks = range(0, len(periods), math.ceil(len(periods) / (6 if alone else 3)))
        for axes in made:
            axes.set_xticks(ticks, [plain(frames.value_text(periods[place])) for place in ticks])
            axes.yaxis.set_major_formatter(tick_text)
        for axes in pairs[-1][int(alone) :]:
            axes.set_xlabel("Period" if time == "period" else plain(time))
        predicts = "method" in frame.columns and (frame.method == "prediction").all()
        limits = frames.interval_name(frame).replace("CI", "prediction interval" if predicts else "CI")
        names = ["Observed", f"Expected\n({limits})", f"Cumulative excess\n({limits})"]
        sheet.key(handles, names)
        sheet.figure.align_ylabels(made)
    return sheet.figure
