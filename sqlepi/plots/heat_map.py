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
from sqlepi.plots.canvas import Output, log_ticks, plain
from sqlepi.plots.cells import sum_cells
from sqlepi.plots.frames import log_label, wrapped
from sqlepi.plots.sheet import GivenAxes, Target, drawing, grid_size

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
    x_label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    summed = sum_cells(cells, "a heat map", by, per, suppress, ratio=ratio, wanted=2)
    if len(summed.scales) < 2:
        raise SqlepiError(f"a heat map needs bands of both age and period, and the cells have only {summed.scales[0]}.")
    (up, along), breaks = summed.scales, {"age": age_breaks, "period": period_breaks}
    heights, widths = (summed.edges(scale, breaks.get(scale, ())) for scale in summed.scales)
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
    with drawing(*grid_size(len(summed.panels)), Target(title, output, ax)) as sheet:
        made = sheet.panels(summed.titles, plain(x_label or summed.axis_label(along)), summed.axis_label(up))
        for axes, rows in zip(made, summed.panels.values(), strict=True):
            grid = np.full((len(heights) - 1, len(widths) - 1), np.nan)
            grid[np.searchsorted(heights, rows[up]), np.searchsorted(widths, rows[along])] = rows.value
            dense = grid.size > 5000
            # A border tells a ratio near 1, which is nearly white, from an empty cell.
            borders = np.where(np.isnan(grid).reshape(-1, 1), 0, (0.6, 0.6, 0.6, 1)) if grid.size <= 1000 else "none"
            none = np.where(grid == 0, 0, np.nan)
            axes.pcolormesh(widths, heights, none, cmap=ListedColormap([_NO_EVENTS]), rasterized=dense)
            shown, scale = np.where(grid > 0, grid, np.nan), LogNorm(low, high)
            mesh = axes.pcolormesh(
                widths, heights, shown, cmap=colours, norm=scale, edgecolors=borders, linewidth=0.3, rasterized=dense
            )
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        bar = sheet.colour_bar(mesh, made, label=wrapped(log_label(plain(label or summed.name))), extend=ends)
        log_ticks(bar.ax.yaxis, low, high)
        sheet.footnote(["Grey cells have follow-up but no events."] * bool((values == 0).any()) + summed.notes)
    return sheet.figure
