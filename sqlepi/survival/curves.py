"""Survival curves and the log-rank test: the macros, on records pooled in the caller's engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.choices import CurveMethod, HazardMethod
from sqlepi.catalogue.docstrings import documented
from sqlepi.estimators.totals import Pool, run_estimator
from sqlepi.follow_up.records import require_open_entry
from sqlepi.inputs.counted_once import warn_if_condition, warn_of_repeats, without_totals
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names


def _on_pooled(name: str, given: Mapping[str, Any]) -> pd.DataFrame:
    operation, table = OPERATIONS[name], as_table(given["t"])
    values, groups = operation.pick(given, "value", "count"), operation.pick(given, "names")
    if values["count"] is not None:
        exposure = values.get("exposure")
        apart = key_names(table, groups["by"], "by") + ([exposure] if isinstance(exposure, str) else [])
        table = without_totals(table, [column(table, values["count"], "count")], apart)
    pool = Pool(table, values, groups)
    if "entry" in pool.values:
        require_open_entry(pool.values["entry"])
    # A faulty count must stay faulty when multiplied.
    count = pool.columns.get("count", "1")
    total = f"CASE WHEN {count} >= 1 AND {count} % 1 = 0 THEN {count} * _epi_repeats ELSE {count} END"
    pooled, event = pool.sums(), pool.values["event"]
    warn_of_repeats(pool.table, event)
    if pooled.num_rows and not any(pooled[pool.names["event"]].unique().to_pylist()):
        warn_if_condition(event)
    return run_estimator(operation, given, {"pooled": pooled}, pool.arguments(count=total))


@documented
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
    method: CurveMethod = "log",
    times: Sequence[float] | None = None,
) -> pd.DataFrame:
    """
    >>> kaplan_meier({"t": [1, 2, 3, 4], "d": [1, 0, 1, 0]}, exit="t", event="d").estimate.tolist()
    [0.75, 0.75, 0.375, 0.375]
    """
    return _on_pooled("kaplan_meier", locals())


@documented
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
    method: HazardMethod = "log",
    times: Sequence[float] | None = None,
) -> pd.DataFrame:
    return _on_pooled("nelson_aalen", locals())


@documented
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
    method: CurveMethod = "log",
) -> pd.DataFrame:
    return _on_pooled("median_survival", locals())


@documented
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
    method: CurveMethod = "log",
    times: Sequence[float] | None = None,
) -> pd.DataFrame:
    return _on_pooled("cumulative_incidence", locals())


@documented
def actuarial(
    t: TableLike,
    *,
    exit: Column,
    event: Column,
    times: Sequence[float],
    origin: Column | None = None,
    count: Column | None = None,
    by: Names = None,
    level: float = 0.95,
    method: CurveMethod = "log",
) -> pd.DataFrame:
    """
    >>> actuarial({"t": [0.2, 0.7, 3], "d": [1, 0, 1]}, exit="t", event="d", times=[1]).estimate.tolist()
    [0.6]
    """
    return _on_pooled("actuarial", locals())


@documented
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
    return _on_pooled("log_rank", locals())


@documented
def restricted_mean(
    t: TableLike,
    *,
    exit: Column,
    event: Column,
    until: float,
    entry: Column | None = None,
    origin: Column | None = None,
    since: float | None = None,
    count: Column | None = None,
    by: Names = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """
    >>> restricted_mean({"t": [1, 4], "d": [1, 0]}, exit="t", event="d", until=3).estimate.tolist()
    [2.0]
    """
    return _on_pooled("restricted_mean", locals())


@documented
def restricted_mean_difference(
    t: TableLike,
    *,
    exit: Column,
    event: Column,
    until: float,
    exposure: Column,
    reference: object = None,
    entry: Column | None = None,
    origin: Column | None = None,
    since: float | None = None,
    count: Column | None = None,
    by: Names = None,
    level: float = 0.95,
) -> pd.DataFrame:
    return _on_pooled("restricted_mean_difference", locals())
