"""Survival curves and the log-rank test: the macros, on records pooled in the caller's engine."""

from __future__ import annotations

import pandas as pd

from sqlepi.engines.local_macros import run
from sqlepi.estimators.totals import Pool
from sqlepi.inputs.counted_once import warn_if_condition, warn_of_repeats, without_totals
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names


def _on_pooled(
    macro: str, t: TableLike, values: dict[str, Column | None], groups: dict[str, Names], **options: object
) -> pd.DataFrame:
    table = as_table(t)
    if values["count"] is not None:
        exposure = values.get("exposure")
        apart = key_names(table, groups["by"], "by") + ([exposure] if isinstance(exposure, str) else [])
        table = without_totals(table, [column(table, values["count"], "count")], apart)
    pool = Pool(table, values, groups)
    # A faulty count must stay faulty when multiplied.
    count = pool.columns.get("count", "1")
    total = f"CASE WHEN {count} >= 1 AND {count} % 1 = 0 THEN {count} * _epi_repeats ELSE {count} END"
    pooled, event = pool.sums(), pool.values["event"]
    warn_of_repeats(pool.table, event)
    if pooled.num_rows and not any(pooled[pool.names["event"]].unique().to_pylist()):
        warn_if_condition(event)
    return run(macro, {"pooled": pooled}, pool.arguments(count=total), **options)


def kaplan_meier(
    t: TableLike,
    *,
    exit: Column,
    event: Column,
    entry: Column | None = None,
    origin: Column | None = None,
    count: Column | None = None,
    by: Names = None,
    level: float = 0.95,
    method: str = "log",
) -> pd.DataFrame:
    """The Kaplan-Meier curve, with a row for each time at which someone leaves.

    Follow-up is (entry, exit], in any one unit. With an `origin`, such as the date of diagnosis, time is counted from
    it: in years, if the times are dates. `count` is how many people a row stands for.
    `method` is "log", "log-log" or "wald".

    Examples
    --------
    >>> kaplan_meier({"t": [1, 2, 3, 4], "d": [1, 0, 1, 0]}, exit="t", event="d").estimate.tolist()
    [0.75, 0.75, 0.375, 0.375]
    """
    values = {"exit": exit, "event": event, "entry": entry, "origin": origin, "count": count}
    return _on_pooled("epi_kaplan_meier", t, values, {"by": by}, level=level, method=method)


def nelson_aalen(
    t: TableLike,
    *,
    exit: Column,
    event: Column,
    entry: Column | None = None,
    origin: Column | None = None,
    count: Column | None = None,
    by: Names = None,
    level: float = 0.95,
    method: str = "log",
) -> pd.DataFrame:
    """The Nelson-Aalen cumulative hazard. `method` is "log" or "wald"; see `kaplan_meier` for the rest."""
    values = {"exit": exit, "event": event, "entry": entry, "origin": origin, "count": count}
    return _on_pooled("epi_nelson_aalen", t, values, {"by": by}, level=level, method=method)


def median_survival(
    t: TableLike,
    *,
    exit: Column,
    event: Column,
    entry: Column | None = None,
    origin: Column | None = None,
    count: Column | None = None,
    by: Names = None,
    level: float = 0.95,
    method: str = "log",
) -> pd.DataFrame:
    """The times at which the curve of `kaplan_meier` and its limits fall to a half."""
    values = {"exit": exit, "event": event, "entry": entry, "origin": origin, "count": count}
    return _on_pooled("epi_median_survival", t, values, {"by": by}, level=level, method=method)


def cumulative_incidence(
    t: TableLike,
    *,
    exit: Column,
    event: Column,
    cause: Column,
    entry: Column | None = None,
    origin: Column | None = None,
    count: Column | None = None,
    by: Names = None,
    level: float = 0.95,
    method: str = "log",
) -> pd.DataFrame:
    """The Aalen-Johansen incidence of each `cause`. `event` is true for an exit from any cause."""
    values = {"exit": exit, "event": event, "cause": cause, "entry": entry, "origin": origin, "count": count}
    return _on_pooled("epi_cumulative_incidence", t, values, {"by": by}, level=level, method=method)


def log_rank(
    t: TableLike,
    *,
    exit: Column,
    event: Column,
    exposure: Column,
    entry: Column | None = None,
    origin: Column | None = None,
    count: Column | None = None,
    adjust: Names = None,
    by: Names = None,
) -> pd.DataFrame:
    """The log-rank test of the levels of `exposure`, stratified by `adjust`. Each level's row has the test."""
    values = {"exit": exit, "event": event, "exposure": exposure, "entry": entry, "origin": origin, "count": count}
    return _on_pooled("epi_log_rank", t, values, {"adjust": adjust, "by": by})
