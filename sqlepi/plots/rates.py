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
from sqlepi.plots.canvas import COLOURS, Output, log_axis, plain
from sqlepi.plots.cells import LIMITS, sum_cells
from sqlepi.plots.frames import log_label, wrapped
from sqlepi.plots.sheet import GivenAxes, Target, drawing, grid_size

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
    x_label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    summed = sum_cells(cells, "a plot of rates", by, per, suppress, ratio=False, x=x)
    axis = x or summed.scales[0]
    require_choice("x", axis, [*summed.scales, *["cohort"] * (summed.scales == ["age", "period"])])
    values = summed.column("value")
    if not (values > 0).any():
        raise SqlepiError("no cell has events to show, so there is no rate to draw.")
    breaks = {"age": age_breaks, "period": period_breaks}
    edges = {scale: summed.edges(scale, breaks.get(scale, ())) for scale in summed.scales}
    middles = {scale: (bounds[:-1] + bounds[1:]) / 2 for scale, bounds in edges.items()}
    along = "period" if axis == "cohort" else axis
    across = next((scale for scale in summed.scales if scale != along), None)
    bands = edges[across] if across else np.arange(2.0)
    # The palest end of the scale is left off: it is hard to see on white.
    shades = ScalarMappable(
        Normalize(bands[0], bands[-2]), ListedColormap(mpl.colormaps["viridis"](np.linspace(0, 0.88, 256)))
    )
    few = len(bands) - 1 <= _MOST_IN_LEGEND
    has_limits = all(set(LIMITS) <= set(rows.columns) for rows in summed.panels.values())
    # A lower limit near 0 would flatten the lines.
    limits = [summed.column(name).clip(np.nanmin(values[values > 0]) / 5) for name in LIMITS * has_limits]
    width, height = grid_size(len(summed.panels))
    with drawing(width + 0.6 * (width < 7), height, Target(title, output, ax)) as sheet:
        made = sheet.panels(
            summed.titles, plain(x_label or summed.axis_label(axis)), wrapped(log_label(plain(label or summed.name)))
        )
        lines: dict[int, Any] = {}
        for axes, rows in zip(made, summed.panels.values(), strict=True):
            for start, own in rows.groupby(across) if across else [(0.0, rows)]:
                place = int(np.searchsorted(bands, start))
                drawn = own[own.value > 0].set_index(along).reindex(edges[along][:-1])
                rates = drawn.value.to_numpy()
                positions = middles[along] - (middles["age"][place] if axis == "cohort" else 0)
                colour: Any = shades.to_rgba(bands)[place] if across else COLOURS[0]
                marker, size = (_MARKERS[place % len(_MARKERS)], 3.5) if few and len(rates) <= 30 else ("o", 1.5)
                (lines[place],) = axes.plot(positions, rates, color=colour, marker=marker, markersize=size, lw=1.1)
                if has_limits:
                    axes.fill_between(positions, drawn.conf_low, drawn.conf_high, color=colour, alpha=0.18, lw=0)
            log_axis(axes, "y", np.concatenate([values, *limits]))
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        if across and few:
            places = sorted(lines, reverse=across == "age")
            names = [_band_name(bands[place], bands[place + 1], place == len(bands) - 2) for place in places]
            sheet.legend([lines[place] for place in places], names, across.capitalize())
        elif across:
            sheet.colour_bar(shades, made, label=summed.axis_label(across))
        zeros = (values == 0).sum()
        notes = [f"Shading shows the pointwise {summed.interval}."] * has_limits
        sheet.footnote(notes + [f"Not shown: {count_of(zeros, 'cell')} with no events."] * bool(zeros) + summed.notes)
    return sheet.figure
