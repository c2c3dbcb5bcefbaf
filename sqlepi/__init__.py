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
    from sqlepi.tables import read

__version__ = "0.1.0"
__all__ = [
    "SqlepiError",
    "SqlepiWarning",
    "check",
    "connect",
    "cumulative_rate",
    "direct_rate",
    "direct_rate_ratio",
    "expected",
    "indirect_rate",
    "mcnemar",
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
    "check": "follow_up.records",
    "connect": "connection",
    "expected": "follow_up.expected",
    "person_time": "follow_up.tabulate",
    "rate": "estimators.poisson",
    "read": "tables",
    "register": "connection",
    "sir": "estimators.poisson",
    "split": "follow_up.split",
    "year": "follow_up.records",
    "mcnemar": "estimators.binomial",
    "proportion": "estimators.binomial",
    "odds_ratio": "estimators.comparisons",
    "rate_difference": "estimators.comparisons",
    "rate_ratio": "estimators.comparisons",
    "risk_difference": "estimators.comparisons",
    "risk_ratio": "estimators.comparisons",
    "sir_ratio": "estimators.comparisons",
    "sir_excess": "estimators.poisson",
    "cumulative_rate": "estimators.standardise",
    "direct_rate": "estimators.standardise",
    "direct_rate_ratio": "estimators.standardise",
    "indirect_rate": "estimators.standardise",
    "odds_trend": "estimators.trend",
    "rate_trend": "estimators.trend",
    "sir_homogeneity": "estimators.trend",
    "sir_trend": "estimators.trend",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sqlepi' has no attribute {name!r}")
    return getattr(import_module(f"sqlepi.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
