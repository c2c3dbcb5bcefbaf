"""Estimates whose numerator is a Poisson count."""

from __future__ import annotations

import pandas as pd

from sqlepi.catalogue.choices import RateMethod, SirMethod
from sqlepi.catalogue.docstrings import documented
from sqlepi.estimators.totals import estimate
from sqlepi.inputs.tables import Column, Names, TableLike


@documented
def sir(
    t: TableLike,
    *,
    observed: Column,
    expected: Column,
    by: Names = None,
    level: float = 0.95,
    method: SirMethod = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> result = sir({"o": [15], "e": [16.76587]}, observed="o", expected="e")
    >>> result[["estimate", "conf_low", "conf_high"]].round(3).values.tolist()
    [[0.895, 0.501, 1.476]]
    """
    return estimate("sir", locals())


@documented
def rate(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    per: float = 1,
    by: Names = None,
    level: float = 0.95,
    method: RateMethod = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> rate({"d": [14], "y": [843.7]}, events="d", person_time="y", per=1000).estimate.round(2).tolist()
    [16.59]
    """
    return estimate("rate", locals())


@documented
def sir_excess(
    t: TableLike,
    *,
    observed: Column,
    expected: Column,
    person_time: Column,
    per: float = 1,
    by: Names = None,
    level: float = 0.95,
    method: SirMethod = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"d": [15], "n": [10], "y": [2000]}
    >>> sir_excess(t, observed="d", expected="n", person_time="y", per=1000).excess.tolist()
    [2.5]
    """
    return estimate("sir_excess", locals())
