"""Forest plots."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import Measure
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import Names, TableLike
from sqlepi.output import rounding
from sqlepi.output.paper import terms_of
from sqlepi.plots import frames, terms
from sqlepi.plots.canvas import GREY, Output, log_axis, plain, text_width
from sqlepi.plots.sheet import GivenAxes, Target, drawing

_MOST_ROWS = 200
_GAP = 12  # Points between columns.
_BLANK = "\N{EM DASH}"
_HEADINGS = {terms.VARIABLE: "variable", terms.LEVEL: "level"}
_LIMITS = ["estimate", "conf_low", "conf_high"]


def _count_texts(values: Any) -> list[str]:
    whole = np.nansum(values % 1) == 0
    return ["" if np.isnan(n) else rounding.fixed(n, 0) if whole else rounding.amount(n) for n in values]


def _result_text(estimate: float, low: float, high: float) -> str:
    text = rounding.interval(estimate, low, high).replace(rounding.UNDEFINED, _BLANK)
    return text.replace("-", "\N{MINUS SIGN}").replace("inf", "\N{INFINITY}")


def _notes(values: Any, results: list[str]) -> list[str]:
    estimate, low, high = np.isnan(values).T
    notes = {
        f"{_BLANK} Undefined or suppressed.": any(_BLANK in text for text in results),
        "A dotted line runs towards an undefined limit.": (low != high).any(),
        "An estimate without a line has no limits.": (low & high & ~estimate).any(),
    }
    return [note for note, applies in notes.items() if applies]


def _left_columns(frame: pd.DataFrame, keys: list[str]) -> list[tuple[list[str], str]]:
    """Each column's heading and texts, with their alignment."""
    columns = []
    for key in keys:
        texts = [_HEADINGS.get(key, key), *map(frames.value_text, frame[key])]
        if any(texts[1:]):
            columns.append(([textwrap.fill(plain(text), 40) for text in texts], "left"))
    for name in ("observed", "expected", "events", "cases"):
        if name in frame.columns and name not in keys:
            texts = _count_texts(frames.numbers(frame, name))
            if f"reference_{name}" in frame.columns:
                others = _count_texts(frames.numbers(frame, f"reference_{name}"))
                texts = [text and f"{text} vs {other or _BLANK}" for text, other in zip(texts, others, strict=True)]
            columns.append(([name, *texts], "right"))
    return columns


def _width(texts: list[str]) -> float:
    return max([text_width(texts[0], bold=True), *(text_width(text) for text in texts[1:] if text)])


def _write(axes: Axes, texts: list[str], edge: int, offset: float, alignment: str) -> None:
    axes.annotate(texts[0], (edge, 1), (offset, 3), "axes fraction", "offset points", ha=alignment, weight="bold")
    for row, text in enumerate(texts[1:]):
        axes.annotate(
            text, (edge, row), (offset, 0), axes.get_yaxis_transform(), "offset points", ha=alignment, va="center"
        )


def _draw_intervals(axes: Axes, values: Any, left: float, right: float) -> None:
    """An arrowhead marks a value that the axis cannot show: 0 on a log scale, or infinity."""
    rows, (estimate, low, high) = np.arange(len(values)), values.T
    axes.hlines(rows, low.clip(left, right), high.clip(left, right), color="black", linewidth=1)
    # A median survival often has only its lower limit. A bare point would look exact.
    for known, unknown, end in ((low, high, right), (high, low, left)):
        if (half := np.isnan(unknown) & ~np.isnan(known)).any():
            near, middle = known.clip(left, right), np.where(np.isnan(estimate), known, estimate).clip(left, right)
            axes.hlines(rows[half], near[half], middle[half], color="black", linewidth=1)
            axes.hlines(rows[half], middle[half], end, color="black", linewidth=1, linestyle=":")
    shown = (estimate >= left) & (estimate <= right)
    axes.plot(estimate[shown], rows[shown], "s", color="black", markersize=4.5, label="estimate")
    for beyond, end, marker in ((values < left, left, "<"), (values > right, right, ">")):
        if (chosen := rows[beyond.any(axis=1)]).size:
            axes.plot([end] * len(chosen), chosen, marker, color="black", markersize=4.5, clip_on=False)


