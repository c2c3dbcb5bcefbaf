"""Tests over the levels of an exposure."""

from __future__ import annotations

import pandas as pd

from sqlepi.estimators.totals import estimate
from sqlepi.inputs.tables import Column, Names, TableLike


def rate_trend(
    t: TableLike, *, events: Column, person_time: Column, exposure: Column, adjust: Names = None, by: Names = None
) -> pd.DataFrame:
    """The score test for a trend in rates over a numeric `exposure`, within the strata of `adjust`.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [10, 30], "n": [20, 20]}
    >>> rate_trend(t, events="d", person_time="n", exposure="x").statistic.round(3).tolist()
    [10.0]
    """
    counts = {"events": events, "person_time": person_time}
    return estimate("epi_rate_trend", t, counts, by, {"exposure": exposure}, adjust=adjust)


def odds_trend(
    t: TableLike, *, cases: Column, noncases: Column, exposure: Column, adjust: Names = None, by: Names = None
) -> pd.DataFrame:
    """The score test for a trend in odds over a numeric `exposure`, within the strata of `adjust`.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [10, 30], "n": [20, 20]}
    >>> odds_trend(t, cases="d", noncases="n", exposure="x").statistic.round(3).tolist()
    [5.267]
    """
    counts = {"cases": cases, "noncases": noncases}
    return estimate("epi_odds_trend", t, counts, by, {"exposure": exposure}, adjust=adjust)


def sir_trend(
    t: TableLike, *, observed: Column, expected: Column, exposure: Column, adjust: Names = None, by: Names = None
) -> pd.DataFrame:
    """The score test for a trend in SIRs over a numeric `exposure`, within the strata of `adjust`.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [10, 30], "n": [20, 20]}
    >>> sir_trend(t, observed="d", expected="n", exposure="x").statistic.round(3).tolist()
    [10.0]
    """
    counts = {"observed": observed, "expected": expected}
    return estimate("epi_sir_trend", t, counts, by, {"exposure": exposure}, adjust=adjust)


def sir_homogeneity(
    t: TableLike, *, observed: Column, expected: Column, exposure: Column, by: Names = None
) -> pd.DataFrame:
    """Pearson's test that the levels of `exposure` share one SIR.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [10, 30], "n": [20, 20]}
    >>> sir_homogeneity(t, observed="d", expected="n", exposure="x").statistic.round(3).tolist()
    [10.0]
    """
    counts = {"observed": observed, "expected": expected}
    return estimate(
        "epi_sir_homogeneity",
        t,
        counts,
        by,
        {"exposure": exposure},
    )
