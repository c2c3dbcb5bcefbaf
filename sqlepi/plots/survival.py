"""Survival curves with their numbers at risk."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import known_measure
from sqlepi.errors import SqlepiError
from sqlepi.follow_up.times import year
from sqlepi.inputs.tables import Column, TableLike
from sqlepi.plots import frames
from sqlepi.plots.at_risk import AtRisk, draw_risk_table
from sqlepi.plots.canvas import Output, canvas, footnote, legend, line_style, plain
from sqlepi.plots.line import draw_lines

_MOST_CENSORING_MARKS = 100
_MOST_BANDS = 4
_ROUND_OFF = 1e-10
_SURVIVAL, _INCIDENCE, _UNKNOWN = "Survival probability", "Cumulative incidence", "Estimate"
_STATE = "Probability of being in the state"
_NET, _CRUDE = "Net survival", "Crude probability of death"
_FAILURE = "1 \N{MINUS SIGN} survival probability"


def _by_formula(curves: dict[str, pd.DataFrame]) -> list[str]:
    """The measures that the events and the numbers at risk give."""
    formulas: dict[str, Callable[[Any], Any]] = {
        _SURVIVAL: lambda shares: (1 - shares).cumprod(),
        "Cumulative hazard": lambda shares: shares.cumsum(),
        _FAILURE: lambda shares: 1 - (1 - shares).cumprod(),
    }
    return [
        name
        for name, formula in formulas.items()
        if all(np.allclose(c.estimate, formula(c.events / c.at_risk), atol=_ROUND_OFF) for c in curves.values())
    ]


def _measure(frame: pd.DataFrame, curves: dict[str, pd.DataFrame]) -> str:
    """What the table knows, unless the numbers show that it has been changed, as into 1 - survival."""
    if "mean_time" in frame.columns:
        return _STATE
    changes = pd.concat([c.estimate.diff() for c in curves.values()])
    rises, falls = not (changes < -_ROUND_OFF).any(), not (changes > _ROUND_OFF).any()
    is_counted, is_risk = {"events", "at_risk"} <= set(frame.columns), frame.estimate.max() <= 1 + _ROUND_OFF
    fitting, known = _by_formula(curves) if is_counted else [], known_measure(frame)
    plausible = {_SURVIVAL: falls and is_risk, _INCIDENCE: rises and is_risk, "Cumulative hazard": rises}
    if known and (known.name in fitting if fitting else plausible.get(known.name)):
        return known.name
    if is_risk and falls and not is_counted:
        return _SURVIVAL
    # With one cause, the incidence is 1 - survival.
    if "cause" in frame.columns and is_risk and rises and (not fitting or _FAILURE in fitting):
        return _INCIDENCE
    return fitting[0] if fitting else _UNKNOWN


def _cut(rows: pd.DataFrame, until: float, first: float) -> pd.DataFrame:
    """A curve that goes on past `until` is drawn level up to it."""
    kept = rows[rows.time <= until]
    if len(kept) == len(rows):
        return rows
    last = kept.tail(1) if len(kept) else rows.head(1).assign(estimate=first, conf_low=first, conf_high=first)
    return pd.concat([kept, last.assign(time=until, censored=0)])


def _draw_curve(axes: Axes, rows: pd.DataFrame, start: float, first: float, place: int, *, band: bool) -> Any:
    """`first` is the value before the first row, or NaN if that is unknown."""
    style = line_style(place)
    # Only the steps and the end need drawing, which keeps the file of a large cohort small.
    steps = rows[(rows.estimate.diff() != 0) | (rows.time == rows.time.max())]
    time, estimate, low, high = (
        np.append(origin, steps[name])
        for name, origin in {"time": start, "estimate": first, "conf_low": first, "conf_high": first}.items()
    )
    (line,) = axes.plot(time, estimate, drawstyle="steps-post", zorder=3, **style)
    if band:
        shading: dict[str, Any] = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
        # Each step has both its corners, so the band reaches the time at which the limits become undefined.
        corners = np.repeat(time, 2)[1:], np.repeat(low, 2)[:-1], np.repeat(high, 2)[:-1]
        axes.fill_between(*corners, rasterized=len(time) > 5000, **shading)
    if "censored" in rows.columns and len(lost := rows[rows.censored > 0]) <= _MOST_CENSORING_MARKS:
        axes.plot(lost.time, lost.estimate, "|", color=style["color"], markersize=5)
    return line


def _interval_measure(frame: pd.DataFrame) -> str | None:
    """The measure of a table that has a row for the end of each interval, and not for each exit."""
    if "effective_at_risk" in frame.columns:
        return _SURVIVAL
    return None if "expected" not in frame.columns else _CRUDE if "cause" in frame.columns else _NET


def _is_at_set_times(curves: dict[str, pd.DataFrame]) -> bool:
    """Whether a table lacks the times at which its curves step, as one made with `times` does."""
    frame = pd.concat(curves.values())
    if "mean_time" in frame.columns:
        gaps = (c.mean_time.diff() - c.estimate.shift() * c.time.diff() for c in curves.values())
        return frame.estimate.isna().any() or any((gap.abs() > 1e-6).any() for gap in gaps)
    if not {"at_risk", "events", "censored"} <= set(frame.columns):
        return False
    leaving = frame.events + frame.censored
    if frame.estimate.isna().any() or (leaving > frame.at_risk).any():
        return True
    if "cause" in frame.columns:
        # Each step is the chance of being free of all causes, which is 1 at first, times the hazard.
        first = frame[frame.time == frame.time[frame.events > 0].min()]
        is_stepwise = np.allclose(first.estimate, first.events / first.at_risk)
    else:
        is_stepwise = any(
            _by_formula({n: c.assign(estimate=c.estimate / unit) for n, c in curves.items()}) for unit in (1, 100)
        )
    return not is_stepwise and bool((leaving == 0).any() or (leaving > 0.05 * frame.at_risk).mean() > 0.5)


def _plot_intervals(
    frame: pd.DataFrame, measure: str, until: float | None, labels: tuple[str, str], title: str | None, output: Output
) -> Figure:
    """Straight lines through the rows. They start at time 0 if the rows are the ends of intervals."""
    keys = list(itertools.takewhile(lambda name: name not in ("since", "time"), frame.columns))
    frame = frame if until is None else frame[frame.time <= year(until) + 1e-9]
    start = dict.fromkeys(["estimate", "conf_low", "conf_high"], float(measure != _CRUDE)) | {"time": 0.0}
    from_zero, strata = bool(_interval_measure(frame)), [key for key in keys if key not in ("cause", "state")]
    lines = {
        n: pd.concat([rows[: int(from_zero)].assign(**start), rows]) for n, rows in frames.groups(frame, keys).items()
    }
    strata = strata if measure in (_CRUDE, _INCIDENCE, _STATE) else keys
    groups, ticks = frames.groups(frame, strata), _ticks(None, 0, frame.time.max())
    ticks = ticks if from_zero or frame.time.nunique() > 8 else np.unique(frame.time)
    # An actuarial table counts those at risk at the start of each interval.
    groups = groups if "at_risk" in frame.columns else {}
    counted = {n: rows.groupby(rows.get("since", rows.time).round(9)).at_risk.max() for n, rows in groups.items()}
    known = [tick for tick in ticks.round(9) if all(tick in each.index for each in counted.values())]
    counts = {name: [int(each[tick]) for tick in known] for name, each in counted.items() if known}
    table_height = 0.19 * (len(counts) + 1)
    with canvas(6 + bool(keys), 3.8 + table_height, title, output) as figure:
        grid = figure.add_gridspec(1 + bool(counts), 1, height_ratios=[3, table_height][: 1 + bool(counts)])
        axes = figure.add_subplot(grid[0], xlabel=plain(labels[0]), ylabel=plain(labels[1]))
        handles = draw_lines(axes, lines, "time", bands=(has_bands := len(lines) <= _MOST_BANDS))
        axes.set(xticks=ticks, xlim=(0 if from_zero else None, 1.02 * frame.time.max()))
        axes.set_ylim(bottom=None if (frame.estimate < 0).any() else 0)
        if counts:
            headings = dict(zip(groups, frames.panel_titles(strata, groups), strict=True))
            draw_risk_table(figure.add_subplot(grid[1], sharex=axes), counts, headings, known)
        if keys:
            legend(figure, handles, list(lines), ", ".join(keys))
        footnote(figure, [f"Shading shows the pointwise {frames.interval_name(frame)}."] * has_bands)
    return figure


def _ticks(times: Sequence[float] | None, start: float, end: float) -> Any:
    if times is not None:
        return np.array([year(time) for time in np.atleast_1d(times)])
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(start, end))
    return ticks[(ticks >= start - 1e-9) & (ticks <= end + 1e-9)]


@documented
def plot_survival(
    curves: TableLike,
    *,
    cohort: TableLike = None,
    entry: Column | None = None,
    origin: Column | None = None,
    count: Column | None = None,
    times: Sequence[float] | None = None,
    until: float | None = None,
    label: str | None = None,
    x_label: str | None = None,
    title: str | None = None,
    output: Output = None,
) -> Figure:
    frame = frames.as_frame(curves, "a survival plot", "time", "estimate", "conf_low", "conf_high")
    if by_interval := _interval_measure(frame):
        time = "Time" if by_interval == _SURVIVAL else "Years since diagnosis"
        return _plot_intervals(frame, by_interval, until, (x_label or time, label or by_interval), title, output)
    if (cohort is None) != (entry is None):
        raise SqlepiError("cohort and entry go together: give both, for late entry, or neither.")
    keys = list(itertools.takewhile(lambda name: name != "time", frame.columns))
    lines = {name: rows.sort_values("time") for name, rows in frames.groups(frame, keys).items()}
    measure = _measure(frame, lines)
    if _is_at_set_times(lines):
        measure = known.name if (known := known_measure(frame)) else measure
        return _plot_intervals(frame, measure, until, (x_label or "Time", label or measure), title, output)
    strata = [key for key in keys if key != "cause" or measure != _INCIDENCE]
    at_risk = AtRisk(frame, strata, cohort, entry, origin, count)
    start, end, notes = at_risk.start, frame.time.max(), at_risk.notes
    first = {_SURVIVAL: 1.0, _UNKNOWN: np.nan, _STATE: np.nan}.get(measure, 0.0)
    if until is not None:
        if not start < (end := year(until)) < np.inf:
            raise SqlepiError(f"until must be after the start of the curves, {start:g}, not {until}.")
        lines = {name: _cut(rows, end, first) for name, rows in lines.items()}
    if band := len(lines) <= _MOST_BANDS:
        notes.insert(0, f"Shading shows the pointwise {frames.interval_name(frame)}.")
    counts = at_risk.counts(ticks := _ticks(times, start, end))
    table_height = 0.19 * (len(counts) + 1)
    with canvas(6 + bool(keys), 3.8 + table_height, title, output) as figure:
        grid = figure.add_gridspec(1 + bool(counts), 1, height_ratios=[3, table_height][: 1 + bool(counts)])
        axes = figure.add_subplot(grid[0], xlabel=plain(x_label or "Time"), ylabel=plain(label or measure))
        handles = [_draw_curve(axes, rows, start, first, n, band=band) for n, rows in enumerate(lines.values())]
        last = max([end, *ticks])
        axes.set(xticks=ticks, xlim=(min([start, *ticks]), last + (0.02 * (last - start) or 1)))
        axes.set_ylim(None if (frame.estimate < 0).any() else 0, 1.02 if measure in (_SURVIVAL, _STATE) else None)
        if counts:
            draw_risk_table(figure.add_subplot(grid[1], sharex=axes), counts, at_risk.headings, ticks)
        if keys:
            legend(figure, handles, list(lines), ", ".join(keys))
        marked = any(line.get_marker() == "|" and len(np.asarray(line.get_xdata())) for line in axes.lines)
        footnote(figure, notes + ["Ticks mark censoring."] * marked)
    return figure
