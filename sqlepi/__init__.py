"""Cohort epidemiology where the data already is."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from sqlepi.errors import SqlepiError, SqlepiWarning

if TYPE_CHECKING:
    from sqlepi.connection import connect, register
    from sqlepi.estimators.binomial import mcnemar, proportion
    from sqlepi.estimators.comparisons import (
        odds_ratio,
        rate_difference,
        rate_ratio,
        risk_difference,
        risk_ratio,
        sir_ratio,
    )
    from sqlepi.estimators.poisson import rate, sir, sir_excess
    from sqlepi.estimators.standardise import cumulative_rate, direct_rate, direct_rate_ratio, indirect_rate
    from sqlepi.estimators.trend import odds_trend, rate_trend, sir_homogeneity, sir_trend
    from sqlepi.follow_up.expected import expected
    from sqlepi.follow_up.records import check, year
    from sqlepi.follow_up.split import split
    from sqlepi.follow_up.tabulate import person_time
    from sqlepi.models.excess import excess
    from sqlepi.models.excess_deaths import excess_deaths
    from sqlepi.models.fit import anova
    from sqlepi.models.glm import glm
    from sqlepi.survival.clogit import clogit
    from sqlepi.survival.cox import cox
    from sqlepi.survival.curves import cumulative_incidence, kaplan_meier, log_rank, median_survival, nelson_aalen
    from sqlepi.tables import read

__version__ = "0.1.0"
__all__ = [
    "SqlepiError",
    "SqlepiWarning",
    "anova",
    "check",
    "clogit",
    "connect",
    "cox",
    "cumulative_incidence",
    "cumulative_rate",
    "direct_rate",
    "direct_rate_ratio",
    "excess",
    "excess_deaths",
    "expected",
    "glm",
    "indirect_rate",
    "kaplan_meier",
    "log_rank",
    "mcnemar",
    "median_survival",
    "nelson_aalen",
    "odds_ratio",
    "odds_trend",
    "person_time",
    "proportion",
    "rate",
    "rate_difference",
    "rate_ratio",
    "rate_trend",
    "read",
    "register",
    "risk_difference",
    "risk_ratio",
    "sir",
    "sir_excess",
    "sir_homogeneity",
    "sir_ratio",
    "sir_trend",
    "split",
    "year",
]

# Imported on first use: the command line needs no Ibis, which is slow to load.
_HOMES = {
    "anova": "models.fit",
    "check": "follow_up.records",
    "clogit": "survival.clogit",
    "connect": "connection",
    "cox": "survival.cox",
    "cumulative_incidence": "survival.curves",
    "cumulative_rate": "estimators.standardise",
    "direct_rate": "estimators.standardise",
    "direct_rate_ratio": "estimators.standardise",
    "excess": "models.excess",
    "excess_deaths": "models.excess_deaths",
    "expected": "follow_up.expected",
    "glm": "models.glm",
    "indirect_rate": "estimators.standardise",
    "kaplan_meier": "survival.curves",
    "log_rank": "survival.curves",
    "mcnemar": "estimators.binomial",
    "median_survival": "survival.curves",
    "nelson_aalen": "survival.curves",
    "odds_ratio": "estimators.comparisons",
    "odds_trend": "estimators.trend",
    "person_time": "follow_up.tabulate",
    "proportion": "estimators.binomial",
    "rate": "estimators.poisson",
    "rate_difference": "estimators.comparisons",
    "rate_ratio": "estimators.comparisons",
    "rate_trend": "estimators.trend",
    "read": "tables",
    "register": "connection",
    "risk_difference": "estimators.comparisons",
    "risk_ratio": "estimators.comparisons",
    "sir": "estimators.poisson",
    "sir_excess": "estimators.poisson",
    "sir_homogeneity": "estimators.trend",
    "sir_ratio": "estimators.comparisons",
    "sir_trend": "estimators.trend",
    "split": "follow_up.split",
    "year": "follow_up.records",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sqlepi' has no attribute {name!r}")
    return getattr(import_module(f"sqlepi.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
