"""What all figures share: the style, panels, axes, legends and saving."""

from __future__ import annotations

import io
import math
import os
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
from sqlepi.output.whole_file import whole_file

Output: TypeAlias = str | os.PathLike[str] | None

# Okabe and Ito's colours, without the yellow that is faint on white. Dashes repeat the contrast for print in grey.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES: list[Any] = ["-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2))]
GREY = "#666666"
ENDINGS = (".png", ".pdf", ".svg", ".tif", ".tiff")
MOST_GROUPS = 12
_STYLE: Any = {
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


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show the figure, though pyplot does not know of it."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def plain(label: object) -> str:
    """A user's label, which matplotlib must not read as mathematics."""
    return " ".join(str(label).splitlines()).replace("$", r"\$")


def text_width(text: str, *, bold: bool = False) -> float:
    """In points, at the style's size."""
    font = mpl.font_manager.FontProperties(size=_STYLE["font.size"], weight="bold" if bold else "normal")
    return max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n"))


def require_ending(output: str | os.PathLike[str]) -> None:
    if Path(output).suffix.lower() not in ENDINGS:
        raise SqlepiError(f"cannot tell the format of the picture {output}. End it in {', '.join(ENDINGS)}.")


def save(figure: Figure, path: Path) -> None:
    compression: Any = {"pil_kwargs": {"compression": "tiff_lzw"}} if "tif" in path.suffix.lower() else {}
    with mpl.rc_context(_STYLE):
        figure.savefig(path, dpi=300, **compression)


@contextmanager
def canvas(width: float, height: float, title: str | None, output: Output) -> Iterator[Figure]:
    """A figure of so many inches to draw on, which is then saved to `output`."""
    if output is not None:
        require_ending(output)
    with mpl.rc_context(_STYLE):
        figure = _Figure(figsize=(width, height + 0.3 * bool(title)), layout="constrained")
        if title:
            figure.suptitle(textwrap.fill(plain(title), int(width * 11)))
        yield figure
    if output is not None:
        with whole_file(Path(output)) as path:
            save(figure, path)


def grid_shape(count: int) -> tuple[int, int]:
    columns = 2 if count == 4 else min(count, 3)
    return math.ceil(count / columns), columns


def grid_size(count: int) -> tuple[float, float]:
    rows, columns = grid_shape(count)
    return (5.6, 4.2) if count == 1 else (7.4, rows * (3.3 if columns == 2 else 2.5) + 0.3)


def panels(figure: Figure, titles: Sequence[str], x_label: str, y_label: str, *, share_y: bool = True) -> list[Axes]:
    """A panel for each title, with the axes labelled along the bottom and left."""
    rows, columns = grid_shape(len(titles))
    made: list[Axes] = []
    for place, title in enumerate(titles):
        first = made[0] if made else None
        axes = figure.add_subplot(rows, columns, place + 1, sharex=first, sharey=first if share_y else None)
        axes.set_title(textwrap.fill(plain(title), 90 // columns))
        axes.set_xlabel(x_label if place + columns >= len(titles) else "")
        axes.set_ylabel(y_label if place % columns == 0 else "")
        made.append(axes)
    return made


def line_style(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str], title: str = "") -> None:
    """Beside the panels, where it covers nothing. Labels are given outright, so one that begins with _ is kept."""
    texts = [textwrap.fill(plain(label), 24) for label in labels]
    heading = textwrap.fill(plain(title), 24)
    needed = 0.5 + sum(0.07 + 0.15 * len(text.splitlines()) for text in (heading, *texts))
    figure.set_figheight(max(figure.get_figheight(), needed))
    figure.legend(handles, texts, title=heading or None, loc="outside right center", alignment="left")


def footnote(figure: Figure, notes: Sequence[str]) -> None:
    """Say under the figure what it does not show."""
    if notes:
        text = textwrap.fill(plain(" ".join(notes)), int(figure.get_figwidth() * 16))
        figure.supxlabel(text, x=0.01, ha="left", fontsize=7.5, color=GREY)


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
