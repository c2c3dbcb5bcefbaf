"""Rates by age and period."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sqlepi.catalogue.choices import RatesAxis
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, count_of, require_choice
from sqlepi.inputs.tables import Names, TableLike
from sqlepi.plots.canvas import COLOURS, Output, canvas, footnote, grid_size, legend, log_axis, panels, plain
from sqlepi.plots.cells import AXIS_LABELS, sum_cells
from sqlepi.plots.frames import log_label, wrapped

_MOST_IN_LEGEND = 12
_MARKERS = "os^Dv"


def _band_name(start: float, end: float, is_last: bool) -> str:
    if is_last:
        return f"from {start:g}"
    if start % 1 or end % 1:
        return f"{start:g} to {end:g}"
    return f"{start:g}" if end == start + 1 else f"{start:g}\N{EN DASH}{end - 1:g}"


@documented
def plot_rates(
    cells: TableLike,
    *,
    x: RatesAxis | None = None,
    by: Names = None,
    per: float | None = None,
    suppress: int | None = None,
    age_breaks: Sequence[float] = (),
    period_breaks: Sequence[float] = (),
    label: str | None = None,
    title: str | None = None,
    output: Output = None,
) -> Figure:
    summed = sum_cells(cells, "a plot of rates", by, per, suppress, ratio=False)
    axis = x or summed.scales[0]
    require_choice("x", axis, [*summed.scales, *["cohort"] * (len(summed.scales) == 2)])
    values = summed.column("value")
    if not (values > 0).any():
        raise SqlepiError("no cell has events to show, so there is no rate to draw.")
    breaks = {"age": age_breaks, "period": period_breaks}
    edges = {scale: summed.edges(scale, breaks[scale]) for scale in summed.scales}
    middles = {scale: (bounds[:-1] + bounds[1:]) / 2 for scale, bounds in edges.items()}
    along = "period" if axis == "cohort" else axis
    across = next((scale for scale in summed.scales if scale != along), None)
    bands = edges[across] if across else np.arange(2.0)
    # The palest end of the scale is left off: it is hard to see on white.
    shades = ScalarMappable(
        Normalize(bands[0], bands[-2]), ListedColormap(mpl.colormaps["viridis"](np.linspace(0, 0.88, 256)))
    )
    few = len(bands) - 1 <= _MOST_IN_LEGEND
    width, height = grid_size(len(summed.panels))
    with canvas(width + 0.6 * (width < 7), height, title, output) as figure:
        made = panels(figure, summed.titles, AXIS_LABELS[axis], wrapped(log_label(plain(label or summed.name))))
        lines: dict[int, Any] = {}
        for axes, rows in zip(made, summed.panels.values(), strict=True):
            for start, own in rows.groupby(across) if across else [(0.0, rows)]:
                place, rates = int(np.searchsorted(bands, start)), np.full(len(middles[along]), np.nan)
                rates[np.searchsorted(edges[along], own[along])] = own.value.where(own.value > 0)
                positions = middles[along] - (middles["age"][place] if axis == "cohort" else 0)
                colour: Any = shades.to_rgba(bands)[place] if across else COLOURS[0]
                marker, size = (_MARKERS[place % len(_MARKERS)], 3.5) if few and len(rates) <= 30 else ("o", 1.5)
                (lines[place],) = axes.plot(positions, rates, color=colour, marker=marker, markersize=size, lw=1.1)
            log_axis(axes, "y", values)
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        if across and few:
            places = sorted(lines, reverse=across == "age")
            names = [_band_name(bands[place], bands[place + 1], place == len(bands) - 2) for place in places]
            legend(figure, [lines[place] for place in places], names, across.capitalize())
        elif across:
            figure.colorbar(shades, ax=made, label=AXIS_LABELS[across], aspect=30)
        zeros = (values == 0).sum()
        footnote(figure, [f"Not shown: {count_of(zeros, 'cell')} with no events."] * bool(zeros) + summed.notes)
    return figure
