"""Direct and indirect standardisation."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.choices import AgeGroups, DirectMethod, Empty, RateKind, SirMethod, Standard, Uncovered
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import try_number
from sqlepi.errors import SqlepiError
from sqlepi.estimators.totals import estimate, run_estimator, sum_cells
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names
from sqlepi.reference.api import MatchValues, as_reference


@documented
def direct_rate(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column,
    standard: Standard | None = None,
    weight: Column | None = None,
    per: float = 1,
    age_breaks: Sequence[float] | None = None,
    min_age: float | None = None,
    max_age: float | None = None,
    empty: Empty = "null",
    by: Names = None,
    level: float = 0.95,
    method: DirectMethod = "gamma",
    suppress: int | None = None,
    age_groups: AgeGroups | None = None,
    adjust: Names = None,
    with_std_error: bool = False,
) -> pd.DataFrame:
    """
    >>> t = {"age": [0, 50], "d": [1, 6], "n": [1000, 1000], "w": [3, 1]}
    >>> direct_rate(t, events="d", person_time="n", age="age", weight="w", per=1000).estimate.round(2).tolist()
    [2.25]
    """
    return estimate("direct_rate", locals())


@documented
def direct_rate_ratio(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column,
    exposure: Column,
    reference: object = None,
    standard: Standard | None = None,
    weight: Column | None = None,
    per: float = 1,
    age_breaks: Sequence[float] | None = None,
    min_age: float | None = None,
    max_age: float | None = None,
    empty: Empty = "null",
    by: Names = None,
    level: float = 0.95,
    suppress: int | None = None,
    age_groups: AgeGroups | None = None,
    adjust: Names = None,
) -> pd.DataFrame:
    """
    >>> t = {"x": [0, 0, 1, 1], "age": [0, 50, 0, 50], "d": [1, 6, 2, 12], "n": [100] * 4}
    >>> result = direct_rate_ratio(t, events="d", person_time="n", age="age", exposure="x", standard="segi")
    >>> result.estimate.round(2).tolist()
    [2.0]
    """
    return estimate("direct_rate_ratio", locals())


@documented
def cumulative_rate(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column,
    max_age: float,
    min_age: float | None = None,
    age_breaks: Sequence[float] | None = None,
    empty: Empty = "null",
    by: Names = None,
    level: float = 0.95,
    method: DirectMethod = "gamma",
    suppress: int | None = None,
    age_groups: AgeGroups | None = None,
) -> pd.DataFrame:
    """
    >>> t = {"age": [0, 50], "d": [1, 6], "n": [1000, 1000], "w": [3, 1]}
    >>> cumulative_rate(t, events="d", person_time="n", age="age", max_age=75).estimate.round(2).tolist()
    [0.2]
    """
    return estimate("cumulative_rate", locals())


@documented
def indirect_rate(
    t: TableLike,
    rates: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column | None = None,
    period: Column | None = None,
    rate: Column | None = None,
    rate_events: Column | None = None,
    rate_person_time: Column | None = None,
    rate_age: Column | None = None,
    rate_period: Column | None = None,
    match: Names = None,
    per: float = 1,
    uncovered: Uncovered = "error",
    by: Names = None,
    level: float = 0.95,
    method: SirMethod = "exact",
    suppress: int | None = None,
    match_values: MatchValues = None,
    age_groups: AgeGroups | None = None,
    rate_kind: RateKind | None = None,
) -> pd.DataFrame:
    """
    >>> t, rates = {"age": [0, 50], "d": [1, 5], "n": [100, 100]}, {"age": [0, 50], "r": [0.01, 0.02]}
    >>> result = indirect_rate(t, rates, events="d", person_time="n", age="age", rate="r", rate_age="age")
    >>> result.estimate.tolist()
    [2.0]
    """
    given, operation = dict(locals()), OPERATIONS["indirect_rate"]
    totals, arguments = sum_cells(operation, given, {"age": age, "period": period})

    def bounds(axis: str) -> list[object]:
        if given[axis] is None:
            return []
        table = as_table(t)
        lows = table.select(low=try_number(column(table, given[axis], axis))).distinct()
        return list(fetch(lows)["low"].to_pylist())

    if rate_events is None and rate_person_time is None:
        matched = key_names(as_table(totals), match, "match")
        # The macro reads numbered groups, since the table's may be numbered too.
        unnumbered = given | {"age_groups": None}
        ready = as_reference(unnumbered, matched, as_table(totals), None if age_groups else bounds)
        given |= dict(zip(("rates", "rate", "rate_age", "rate_period"), ready, strict=False), rate_kind="rate")
    elif match_values:
        raise SqlepiError("match_values goes with rate. For counts, recode the table first with sqlepi.read_rates.")
    reference = as_table(given["rates"])
    named = [name for name, each in operation.takes("sql").items() if each.of == "rates" and given[name] is not None]
    columns = {f"given_{name}": column(reference, given[name], name) for name in named}
    rows = fetch(reference.select(*key_names(reference, match, "match (in the rates)", columns), **columns))
    arguments += [f"{name} := given_{name}" for name in named]
    return run_estimator(operation, given, {"totals": totals, "rates": rows}, arguments)
