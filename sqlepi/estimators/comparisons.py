"""Ratios and differences between levels of exposure, crude or pooled over strata."""

from __future__ import annotations

import pandas as pd

from sqlepi.estimators.totals import estimate
from sqlepi.inputs.tables import Column, Names, TableLike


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
    method: str | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """The rate ratio for each level of `exposure` against `reference`, by default the lowest.

    `method` is "wald" when crude, and "mh" or "inverse_variance" with `adjust`.
    A crude table also takes "exact" and "midp".
    `correction` is added to the counts of any table that has a zero.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [14, 28], "n": [843.7, 632.3]}
    >>> rate_ratio(t, events="d", person_time="n", exposure="x").estimate.round(3).tolist()
    [2.669]
    """
    counts = {"events": events, "person_time": person_time}
    return estimate(
        "epi_rate_ratio",
        t,
        counts,
        by,
        {"exposure": exposure},
        reference=reference,
        adjust=adjust,
        level=level,
        method=method,
        correction=correction,
        suppress=suppress,
    )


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
    method: str | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """The rate difference for each level of `exposure` against `reference`, by default the lowest.

    `method` is "wald" when crude, and "mh" or "inverse_variance" with `adjust`.
    `correction` is added to the counts of any table that has a zero.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [14, 28], "n": [843.7, 632.3]}
    >>> rate_difference(t, events="d", person_time="n", exposure="x").estimate.round(3).tolist()
    [0.028]
    """
    counts = {"events": events, "person_time": person_time}
    return estimate(
        "epi_rate_difference",
        t,
        counts,
        by,
        {"exposure": exposure},
        reference=reference,
        adjust=adjust,
        per=per,
        level=level,
        method=method,
        correction=correction,
        suppress=suppress,
    )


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
    method: str | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """The risk ratio for each level of `exposure` against `reference`, by default the lowest.

    `method` is "wald" when crude, and "mh" or "inverse_variance" with `adjust`.
    `correction` is added to the counts of any table that has a zero.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [10, 20], "n": [90, 80]}
    >>> risk_ratio(t, cases="d", noncases="n", exposure="x").estimate.round(3).tolist()
    [2.0]
    """
    counts = {"cases": cases, "noncases": noncases}
    return estimate(
        "epi_risk_ratio",
        t,
        counts,
        by,
        {"exposure": exposure},
        reference=reference,
        adjust=adjust,
        level=level,
        method=method,
        correction=correction,
        suppress=suppress,
    )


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
    method: str | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """The risk difference for each level of `exposure` against `reference`, by default the lowest.

    `method` is "wald" when crude, and "mh" or "inverse_variance" with `adjust`.
    "mh" uses Sato's variance; "mh_greenland_robins" and "mh_rothman" use the others.
    `correction` is added to the counts of any table that has a zero.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [10, 20], "n": [90, 80]}
    >>> risk_difference(t, cases="d", noncases="n", exposure="x").estimate.round(3).tolist()
    [0.1]
    """
    counts = {"cases": cases, "noncases": noncases}
    return estimate(
        "epi_risk_difference",
        t,
        counts,
        by,
        {"exposure": exposure},
        reference=reference,
        adjust=adjust,
        level=level,
        method=method,
        correction=correction,
        suppress=suppress,
    )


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
    method: str | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """The odds ratio for each level of `exposure` against `reference`, by default the lowest.

    `method` is "wald" when crude, and "mh" or "inverse_variance" with `adjust`.
    A crude table also takes "exact" and "midp".
    `correction` is added to the counts of any table that has a zero.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [10, 20], "n": [90, 80]}
    >>> odds_ratio(t, cases="d", noncases="n", exposure="x").estimate.round(3).tolist()
    [2.25]
    """
    counts = {"cases": cases, "noncases": noncases}
    return estimate(
        "epi_odds_ratio",
        t,
        counts,
        by,
        {"exposure": exposure},
        reference=reference,
        adjust=adjust,
        level=level,
        method=method,
        correction=correction,
        suppress=suppress,
    )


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
    method: str | None = None,
    correction: float = 0,
    suppress: int | None = None,
) -> pd.DataFrame:
    """The ratio of SIRs for each level of `exposure` against `reference`, by default the lowest.

    `method` is "wald" when crude, and "mh" or "inverse_variance" with `adjust`.
    A crude table also takes "exact" and "midp".
    `correction` is added to the counts of any table that has a zero.

    Examples
    --------
    >>> t = {"x": [0, 1], "d": [14, 28], "n": [843.7, 632.3]}
    >>> sir_ratio(t, observed="d", expected="n", exposure="x").estimate.round(3).tolist()
    [2.669]
    """
    counts = {"observed": observed, "expected": expected}
    return estimate(
        "epi_sir_ratio",
        t,
        counts,
        by,
        {"exposure": exposure},
        reference=reference,
        adjust=adjust,
        level=level,
        method=method,
        correction=correction,
        suppress=suppress,
    )
