"""Estimates whose numerator is a Poisson count."""

from __future__ import annotations

import pandas as pd

from sqlepi.estimators.totals import estimate
from sqlepi.inputs.tables import Column, Names, TableLike


def sir(
    t: TableLike,
    *,
    observed: Column,
    expected: Column,
    by: Names = None,
    level: float = 0.95,
    method: str = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """The standardised incidence or mortality ratio, sum(observed) / sum(expected), with limits and a p-value.

    `method` is "exact", "log", "byar" or "midp".

    Examples
    --------
    >>> result = sir({"o": [15], "e": [16.76587]}, observed="o", expected="e")
    >>> result[["estimate", "conf_low", "conf_high"]].round(3).values.tolist()
    [[0.895, 0.501, 1.476]]
    """
    return estimate(
        "epi_sir", t, {"observed": observed, "expected": expected}, by, level=level, method=method, suppress=suppress
    )


def rate(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    per: float = 1,
    by: Names = None,
    level: float = 0.95,
    method: str = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """The rate per * sum(events) / sum(person_time), with limits.

    `method` is "exact", "log", "wald", "byar" or "midp".

    Examples
    --------
    >>> rate({"d": [14], "y": [843.7]}, events="d", person_time="y", per=1000).estimate.round(2).tolist()
    [16.59]
    """
    counts = {"events": events, "person_time": person_time}
    return estimate("epi_rate", t, counts, by, per=per, level=level, method=method, suppress=suppress)


def sir_excess(
    t: TableLike,
    *,
    observed: Column,
    expected: Column,
    person_time: Column,
    per: float = 1,
    by: Names = None,
    level: float = 0.95,
    method: str = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """The SIR with the excess absolute risk beside it, per * (observed - expected) / person_time.

    Examples
    --------
    >>> t = {"d": [15], "n": [10], "y": [2000]}
    >>> sir_excess(t, observed="d", expected="n", person_time="y", per=1000).excess.tolist()
    [2.5]
    """
    counts = {"observed": observed, "expected": expected, "person_time": person_time}
    return estimate("epi_sir_excess", t, counts, by, per=per, level=level, method=method, suppress=suppress)
