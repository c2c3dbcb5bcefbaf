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

from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.fetching import fetch
from sqlepi.follow_up.person_time import person_time
from sqlepi.follow_up.split import split
from sqlepi.follow_up.times import year
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names
from sqlepi.models.source import Source
from sqlepi.plots import frames
from sqlepi.plots.canvas import COLOURS, Output
from sqlepi.plots.cells import axis_label
from sqlepi.plots.heat_map import plot_heat_map
from sqlepi.plots.sheet import GivenAxes, Target, drawing, grid_size

_COLUMNS = ("birth", "entry", "exit", "event", "origin")
_MOST_LIFE_LINES = 1000
_MOST_GRID_LINES = 40


def _draw_life_lines(lives: pd.DataFrame, keys: list[str], breaks: dict[str, list[float]], target: Target) -> Figure:
    groups = frames.groups(lives, keys, sort=True)
    width, height = grid_size(len(groups))
    with drawing(width, height + 0.8, target) as sheet:
        x_label = axis_label("period", lives.piece_exit)
        made = sheet.panels(frames.panel_titles(keys, groups), x_label, axis_label("age"))
        sparse = max(map(len, groups.values())) <= 100
        line: dict[str, Any] = {"color": COLOURS[0], "linewidth": 1 if sparse else 0.4, "alpha": 1 if sparse else 0.6}
        dot: dict[str, Any] = {"color": COLOURS[1], "marker": "o", "markersize": 4 if sparse else 2.2, "linestyle": ""}
        for axes, rows in zip(made, groups.values(), strict=True):
            years = rows[["piece_entry", "piece_exit"]].to_numpy(float)
            ages, ended = years - rows[["sqlepi_born"]].to_numpy(float), rows.events.to_numpy() > 0
            axes.add_collection(LineCollection(list(np.stack([years, ages], axis=2)), **line))
            axes.plot(years[ended, 1], ages[ended, 1], **dot)
            axes.autoscale_view()
        for axes in made:
            # Life lines rise at 45 degrees, unless that would leave a sliver.
            if 0.55 < np.ptp(axes.get_xlim()) / np.ptp(axes.get_ylim()) < 2.5:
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
        sheet.key([handles[name] for name in shown], shown)
    return sheet.figure


def _life_lines(table: Any, keys: list[str], study: dict[str, Any]) -> pd.DataFrame:
    """Each record's follow-up in one piece, beside its birth."""
    values = {name: column(table, study[name], name) for name in _COLUMNS if study.get(name) is not None}
    # The user's columns keep their names, which the messages about bad records show.
    names = {name: study[name] if isinstance(study[name], str) else f"({name})" for name in values}
    columns = {key: table[key] for key in keys} | {names[name]: value for name, value in values.items()}
    rows = table.select(**columns, sqlepi_born=values["birth"])
    pieces = split(rows, **study | names)
    years = {name: year(pieces[name]) for name in ("sqlepi_born", "piece_entry", "piece_exit")}
    return frames.as_frame(pieces.mutate(**years), "a Lexis diagram")


def is_small(table: Any) -> bool:
    return bool(fetch(table.limit(_MOST_LIFE_LINES + 1).select(n=1)).num_rows <= _MOST_LIFE_LINES)


@documented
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
    fetch_records: bool = False,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
    **study: Any,
) -> Figure:
    table = as_table(cohort)
    keys = key_names(table, by, "by")
    study |= {"birth": birth, "entry": entry, "exit": exit, "event": event}
    breaks: dict[str, Any] = {
        "age_breaks": range(0, 155, 5) if age_breaks is None else age_breaks,
        "period_breaks": range(1500, 2205, 5) if period_breaks is None else period_breaks,
    }
    years: dict[str, Any] = {name: list(map(year, listed)) for name, listed in breaks.items()}
    if Source.open(table, fetch_records=fetch_records).sealed or not is_small(table):
        cells = person_time(table, **study, **breaks, by=keys)
        return plot_heat_map(cells, by=keys, **years, title=title, output=output, ax=ax)
    lives = _life_lines(table, keys, study)
    keys = [f"source_{key.lower()}" if f"source_{key.lower()}" in lives.columns else key for key in keys]
    return _draw_life_lines(lives, keys, years, Target(title, output, ax))
