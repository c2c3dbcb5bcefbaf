"""Ratios and differences between levels of exposure, crude or pooled over strata."""

from __future__ import annotations

import pandas as pd

from sqlepi.catalogue.choices import PooledMethod, RatioMethod, RiskDifferenceMethod
from sqlepi.catalogue.docstrings import documented
from sqlepi.estimators.totals import estimate
from sqlepi.inputs.tables import Column, Names, TableLike


@documented
def rate_ratio(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    exposure: Column,
    reference: object = None,
    adjust: Names = None,
    by: Names = None,
    level: float = 0.95,
    method: RatioMethod | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [14, 28], "n": [843.7, 632.3]}
    >>> rate_ratio(t, events="d", person_time="n", exposure="x").estimate.round(3).tolist()
    [2.669]
    """
    return estimate("rate_ratio", locals())


@documented
def rate_difference(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    exposure: Column,
    reference: object = None,
    adjust: Names = None,
    per: float = 1,
    by: Names = None,
    level: float = 0.95,
    method: PooledMethod | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [14, 28], "n": [843.7, 632.3]}
    >>> rate_difference(t, events="d", person_time="n", exposure="x").estimate.round(3).tolist()
    [0.028]
    """
    return estimate("rate_difference", locals())


@documented
def risk_ratio(
    t: TableLike,
    *,
    cases: Column,
    noncases: Column,
    exposure: Column,
    reference: object = None,
    adjust: Names = None,
    by: Names = None,
    level: float = 0.95,
    method: PooledMethod | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [10, 20], "n": [90, 80]}
    >>> risk_ratio(t, cases="d", noncases="n", exposure="x").estimate.round(3).tolist()
    [2.0]
    """
    return estimate("risk_ratio", locals())


@documented
def risk_difference(
    t: TableLike,
    *,
    cases: Column,
    noncases: Column,
    exposure: Column,
    reference: object = None,
    adjust: Names = None,
    by: Names = None,
    level: float = 0.95,
    method: RiskDifferenceMethod | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [10, 20], "n": [90, 80]}
    >>> risk_difference(t, cases="d", noncases="n", exposure="x").estimate.round(3).tolist()
    [0.1]
    """
    return estimate("risk_difference", locals())


@documented
def odds_ratio(
    t: TableLike,
    *,
    cases: Column,
    noncases: Column,
    exposure: Column,
    reference: object = None,
    adjust: Names = None,
    by: Names = None,
    level: float = 0.95,
    method: RatioMethod | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [10, 20], "n": [90, 80]}
    >>> odds_ratio(t, cases="d", noncases="n", exposure="x").estimate.round(3).tolist()
    [2.25]
    """
    return estimate("odds_ratio", locals())


@documented
def sir_ratio(
    t: TableLike,
    *,
    observed: Column,
    expected: Column,
    exposure: Column,
    reference: object = None,
    adjust: Names = None,
    by: Names = None,
    level: float = 0.95,
    method: RatioMethod | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 1], "d": [14, 28], "n": [843.7, 632.3]}
    >>> sir_ratio(t, observed="d", expected="n", exposure="x").estimate.round(3).tolist()
    [2.669]
    """
    return estimate("sir_ratio", locals())
