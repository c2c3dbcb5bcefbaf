"""Net survival and crude probabilities of death: the macros' curves, on sums made in the caller's engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.choices import AgeGroups, ErrorOrDrop, NetMethod, RateKind, Uncovered
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import with_measure
from sqlepi.engines.local_macros import run, setting
from sqlepi.errors import require_choice, warn
from sqlepi.follow_up.coverage import Coverage
from sqlepi.follow_up.times import Moment
from sqlepi.inputs.tables import Column, Names, TableLike, key_names
from sqlepi.library.quoting import literal
from sqlepi.reference.api import MatchValues
from sqlepi.survival.net_pools import PatientStudy, net_pools


def _curves(name: str, given: Mapping[str, Any]) -> pd.DataFrame:
    operation, standard = OPERATIONS[name], given["standard"]
    if isinstance(standard, Mapping):
        standard = ",".join(f"{age}={weight}" for age, weight in standard.items())
    if "method" in given:
        require_choice("method", given["method"], NetMethod)
    step, times, standard = map(setting, (given["step"], given["times"], standard))
    grid = run("_epi_net_intervals", {}, [step, times]).iloc[0]
    ages = run("_epi_survival_standard", {}, [standard])._epi_youngest.tolist()
    study = PatientStudy(given, grid._epi_horizon, is_weighted=given.get("method") == "pohar_perme")
    by = key_names(study.table, given["by"], "by", operation.columns.split())
    coverage = Coverage(study, {**given, "check": True}, key_names(study.table, given["match"], "match"), study.table)
    coverage.check()
    if (pools := net_pools(study, coverage, by, float(grid._epi_h), ages)) is None:
        warn("No follow-up lies in the study window. Check its limits, and entry.")
        return with_measure(pd.DataFrame(columns=[*by, *operation.columns.split()]), operation.measure)
    last = [setting(given[each]) for each in ("level", "method") if each in given]
    arguments = [literal(by), setting(given["uncovered"]), step, times, standard, *last]
    return with_measure(run(f"_epi_{name}_of", {"pools": pools}, arguments), operation.measure)


@documented
def net_survival(
    cohort: TableLike,
    rates: TableLike,
    *,
    birth: Column,
    origin: Column,
    exit: Column,
    event: Column,
    entry: Column | None = None,
    times: Sequence[float] | None = None,
    method: NetMethod = "pohar_perme",
    step: float = 1 / 12,
    standard: str | Mapping[float, float] | None = None,
    by: Names = None,
    level: float = 0.95,
    rate: Column | None = None,
    per: float = 1,
    rate_age: Column | None = None,
    rate_period: Column | None = None,
    match: Names = None,
    match_values: MatchValues = None,
    max_age: float | None = None,
    uncovered: Uncovered = "error",
    invalid: ErrorOrDrop = "error",
    first_date: Moment = None,
    last_date: Moment = None,
    youngest_age: float | None = None,
    oldest_age: float | None = None,
    age_groups: AgeGroups | None = None,
    rate_kind: RateKind | None = None,
) -> pd.DataFrame:
    """
    >>> patients = {"born": [1930, 1930], "diagnosed": [2000, 2000], "left": [2001, 2002], "died": [1, 0]}
    >>> times = {"birth": "born", "origin": "diagnosed", "exit": "left", "event": "died"}
    >>> net_survival(patients, {"rate": [0.1]}, **times, method="ederer2", step=1).estimate.round(3).tolist()
    [0.67, 0.741]
    """
    return _curves("net_survival", locals())


@documented
def crude_probability(
    cohort: TableLike,
    rates: TableLike,
    *,
    birth: Column,
    origin: Column,
    exit: Column,
    event: Column,
    entry: Column | None = None,
    times: Sequence[float] | None = None,
    step: float = 1 / 12,
    standard: str | Mapping[float, float] | None = None,
    by: Names = None,
    level: float = 0.95,
    rate: Column | None = None,
    per: float = 1,
    rate_age: Column | None = None,
    rate_period: Column | None = None,
    match: Names = None,
    match_values: MatchValues = None,
    max_age: float | None = None,
    uncovered: Uncovered = "error",
    invalid: ErrorOrDrop = "error",
    first_date: Moment = None,
    last_date: Moment = None,
    youngest_age: float | None = None,
    oldest_age: float | None = None,
    age_groups: AgeGroups | None = None,
    rate_kind: RateKind | None = None,
) -> pd.DataFrame:
    return _curves("crude_probability", locals())
