"""Plots by the names that --plot-kind gives them."""

from __future__ import annotations

from typing import Any

import pandas as pd

import sqlepi
from sqlepi.errors import SqlepiError
from sqlepi.plots import frames

_SCALES = ("age", "period", "since")


def suited_kind(columns: list[str]) -> str:
    for kind, needed in {
        "survival": {"time", "at_risk", "estimate"},
        "excess": {"cumulative_excess"},
        "line": {"age", "estimate", "std_error"},
        "forest": {"estimate", "conf_low", "conf_high"},
        "heat-map": {"age", "period"},
        "funnel": {"observed", "expected"},
        "rates": {"events", "person_time"},
    }.items():
        # The terms of a model that was fitted by age are no curve.
        if needed <= set(columns) and not (kind == "line" and "term" in columns):
            return kind
    raise SqlepiError(f"no picture suits a result with the columns {', '.join(columns)}. See `sqlepi query --help`.")


def plot_as(kind: str, subject: Any, **options: Any) -> Any:
    """`subject` is a table in memory, or a fit. Cells get a panel for each of their groups."""
    if kind in ("heat-map", "rates") and isinstance(subject, pd.DataFrame):
        options.setdefault("by", [name for name in frames.label_columns(subject) if name not in _SCALES])
    return getattr(sqlepi, f"plot_{kind.replace('-', '_')}")(subject, **options)
