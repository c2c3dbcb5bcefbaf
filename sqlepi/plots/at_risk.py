"""The numbers at risk under survival curves."""

from __future__ import annotations

from functools import partial
from typing import Any

import ibis
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sqlepi.errors import SqlepiError
from sqlepi.follow_up.times import year
from sqlepi.inputs.tables import Column, TableLike, as_table, column
from sqlepi.plots import frames
from sqlepi.plots.canvas import plain, text_width
from sqlepi.plots.sheet import AXIS_DEPTH

ROW_DEPTH = 13  # Points.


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
    return frames.groups(frames.as_frame(sums, "the numbers at risk"), keys, most=frames.MANY)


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


class AtRisk:
    """Who enters and leaves each group of `strata`, and the time at which the curves start."""

    def __init__(
        self, frame: pd.DataFrame, strata: list[str], cohort: TableLike, entry: Any, origin: Any, count: Any
    ) -> None:
        groups = frames.groups(frame, strata, most=frames.MANY)
        is_counted = {"at_risk", "events", "censored"} <= set(frame.columns)
        self._exits = {name: _exits(rows) for name, rows in groups.items()} if is_counted else {}
        self._entries = {} if entry is None else _entries(cohort, entry, origin, count, strata)
        self.start = min([rows._epi_time.min() for rows in self._entries.values()] or [0, frame.time.min()])
        self.notes: list[str] = []
        if self._entries and (absent := [name for name in self._exits if name not in self._entries]):
            raise SqlepiError(
                f"cohort must hold the records that the curves were made from, but it has no {absent[0]}."
            )
        if not self._entries and any(rows.at_risk.iloc[0] != rows.leaving.sum() for rows in self._exits.values()):
            self._exits, self.start = {}, frame.time.min()
            self.notes.append("Numbers at risk need the whole table and, with late entry, the cohort's entry times.")

    def counts(self, ticks: Any) -> dict[str, Any]:
        exits = self._exits if len(ticks) else {}
        return {name: _at_risk(rows, self._entries.get(name), ticks, self.start) for name, rows in exits.items()}


def at_set_times(frame: pd.DataFrame, strata: list[str], ticks: Any) -> dict[str, Any]:
    """The table's own numbers, and NaN at a tick that has no row. An actuarial table counts at an interval's start."""
    groups = frames.groups(frame, strata, most=frames.MANY) if "at_risk" in frame.columns else {}
    counts = {
        name: rows.groupby(rows.get("since", rows.time).round(9)).at_risk.max().astype(float).reindex(ticks.round(9))
        for name, rows in groups.items()
    }
    return counts if any(each.notna().any() for each in counts.values()) else {}


def draw_risk_table(axes: Axes, rows: list[tuple[str, Any]], ticks: Any) -> float:
    """Under the axes, from each heading and its numbers. Returns the points that now lie there."""
    texts = [["" if np.isnan(number) else f"{number:,.0f}" for number in numbers] for _, numbers in rows]
    margin = -14 - max(text_width(own[0] or "0") for own in texts) / 2
    size = 8 if max(len(text) for own in texts for text in own) < 7 else 6.5
    depths = AXIS_DEPTH + ROW_DEPTH * (np.arange(len(rows) + 1) + 0.7)
    write = partial(axes.annotate, textcoords="offset points", va="center", annotation_clip=False)
    write("Number at risk", (0, 0), (0, -depths[0]), "axes fraction", weight="bold")
    for (name, _), own, depth in zip(rows, texts, depths[1:], strict=True):
        heading = plain(name if len(name) <= 40 else name[:18] + "..." + name[-19:])
        write(heading, (0, 0), (margin, -depth), "axes fraction", ha="right")
        for tick, text in zip(ticks, own, strict=True):
            write(text, (tick, 0), (0, -depth), axes.get_xaxis_transform(), ha="center", size=size)
    return float(depths[-1] + ROW_DEPTH / 2)
