"""What all figures share: the style, log axes and saving."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path

from sqlepi.errors import SqlepiError

Output: TypeAlias = str | os.PathLike[str] | None

# Okabe and Ito's colours, without the yellow that is faint on white. Dashes repeat the contrast for print in grey.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES: list[Any] = ["-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2))]
GREY = "#666666"
ENDINGS = (".png", ".pdf", ".svg", ".tif", ".tiff")
MOST_GROUPS = 12
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "figure.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "text.usetex": False,
    "text.parse_math": True,
    # Journals ask for embedded TrueType fonts, and for text that can be edited.
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
}


def plain(label: object) -> str:
    """A user's label, which matplotlib must not read as mathematics."""
    return " ".join(str(label).splitlines()).replace("$", r"\$")


def text_width(text: str, *, bold: bool = False) -> float:
    """In points, at the style's size."""
    font = mpl.font_manager.FontProperties(size=STYLE["font.size"], weight="bold" if bold else "normal")
    return max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n"))


def require_ending(output: str | os.PathLike[str]) -> None:
    if Path(output).suffix.lower() not in ENDINGS:
        raise SqlepiError(f"cannot tell the format of the picture {output}. End it in {', '.join(ENDINGS)}.")


def save(figure: Figure, path: Path) -> None:
    compression: Any = {"pil_kwargs": {"compression": "tiff_lzw"}} if "tif" in path.suffix.lower() else {}
    with mpl.rc_context(STYLE):
        figure.savefig(path, dpi=300, **compression)


def line_style(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def tick_text(value: float, _: object = None) -> str:
    return f"{value:,.10g}".replace("-", "\N{MINUS SIGN}") if value == 0 or 1e-4 <= abs(value) < 1e9 else f"{value:.0e}"


def log_ticks(axis: Axis, low: float, high: float, most: int = 8) -> None:
    """Plain round numbers on a log axis, in place of powers of ten."""
    decades = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    choices = [np.outer(10.0**decades, steps).ravel() for steps in ([1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3])]
    choices += [10.0 ** decades[decades % step == 0] for step in (1, 2, 3, 5, 10, 50, 200)]
    if high / low < 3:
        even = ticker.MaxNLocator(most - 2, steps=[1, 2, 5, 10], min_n_ticks=3)
        choices.insert(0, np.asarray(even.tick_values(low, high)))
    inside = (ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))] for ticks in choices)
    axis.set_major_locator(ticker.FixedLocator(next(ticks for ticks in inside if len(ticks) <= most).tolist()))
    axis.set_major_formatter(tick_text)
    axis.set_minor_locator(ticker.NullLocator())


def log_axis(axes: Axes, which: str, values: Any, most_ticks: int = 8) -> tuple[float, float]:
    """Make the x or y axis logarithmic and wide enough for the positive `values`. Returns its ends."""
    values = np.asarray(values, float)
    logs = np.log(values[np.isfinite(values) & (values > 0)]).clip(-200, 200)
    least, most = (logs.min(), logs.max()) if len(logs) else (0, 0)
    margin = 0.07 * (most - least) or 0.5
    ends = math.exp(least - margin), math.exp(most + margin)
    axes.set(**{f"{which}scale": "log", f"{which}lim": ends})
    log_ticks(getattr(axes, f"{which}axis"), *ends, most_ticks)
    return ends
