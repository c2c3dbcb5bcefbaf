"""Rates, or observed over expected, on the Lexis diagram."""

from __future__ import annotations

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import Names, TableLike
from sqlepi.plots.canvas import Output, canvas, footnote, grid_size, log_ticks, panels, plain
from sqlepi.plots.cells import AXIS_LABELS, sum_cells
from sqlepi.plots.frames import log_label, wrapped

_NO_EVENTS = "#c8c8c8"
_MANY_CELLS = 200


@documented
def plot_heat_map(
    cells: TableLike,
    *,
    by: Names = None,
    ratio: bool | None = None,
    per: float | None = None,
    suppress: int | None = None,
    age_breaks: Sequence[float] = (),
    period_breaks: Sequence[float] = (),
    label: str | None = None,
    title: str | None = None,
    output: Output = None,
) -> Figure:
    summed = sum_cells(cells, "a heat map", by, per, suppress, ratio=ratio)
    if len(summed.scales) < 2:
        raise SqlepiError(f"a heat map needs bands of both age and period, and the cells have only {summed.scales[0]}.")
    ages, periods = summed.edges("age", age_breaks), summed.edges("period", period_breaks)
    values = summed.column("value")
    positive = values[values > 0] if (values > 0).any() else np.ones(1)
    low, high = positive.min(), positive.max()
    ends = "neither"
    if summed.is_ratio:
        sizes = np.maximum(positive, 1 / positive)
        # Among many cells, one event where almost none is expected would turn all the others white.
        high = max(np.quantile(sizes, 0.95) if len(sizes) > _MANY_CELLS else sizes.max(), 1.1)
        low, ends = 1 / high, "both" if high < sizes.max() else ends
    elif low == high:
        low, high = low / 2, high * 2
    colours = mpl.colormaps["RdBu_r" if summed.is_ratio else "viridis"]
    with canvas(*grid_size(len(summed.panels)), title, output) as figure:
        made = panels(figure, summed.titles, AXIS_LABELS["period"], AXIS_LABELS["age"])
        for axes, rows in zip(made, summed.panels.values(), strict=True):
            grid = np.full((len(ages) - 1, len(periods) - 1), np.nan)
            grid[np.searchsorted(ages, rows.age), np.searchsorted(periods, rows.period)] = rows.value
            dense = grid.size > 5000
            # A border tells a ratio near 1, which is nearly white, from an empty cell.
            borders = np.where(np.isnan(grid).reshape(-1, 1), 0, (0.6, 0.6, 0.6, 1)) if grid.size <= 1000 else "none"
            none = np.where(grid == 0, 0, np.nan)
            axes.pcolormesh(periods, ages, none, cmap=ListedColormap([_NO_EVENTS]), rasterized=dense)
            shown, scale = np.where(grid > 0, grid, np.nan), LogNorm(low, high)
            mesh = axes.pcolormesh(
                periods, ages, shown, cmap=colours, norm=scale, edgecolors=borders, linewidth=0.3, rasterized=dense
            )
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        bar = figure.colorbar(
            mesh, ax=made, label=wrapped(log_label(plain(label or summed.name))), aspect=30, extend=ends
        )
        log_ticks(bar.ax.yaxis, low, high)
        footnote(figure, ["Grey cells have follow-up but no events."] * bool((values == 0).any()) + summed.notes)
    return figure
