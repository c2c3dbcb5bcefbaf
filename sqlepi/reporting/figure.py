"""A report's figure. It is drawn from the report's own table, so that it can show nothing more."""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.plots.canvas import STYLE
from sqlepi.plots.kinds import plot_as
from sqlepi.reporting.steps import Analysis

_OF_TABLES = ("forest", "funnel", "heat-map", "rates", "survival", "line", "excess")
# These take a fit, and show its series of rates or its table.
_OF_SERIES = {"trend": "joinpoint", "age-period-cohort": "age_period_cohort"}


def kinds_for(analysis: Analysis, *, suppresses: bool) -> list[str]:
    """The default comes first. A joinpoint's rates come with no counts, so nobody can tell which to suppress."""
    table, last = analysis.table, analysis.steps[-1].operation
    if "cumulative_excess" in table.columns:
        return ["excess"]
    if not {"estimate", "conf_low"} <= {*table.columns}:
        return []
    # A fit's tables have the plots of its model.
    plots = last.plots or next((step.operation.plots for step in analysis.steps[::-1] if step.operation.plots), "")
    possible = {*_OF_TABLES, *_OF_SERIES} - {"trend" * suppresses, "survival" * ("time" not in table.columns)}
    return [kind for kind in plots.split() if kind in possible]


def as_svg(analysis: Analysis, table: pd.DataFrame, kind: str, options: Mapping[str, Any]) -> bytes:
    subject: Any = table
    if kind in _OF_SERIES:
        subject = next(step.result for step in analysis.steps if step.operation.name == _OF_SERIES[kind])
    elif analysis.steps[-1].operation.name == "GlmFit.marginal":
        # Ratios and differences cannot share an axis with the standardised means.
        subject = table[table.reference.isna()].drop(columns="reference")
    allowed = OPERATIONS[f"plot_{kind.replace('-', '_')}"].takes("command").keys() | {"by", "times"}
    if stray := sorted(options.keys() - allowed):
        raise SqlepiError(f"a report's {kind} plot takes {', '.join(sorted(allowed))}, and not {stray[0]}.")
    # Letters as outlines look the same on a machine that lacks the font. Those that ours lacks are left to the browser.
    for letters in ("path", "none"):
        image, style = io.BytesIO(), STYLE | {"svg.fonttype": letters, "svg.hashsalt": "sqlepi"}
        with mpl.rc_context(style), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            plot_as(kind, subject, **options).savefig(image, format="svg", metadata={"Date": None, "Creator": None})
        if not any("missing from font" in str(each.message) for each in caught):
            break
    return image.getvalue()


def figure_of(
    analysis: Analysis, table: pd.DataFrame, kind: str | None, options: Mapping[str, Any], *, suppresses: bool
) -> bytes | str:
    """The figure as SVG, or why there is none. One that was asked for must be drawn."""
    kinds = kinds_for(analysis, suppresses=suppresses)
    if not kinds:
        if kind or options:
            raise SqlepiError("no figure suits the report's table.")
        return ""
    require_choice("the kind of a report's figure, which is drawn from its table alone,", kind or kinds[0], kinds)
    if "estimate" in table.columns and table.estimate.isna().all():
        return "There is no figure: every estimate is undefined or suppressed."
    try:
        return as_svg(analysis, table, kind or kinds[0], options)
    except SqlepiError as error:
        if kind or options:
            raise
        return f"There is no figure: {error}"
