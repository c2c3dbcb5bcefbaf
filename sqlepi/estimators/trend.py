"""Tests over the levels of an exposure."""

from __future__ import annotations

import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.docstrings import documented
from sqlepi.estimators.totals import Pool, estimate, run_estimator
from sqlepi.inputs.tables import Column, Names, TableLike


@documented
def rate_trend(
    t: TableLike, *, events: Column, person_time: Column, exposure: Column, adjust: Names = None, by: Names = None
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [10, 30], "n": [20, 20]}
    >>> rate_trend(t, events="d", person_time="n", exposure="x").statistic.round(3).tolist()
    [10.0]
    """
    return estimate("rate_trend", locals())


@documented
def odds_trend(
    t: TableLike, *, cases: Column, noncases: Column, exposure: Column, adjust: Names = None, by: Names = None
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [10, 30], "n": [20, 20]}
    >>> odds_trend(t, cases="d", noncases="n", exposure="x").statistic.round(3).tolist()
    [5.267]
    """
    return estimate("odds_trend", locals())


@documented
def sir_trend(
    t: TableLike, *, observed: Column, expected: Column, exposure: Column, adjust: Names = None, by: Names = None
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [10, 30], "n": [20, 20]}
    >>> sir_trend(t, observed="d", expected="n", exposure="x").statistic.round(3).tolist()
    [10.0]
    """
    return estimate("sir_trend", locals())


@documented
def sir_homogeneity(
    t: TableLike, *, observed: Column, expected: Column, exposure: Column, by: Names = None
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [10, 30], "n": [20, 20]}
    >>> sir_homogeneity(t, observed="d", expected="n", exposure="x").statistic.round(3).tolist()
    [10.0]
    """
    return estimate("sir_homogeneity", locals())


@documented
def annual_change(
    t: TableLike, *, rate: Column, year: Column, std_error: Column | None = None, by: Names = None, level: float = 0.95
) -> pd.DataFrame:
    """
    >>> annual_change({"year": [2020, 2021, 2022], "rate": [100, 110, 121]}, rate="rate", year="year").estimate.round(6)
    0    10.0
    Name: estimate, dtype: float64
    """
    given, operation = dict(locals()), OPERATIONS["annual_change"]
    pool = Pool(t, operation.pick(given, "value"), {"by": by})
    return run_estimator(operation, given, {"series": pool.rows()}, pool.arguments())
