"""Where a plot is drawn: on a figure of its own, or on the caller's axes."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sqlepi.errors import SqlepiError
from sqlepi.output.whole_file import whole_file
from sqlepi.plots.canvas import GREY, STYLE, Output, plain, require_ending, save

GivenAxes: TypeAlias = Axes | Sequence[Axes] | None
AXIS_DEPTH = 34  # The points that an x axis and its label take up.


class Target(NamedTuple):
    """The last three arguments of every plot."""

    title: str | None
    output: Output
    ax: GivenAxes


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show the figure, though pyplot does not know of it."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def grid_shape(count: int) -> tuple[int, int]:
    columns = 2 if count == 4 else min(count, 3)
    return math.ceil(count / columns), columns


def grid_size(count: int) -> tuple[float, float]:
    rows, columns = grid_shape(count)
    return (5.6, 4.2) if count == 1 else (7.4, rows * (3.3 if columns == 2 else 2.5) + 0.3)


class Sheet:
    """A figure of its own, which has room for a title, a legend and a note around its panels."""

    def __init__(self, width: float, height: float, title: str | None) -> None:
        self.figure: Figure = _Figure(figsize=(width, height + 0.3 * bool(title)), layout="constrained")
        if title:
            self.figure.suptitle(textwrap.fill(plain(title), int(width * 11)))

    def grid(self, count: int, columns: int, *, share_x: bool = False, share_y: bool = False) -> list[Axes]:
        made: list[Axes] = []
        for place in range(count):
            shared = {"sharex": made[0] if share_x else None, "sharey": made[0] if share_y else None} if made else {}
            made.append(self.figure.add_subplot(math.ceil(count / columns), columns, place + 1, **shared))
        return made

    def single(self, x_label: str = "", y_label: str = "") -> Axes:
        return self.panels([""], x_label, y_label)[0]

    def panels(self, titles: Sequence[str], x_label: str, y_label: str, *, share_y: bool = True) -> list[Axes]:
        """A panel for each title, with the axes labelled along the bottom and left."""
        columns = grid_shape(len(titles))[1]
        made = self.grid(len(titles), columns, share_x=True, share_y=share_y)
        for place, (axes, title) in enumerate(zip(made, titles, strict=True)):
            if title:
                axes.set_title(textwrap.fill(plain(title), 90 // columns))
            axes.set_xlabel(x_label if place + columns >= len(titles) else "")
            axes.set_ylabel(y_label if place % columns == 0 else "")
        return made

    def legend(self, handles: Sequence[Any], labels: Sequence[str], title: str = "") -> None:
        """Beside the panels, where it covers nothing. Labels are given outright, so one that begins with _ is kept."""
        texts = [textwrap.fill(plain(label), 24) for label in labels]
        heading = textwrap.fill(plain(title), 24)
        needed = 0.5 + sum(0.07 + 0.15 * len(text.splitlines()) for text in (heading, *texts))
        self.figure.set_figheight(max(self.figure.get_figheight(), needed))
        self.figure.legend(handles, texts, title=heading or None, loc="outside right center", alignment="left")

    def key(self, handles: Sequence[Any], labels: Sequence[str]) -> None:
        """A legend of our own words, in a row under the panels."""
        self.figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))

    def colour_bar(self, colours: Any, made: list[Axes], **options: Any) -> Any:
        return self.figure.colorbar(colours, ax=made, aspect=30, **options)

    def footnote(self, notes: Sequence[str], depth: float = AXIS_DEPTH) -> None:
        """Say under the figure what it does not show. `depth` is the points that lie under a panel already."""
        if notes:
            text = textwrap.fill(plain(" ".join(notes)), int(self.figure.get_figwidth() * 16))
            self.figure.supxlabel(text, x=0.01, ha="left", fontsize=7.5, color=GREY)


class _Borrowed(Sheet):
    """The caller's axes. The rest of their figure is left as it is."""

    def __init__(self, ax: GivenAxes, title: str | None) -> None:
        self._given: list[Any] = np.ravel(np.array(ax, object)).tolist()
        if not self._given or not all(isinstance(each, Axes) for each in self._given):
            raise SqlepiError(f"ax must be a matplotlib Axes, or a list of them, not a {type(ax).__name__}.")
        self.figure = self._given[0].get_figure(root=True)
        if title:
            self._given[0].set_title(plain(title), loc="left", weight="bold")

    def grid(self, count: int, columns: int, *, share_x: bool = False, share_y: bool = False) -> list[Axes]:
        first, *others = self._given
        if count != len(self._given):
            raise SqlepiError(f"this plot needs {count} axes, one for each panel, and ax has {len(self._given)}.")
        for axes in others:
            for name in "x" * share_x + "y" * share_y:
                if len(getattr(axes, f"get_shared_{name}_axes")().get_siblings(axes)) == 1:
                    getattr(axes, f"share{name}")(first)
        return self._given

    def panels(self, titles: Sequence[str], x_label: str, y_label: str, *, share_y: bool = True) -> list[Axes]:
        """There is no telling which of them lie along the edges."""
        for axes in super().panels(titles, x_label, y_label, share_y=share_y):
            axes.set(xlabel=x_label, ylabel=y_label)
        return self._given

    def legend(self, handles: Sequence[Any], labels: Sequence[str], title: str = "") -> None:
        self._given[-1].legend(handles, list(map(plain, labels)), title=plain(title) or None, alignment="left")

    def key(self, handles: Sequence[Any], labels: Sequence[str]) -> None:
        self._given[-1].legend(handles, [label.replace("\n", " ") for label in labels])

    def colour_bar(self, colours: Any, made: list[Axes], **options: Any) -> Any:
        return self._given[0].get_figure(root=False).colorbar(colours, ax=made, aspect=30, **options)

    def footnote(self, notes: Sequence[str], depth: float = AXIS_DEPTH) -> None:
        if notes:
            axes = self._given[-1]
            text = textwrap.fill(plain(" ".join(notes)), max(int(axes.bbox.width / self.figure.dpi * 15), 30))
            axes.annotate(text, (0, 0), (0, -depth - 6), "axes fraction", "offset points", va="top", size=7.5, c=GREY)


@contextmanager
def drawing(width: float, height: float, target: Target) -> Iterator[Sheet]:
    """A sheet to draw on, of so many inches if it is our own, which is then saved."""
    if target.output is not None:
        require_ending(target.output)
    with mpl.rc_context(STYLE):
        sheet = Sheet(width, height, target.title) if target.ax is None else _Borrowed(target.ax, target.title)
        yield sheet
    if target.output is not None:
        with whole_file(Path(target.output)) as path:
            save(sheet.figure, path)
