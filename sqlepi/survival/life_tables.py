"""Life tables, years of life lost and lifetime risk."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from sqlepi.catalogue.choices import AgeGroups, AreaMethod
from sqlepi.catalogue.docstrings import documented
from sqlepi.estimators.totals import estimate
from sqlepi.inputs.tables import Column, Names, TableLike


@documented
def life_table(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column,
    min_age: float | None = None,
    max_age: float | None = None,
    age_breaks: Sequence[float] | None = None,
    by: Names = None,
    level: float = 0.95,
    age_groups: AgeGroups | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"age": [80, 90], "deaths": [100, 50], "years": [1500, 200]}
    >>> life_table(t, events="deaths", person_time="years", age="age").estimate.round(2).tolist()
    [9.5, 4.0]
    """
    return estimate("life_table", locals())


@documented
def years_lost(
    t: TableLike,
    *,
    events: Column,
    expected: Column,
    person_time: Column,
    age: Column,
    max_age: float,
    min_age: float | None = None,
    incidence: Column | None = None,
    age_breaks: Sequence[float] | None = None,
    by: Names = None,
    level: float = 0.95,
    method: AreaMethod = "exact",
    age_groups: AgeGroups | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"age": [80], "d": [20], "e": [10], "y": [100]}
    >>> years_lost(t, events="d", expected="e", person_time="y", age="age", max_age=90).estimate.round(2).tolist()
    [2.0]
    """
    return estimate("years_lost", locals())


@documented
def lifetime_risk(
    t: TableLike,
    *,
    events: Column,
    deaths: Column,
    person_time: Column,
    age: Column,
    min_age: float | None = None,
    max_age: float | None = None,
    age_breaks: Sequence[float] | None = None,
    by: Names = None,
    level: float = 0.95,
    suppress: int | None = None,
    age_groups: AgeGroups | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"age": [0], "cases": [10], "deaths": [30], "y": [3000]}
    >>> lifetime_risk(t, events="cases", deaths="deaths", person_time="y", age="age").estimate.tolist()
    [0.25]
    """
    return estimate("lifetime_risk", locals())