def _measure(frame: pd.DataFrame, ratio: bool | None) -> Measure:
    fitting = frames.measures(frame)
    if len(fitting) > 1 and ratio is None:
        raise SqlepiError(
            f"the table does not say what its estimates are, and two measures fit them: {fitting[0].label.lower()} and "
            f"{fitting[1].label.lower()}. Say which with ratio=True or ratio=False. The command has --plot-ratio and "
            "--no-plot-ratio, and the shell .plot FILE forest ratio, or difference."
        )
    return next((each for each in fitting if each.is_ratio == ratio), fitting[0])


@documented
def plot_forest(
    t: TableLike,
    *,
    by: Names = None,
    ratio: bool | None = None,
    label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    frame = frames.as_frame(terms_of(t), "a forest plot", *_LIMITS)
    measure = _measure(frame, ratio)
    if "term" in frame.columns and (others := frame.term != "(Intercept)").any():
        frame = frame[others]
    elif "term" in frame.columns:
        measure = measure._replace(name="Baseline")
    if len(frame) > _MOST_ROWS:
        raise SqlepiError(
            f"a forest plot has room for {_MOST_ROWS} rows, and the table has {len(frame):,}. "
            "Use fewer groups, or for SIRs a funnel plot."
        )
    ratio = measure.is_ratio if ratio is None else ratio
    null, keys, notes = 1 if ratio else measure.null, frames.row_labels(frame, by), list[str]()
    if by is None and "term" in keys and "coef" in frame.columns:
        frame, notes = terms.as_rows(frame, null)
        keys = [*(key for key in keys if key != "term"), *_HEADINGS]
    is_reference = np.asarray(frame.get(terms.IS_REFERENCE, [False] * len(frame)), bool)
    values = np.where(is_reference[:, None], np.nan, frame[_LIMITS].to_numpy(float))
    if ratio and (values < 0).any():
        raise SqlepiError("a ratio cannot be negative, but the table has a negative estimate or limit.")
    left = _left_columns(frame, keys)
    results = [
        f"{null:g} (reference)" if is_base else _result_text(*row)
        for row, is_base in zip(values.tolist(), is_reference, strict=True)
    ]
    right = [f"estimate ({frames.interval_name(frame)})", *results]
    widths = [_width(texts) for texts, _ in left]
    lines = 1 + max((text.count("\n") for texts, _ in left for text in texts), default=0)
    width = 3.1 + (sum(widths) + _width(right) + _GAP * (len(left) + 1)) / 72
    notes += _notes(values, results)
    if "status" in frame.columns and (frame.status == "not converged").any():
        notes.insert(0, "The fit did not converge.")
    height = 0.75 + (0.08 + 0.15 * lines) * (len(frame) + 1) + 0.15 * len(notes)
    with drawing(width, height, Target(title, output, ax)) as sheet:
        axes = sheet.single()
        span = np.append(values, [] if null is None else null)
        if ratio:
            log_axis(axes, "x", span, most_ticks=6)
        else:
            axes.update_datalim([(x, 0) for x in span[np.isfinite(span)]])
            axes.margins(x=0.15 if np.isnan(values[~is_reference]).any() else 0.05)
            axes.autoscale_view()
            axes.locator_params(axis="x", nbins=4)
        ends = axes.get_xlim()
        _draw_intervals(axes, values, *ends)
        if null is not None:
            if (rows := np.flatnonzero(is_reference)).size:
                axes.plot([null] * len(rows), rows, "s", color="black", mfc="white", ms=4.5, label="reference")
            axes.axvline(null, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        name = plain(label or measure.label)
        axes.set(xlim=ends, ylim=(len(frame) - 0.4, -0.6), yticks=[])
        axes.set_xlabel(textwrap.fill(frames.log_label(name) if ratio else name, 48))
        axes.spines[["left", "top", "right"]].set_visible(False)
        for place, (texts, alignment) in enumerate(left):
            start = -sum(widths[place:]) - _GAP * (len(left) - place)
            _write(axes, texts, 0, start + widths[place] * (alignment == "right"), alignment)
        _write(axes, right, 1, _GAP, "left")
        sheet.footnote(notes)
    return sheet.figure
