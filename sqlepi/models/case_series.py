"""The self-controlled case series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sqlepi.catalogue.choices import SeriesResult
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import require_choice
from sqlepi.histories.case_series import BASELINE, case_series_cells, window_names
from sqlepi.inputs.tables import Column, TableLike
from sqlepi.models.families import Family
from sqlepi.models.glm import fit_glm
from sqlepi.models.source import Source


@documented
def case_series(
    cohort: TableLike,
    history: TableLike,
    *,
    id: Column,
    entry: Column,
    exit: Column,
    onset: Column,
    start: Column,
    windows: Sequence[int],
    birth: Column | None = None,
    age_breaks: Sequence[int] | None = None,
    result: SeriesResult = "fit",
    fetch_records: bool = False,
) -> Any:
    """
    >>> cases, doses = {"id": [1, 2], "ill": [12, 70]}, {"id": [1, 2], "day": [10, 30]}
    >>> fit = case_series(cases, doses, id="id", entry=1, exit=100, onset="ill", start="day", windows=[0, 10])
    >>> fit.tidy().estimate.round(6).tolist()
    [9.0]
    """
    require_choice("result", result, SeriesResult)
    cells = case_series_cells(locals())
    if result == "cells":
        return cells
    order = {"risk_window": [BASELINE, *window_names(windows)]}
    rows = Source(Source.open(cells, fetch_records=fetch_records).whole(), order)
    formula = "events ~ risk_window" + " + factor(age)" * (age_breaks is not None)
    fit = fit_glm(rows, formula, Family.named("poisson", None), {"person_time": "days"}, absorb=["id"])
    fit.warn()
    return fit
