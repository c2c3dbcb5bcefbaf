"""Cohort epidemiology where the data already is."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from sqlepi.errors import SqlepiError, SqlepiWarning

if TYPE_CHECKING:
    from sqlepi.connection import connect, register
    from sqlepi.estimators.poisson import rate, sir
    from sqlepi.follow_up.expected import expected
    from sqlepi.follow_up.records import check, year
    from sqlepi.follow_up.split import split
    from sqlepi.follow_up.tabulate import person_time
    from sqlepi.models.excess import excess
    from sqlepi.models.excess_deaths import excess_deaths
    from sqlepi.models.fit import anova
    from sqlepi.models.glm import glm
    from sqlepi.tables import read

__version__ = "0.1.0"
__all__ = [
    "SqlepiError",
    "SqlepiWarning",
    "anova",
    "check",
    "connect",
    "excess",
    "excess_deaths",
    "expected",
    "glm",
    "person_time",
    "rate",
    "read",
    "register",
    "sir",
    "split",
    "year",
]

# Imported on first use: the command line needs no Ibis, which is slow to load.
_HOMES = {
    "anova": "models.fit",
    "excess": "models.excess",
    "excess_deaths": "models.excess_deaths",
    "glm": "models.glm",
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
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sqlepi' has no attribute {name!r}")
    return getattr(import_module(f"sqlepi.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
