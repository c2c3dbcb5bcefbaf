"""Joinpoint and age-period-cohort fits."""

from __future__ import annotations

from itertools import takewhile
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import per_text
from sqlepi.errors import SqlepiError
from sqlepi.models.trends.age_period_cohort import AgePeriodCohortFit
from sqlepi.models.trends.joinpoint import JoinpointFit
from sqlepi.plots import frames
from sqlepi.plots.canvas import COLOURS, GREY, Output, log_axis, plain
from sqlepi.plots.cells import axis_label
from sqlepi.plots.line import draw_lines
from sqlepi.plots.sheet import GivenAxes, Target, drawing, grid_size


def _require(fit: Any, kind: type, maker: str) -> None:
    if not isinstance(fit, kind):
        raise SqlepiError(f"this picture needs a fit from {maker}, not a {type(fit).__name__}.")


def _segment_text(segment: Any) -> str:
    change = f"{segment.estimate:+.1f}%".replace("-", "\N{MINUS SIGN}")
    return f"{segment.first_year:g}\N{EN DASH}{segment.last_year:g}: {change}"


@documented
def plot_trend(
    fit: JoinpointFit,
    *,
    label: str | None = None,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    _require(fit, JoinpointFit, "joinpoint")
    points = fit.augment()
    keys = list(takewhile(lambda name: name != "year", points.columns))
    series, segments = frames.groups(points, keys), frames.groups(fit.tidy().dropna(subset="estimate"), keys)
    with drawing(*grid_size(len(series)), Target(title, output, ax)) as sheet:
        y_label = frames.wrapped(frames.log_label(plain(label or "Rate")))
        made = sheet.panels(frames.panel_titles(keys, series), "Year", y_label, share_y=False)
        for axes, (name, rows) in zip(made, series.items(), strict=True):
            if name not in segments:
                axes.text(0.5, 0.5, "No trend", ha="center", color=GREY, transform=axes.transAxes)
                axes.set_yticks([])
                continue
            axes.plot(rows.year, rows.rate, "o", color=GREY, markersize=2.5)
            for place, segment in enumerate(segments[name].itertuples()):
                own = rows[rows.year.between(segment.first_year, segment.last_year)]
                axes.plot(own.year, own.fitted, color=COLOURS[place % len(COLOURS)], label=_segment_text(segment))
            # Room for the legend, and so that a flat trend does not look steep.
            log_axis(axes, "y", [*rows.rate, rows.rate.min() / 1.4, rows.rate.max() * 1.1], most_ticks=6)
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
            axes.legend(fontsize=7, handlelength=1.2, loc="lower center")
        sheet.footnote(["Points are the rates, and lines the fitted segments with their annual changes."])
    return sheet.figure


@documented
def plot_age_period_cohort(
    fit: AgePeriodCohortFit,
    *,
    title: str | None = None,
    output: Output = None,
    ax: GivenAxes = None,
) -> Figure:
    _require(fit, AgePeriodCohortFit, "age_period_cohort")
    effects = fit.tidy()
    keys = list(takewhile(lambda name: name != "term", effects.columns))
    with drawing(7.4 + 0.8 * bool(keys), 3.4, Target(title, output, ax)) as sheet:
        for axes, scale in zip(sheet.grid(3, 3), ("age", "cohort", "period"), strict=True):
            lines = frames.groups(effects[effects.term == scale], keys)
            handles = draw_lines(axes, lines, "years")
            shown = effects[effects.term == "age" if scale == "age" else effects.term.isin(["cohort", "period"])]
            log_axis(axes, "y", shown[["conf_low", "conf_high"]].to_numpy().ravel())
            name = f"Rate {per_text(fit.per)}" if scale == "age" else "Rate ratio"
            axes.set(
                xlabel=axis_label(scale, effects.years[effects.term == "period"]),
                ylabel=frames.wrapped(frames.log_label(name)),
            )
            if scale != "age":
                axes.axhline(1, color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        if keys:
            sheet.legend(handles, list(lines), ", ".join(keys))
        note = f"The rates are for the reference {fit.drift_in}, and the {fit.drift_in} effect holds the drift."
        sheet.footnote([note, f"Shading shows the pointwise {frames.interval_name(effects)}."])
    return sheet.figure
