"""Estimates from binomial counts."""

from __future__ import annotations

import pandas as pd

from sqlepi.catalogue.choices import PairsMethod, ProportionMethod
from sqlepi.catalogue.docstrings import documented
from sqlepi.estimators.totals import estimate
from sqlepi.inputs.tables import Column, Names, TableLike


@documented
def proportion(
    t: TableLike,
    *,
    cases: Column,
    noncases: Column,
    by: Names = None,
    level: float = 0.95,
    method: ProportionMethod = "wilson",
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"d": [4], "n": [21]}
    >>> proportion(t, cases="d", noncases="n").estimate.tolist()
    [0.16]
    """
    return estimate("proportion", locals())


@documented
def mcnemar(
    t: TableLike,
    *,
    case_exposed: Column,
    control_exposed: Column,
    pairs: Column = 1,
    by: Names = None,
    level: float = 0.95,
    method: PairsMethod = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"case": [1, 0], "control": [0, 1], "n": [15, 5]}
    >>> mcnemar(t, case_exposed="case", control_exposed="control", pairs="n").estimate.tolist()
    [3.0]
    """
    return estimate("mcnemar", locals())
