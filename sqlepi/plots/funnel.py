"""Funnel plots of SIRs."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from scipy.stats import poisson

from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import SIR
from sqlepi.errors import SqlepiError, count_of
from sqlepi.inputs.tables import Names, TableLike
from sqlepi.output.rounding import percent
from sqlepi.plots import frames
from sqlepi.plots.canvas import COLOURS, GREY, Output, log_axis, plain, text_width, tick_text
from sqlepi.plots.sheet import GivenAxes, Target, drawing

_LEVELS = {0.95: "--", 0.998: ":"}
_MOST_NAMED = 12


def control_limit(expected: Any, probability: float) -> Any:
    """A Poisson quantile over its mean, interpolated between whole counts so that the funnel is smooth."""
    count = poisson.ppf(probability, expected)
    overshoot = (poisson.cdf(count, expected) - probability) / poisson.pmf(count, expected)
    return np.maximum(count - overshoot, 0) / expected


def _name_point(axes: Axes, point: tuple[float, float], text: str, taken: list[Any]) -> None:
    """In the first free corner beside the point, if there is one. Boxes are in shares of the axes."""
    spot, room = (axes.transScale + axes.transLimits).transform(point), np.array([text_width(text) / 400, 0.035])
    for across, up in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
        box = Bbox([spot, spot + room * (across, up)])
        if box.xmin > 0 and box.xmax < 1 and box.ymin >= 0 and not box.count_overlaps(taken):
            corner: dict[str, Any] = {"ha": "left" if across > 0 else "right", "va": "bottom" if up > 0 else "top"}
            axes.annotate(text, point, (3 * across, 2 * up), textcoords="offset points", fontsize=7.5, **corner)
            taken.append(box)
            return


@documented
def plot_funnel(
    t: TableLike,
    *,
    by: Names = None,
    label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    frame = frames.as_frame(t, "a funnel plot", "observed", "expected")
    usable = (frame.expected > 0) & np.isfinite(frame.observed + frame.expected)
    if not usable.any():
        raise SqlepiError("a funnel plot needs rows with an observed count and an expected count above 0.")
    notes = [f"Not shown: {count_of((~usable).sum(), 'row')} suppressed or with nothing expected."] * (not usable.all())
    frame, keys = frame[usable], frames.row_labels(frame, by)
    observed, expected = frame.observed.to_numpy(), frame.expected.to_numpy()
    ratio, right = observed / expected, 1.1 * expected.max()
    outside = ((observed > 0) & (ratio > control_limit(expected, 0.999))) | (ratio < control_limit(expected, 0.001))
    grid = np.geomspace(0.8 * expected.min(), right, 400)
    with drawing(6.6, 4.2, Target(title, output, ax)) as sheet:
        axes = sheet.single("Expected events", frames.log_label(plain(label or SIR.name)))
        widest = control_limit(np.median(expected), 0.999) if np.median(expected) > 0.5 else 4
        floor, _ = log_axis(axes, "y", [*ratio, widest, 1 / widest])
        keyed: dict[str, Any] = {}
        for level, dashes in _LEVELS.items():
            for side in (-1, 1):
                limit = control_limit(grid, (1 + side * level) / 2)
                (line,) = axes.plot(grid, np.where(limit > 0, limit, np.nan), dashes, color=GREY, linewidth=1)
                keyed[f"{percent(level)} limits"] = line
        axes.axhline(1, color="black", linewidth=0.8)
        height = np.maximum(ratio, floor)
        kinds = {
            "Within limits": (~outside & (observed > 0), "o", COLOURS[0]),
            "Outside 99.8%": (outside & (observed > 0), "D", COLOURS[1]),
            "No events": (~outside & (observed == 0), "v", COLOURS[0]),
            "No events, outside 99.8%": (outside & (observed == 0), "v", COLOURS[1]),
        }
        for name, (chosen, marker, colour) in kinds.items():
            if chosen.any():
                style: dict[str, Any] = {"color": colour, "markersize": 4, "clip_on": False, "label": name}
                (keyed[name],) = axes.plot(expected[chosen], height[chosen], marker, **style)
        axes.set_xlim(0, right)
        furthest = np.argsort(-abs(observed - expected) / np.sqrt(expected))
        taken: list[Any] = []
        for row in furthest[outside[furthest]][: _MOST_NAMED * bool(keys)]:
            name = ", ".join(frames.value_text(frame[key].iloc[row]) for key in keys)
            _name_point(axes, (expected[row], height[row]), plain(name), taken)
        axes.xaxis.set_major_formatter(tick_text)
        sheet.legend(list(keyed.values()), list(keyed))
        sheet.footnote(notes)
    return sheet.figure
