"""The Lexis diagram of a cohort."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

import sqlepi
from sqlepi.errors import SqlepiError
from sqlepi.plots import frames
from sqlepi.plots.canvas import COLOURS, Output, canvas, grid_size, panels
from sqlepi.plots.cells import AXIS_LABELS
from sqlepi.plots.heat_map import plot_heat_map
from sqlepi.tables import Column, Names, TableLike, as_table, column, key_names

MOST_LIFE_LINES = 1000
_MOST_GRID_LINES = 40


def _draw_life_lines(
    lives: pd.DataFrame, keys: list[str], breaks: dict[str, list[float]], title: str | None, output: Output
) -> Figure:
    groups = frames.groups(lives, keys, sort=True)
    width, height = grid_size(len(groups))
    with canvas(width, height + 0.8, title, output) as figure:
        made = panels(figure, frames.panel_titles(keys, list(groups)), AXIS_LABELS["period"], AXIS_LABELS["age"])
        sparse = max(map(len, groups.values())) <= 100
        line: dict[str, Any] = {"color": COLOURS[0], "linewidth": 1 if sparse else 0.4, "alpha": 1 if sparse else 0.6}
        dot: dict[str, Any] = {"color": COLOURS[1], "marker": "o", "markersize": 4 if sparse else 2.2, "linestyle": ""}
        for axes, rows in zip(made, groups.values(), strict=True):
            years = rows[["piece_entry", "piece_exit"]].to_numpy(float)
            ages, ended = years - rows[["_epi_born"]].to_numpy(float), rows.events.to_numpy() > 0
            axes.add_collection(LineCollection(list(np.stack([years, ages], axis=2)), **line))
            axes.plot(years[ended, 1], ages[ended, 1], **dot)
            axes.autoscale_view()
        for axes in made:
            # Life lines rise at 45 degrees, unless that would leave a sliver.
            if 0.4 < np.ptp(axes.get_xlim()) / np.ptp(axes.get_ylim()) < 2.5:
                axes.set_aspect("equal")
            for axis, bounds in ((axes.xaxis, breaks["period_breaks"]), (axes.yaxis, breaks["age_breaks"])):
                low, high = axis.get_view_interval()
                inside = [bound for bound in bounds if low <= bound <= high]
                axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
                axis.remove_overlapping_locs = False
                axis.set_ticks(inside if len(inside) <= _MOST_GRID_LINES else [], minor=True)
            axes.set_axisbelow(True)
            axes.tick_params(which="minor", length=0)
            axes.grid(which="minor", color="#dddddd", linewidth=0.5)
        handles = {"Follow-up": Line2D([], [], color=COLOURS[0]), "Event": Line2D([], [], **dot | {"markersize": 4})}
        shown = list(handles)[: 1 + bool(lives.events.any())]
        figure.legend([handles[name] for name in shown], shown, loc="outside lower center", ncols=2)
    return figure


def _years(breaks: Sequence[Any] | None, default: range) -> list[float]:
    return [sqlepi.year(value) for value in (default if breaks is None else breaks)]


def plot_lexis(
    cohort: TableLike,
    *,
    birth: Column,
    entry: Column,
    exit: Column,
    event: Column = False,
    age_breaks: Sequence[Any] | None = None,
    period_breaks: Sequence[Any] | None = None,
    by: Names = None,
    invalid: str = "error",
    title: str | None = None,
    output: Output = None,
) -> Figure:
    """A life line for each of up to 1,000 records, with a dot at each event; for more, a heat map of the rates.

    The arguments are those of `person_time`. The bands are 5 years wide unless breaks are given.
    """
    table = as_table(cohort)
    keys = key_names(table, by, "by")
    times: dict[str, Any] = {"birth": birth, "entry": entry, "exit": exit, "event": event, "invalid": invalid}
    breaks: dict[str, Any] = {
        "age_breaks": _years(age_breaks, range(0, 155, 5)),
        "period_breaks": _years(period_breaks, range(1500, 2205, 5)),
    }
    if table.limit(MOST_LIFE_LINES + 1).count().to_pyarrow().as_py() > MOST_LIFE_LINES:
        cells = sqlepi.person_time(table, **times, **breaks, by=keys)
        return plot_heat_map(cells, by=keys, **breaks, title=title, output=output)
    values = {name: column(table, times[name], name) for name in ("birth", "entry", "exit", "event")}
    # The user's columns keep their names, which the messages about bad records show.
    names = {name: times[name] if isinstance(times[name], str) else f"({name})" for name in values}
    rows = table.select(**{key: table[key] for key in keys} | {names[name]: value for name, value in values.items()})
    pieces = sqlepi.split(rows.mutate(sqlepi_born=rows[names["birth"]]), **times | names)
    lives = pieces.mutate(_epi_born=sqlepi.year(pieces.sqlepi_born)).to_pyarrow().to_pandas()
    if lives.empty:
        raise SqlepiError("the cohort has no records to draw.")
    keys = [f"source_{key.lower()}" if f"source_{key.lower()}" in lives.columns else key for key in keys]
    return _draw_life_lines(lives, keys, breaks, title, output)
