"""Estimates from binomial counts."""

from __future__ import annotations

import pandas as pd

from sqlepi.estimators.totals import estimate
from sqlepi.inputs.tables import Column, Names, TableLike


def proportion(
    t: TableLike,
    *,
    cases: Column,
    noncases: Column,
    by: Names = None,
    level: float = 0.95,
    method: str = "wilson",
    suppress: int | None = None,
) -> pd.DataFrame:
    """The proportion sum(cases) / sum(cases + noncases), with limits.

    `method` is "wilson", "logit", "wald", "exact" or "midp".

    Examples
    --------
    >>> t = {"d": [4], "n": [21]}
    >>> proportion(t, cases="d", noncases="n").estimate.tolist()
    [0.16]
    """
    counts = {"cases": cases, "noncases": noncases}
    return estimate("epi_proportion", t, counts, by, level=level, method=method, suppress=suppress)


def mcnemar(
    t: TableLike,
    *,
    case_exposed: Column,
    control_exposed: Column,
    pairs: Column = 1,
    by: Names = None,
    level: float = 0.95,
    method: str = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """The odds ratio from matched pairs, with McNemar's test. A row is one pair, or as many as `pairs` says.

    `method` is "exact", "midp" or "wald".

    Examples
    --------
    >>> t = {"case": [1, 0], "control": [0, 1], "n": [15, 5]}
    >>> mcnemar(t, case_exposed="case", control_exposed="control", pairs="n").estimate.tolist()
    [3.0]
    """
    values = {"case_exposed": case_exposed, "control_exposed": control_exposed}
    return estimate("epi_mcnemar", t, {"pairs": pairs}, by, values, level=level, method=method, suppress=suppress)
