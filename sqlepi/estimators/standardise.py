"""Direct and indirect standardisation."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from sqlepi.engines.fetching import fetch
from sqlepi.engines.local_macros import run
from sqlepi.engines.portable import try_number
from sqlepi.errors import SqlepiError
from sqlepi.estimators.totals import estimate, sum_cells
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names
from sqlepi.reference.api import MatchValues, as_reference, rate_request


def direct_rate(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column,
    standard: str | None = None,
    weight: Column | None = None,
    per: float = 1,
    age_breaks: Sequence[float] | None = None,
    min_age: float | None = None,
    max_age: float | None = None,
    empty: str = "null",
    by: Names = None,
    level: float = 0.95,
    method: str = "gamma",
    suppress: int | None = None,
    age_groups: str | None = None,
) -> pd.DataFrame:
    """The directly standardised rate, for a built-in `standard` or a column of weights.

    `age` is the lower bound of the band, a label such as "1-4", or with `age_groups` "iarc" or "seer" the number of
    a group. `method` is "gamma", "tiwari", "dobson" or "log".
    A band with no person-time leaves the estimate missing, unless `empty` is "zero".

    Examples
    --------
    >>> t = {"age": [0, 50], "d": [1, 6], "n": [1000, 1000], "w": [3, 1]}
    >>> direct_rate(t, events="d", person_time="n", age="age", weight="w", per=1000).estimate.round(2).tolist()
    [2.25]
    """
    counts = {"events": events, "person_time": person_time}
    return estimate(
        "epi_direct_rate",
        t,
        counts,
        by,
        {"age": age, "weight": weight},
        standard=standard,
        per=per,
        age_breaks=age_breaks,
        min_age=min_age,
        max_age=max_age,
        empty=empty,
        level=level,
        method=method,
        suppress=suppress,
        age_groups=age_groups,
    )


def direct_rate_ratio(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column,
    exposure: Column,
    reference: object = None,
    standard: str | None = None,
    weight: Column | None = None,
    per: float = 1,
    age_breaks: Sequence[float] | None = None,
    min_age: float | None = None,
    max_age: float | None = None,
    empty: str = "null",
    by: Names = None,
    level: float = 0.95,
    suppress: int | None = None,
    age_groups: str | None = None,
) -> pd.DataFrame:
    """The ratio of directly standardised rates (CMF) for each level of `exposure` against `reference`.

    Examples
    --------
    >>> t = {"x": [0, 0, 1, 1], "age": [0, 50, 0, 50], "d": [1, 6, 2, 12], "n": [100] * 4}
    >>> result = direct_rate_ratio(t, events="d", person_time="n", age="age", exposure="x", standard="segi")
    >>> result.estimate.round(2).tolist()
    [2.0]
    """
    counts = {"events": events, "person_time": person_time}
    return estimate(
        "epi_direct_rate_ratio",
        t,
        counts,
        by,
        {"age": age, "exposure": exposure, "weight": weight},
        reference=reference,
        standard=standard,
        per=per,
        age_breaks=age_breaks,
        min_age=min_age,
        max_age=max_age,
        empty=empty,
        level=level,
        suppress=suppress,
        age_groups=age_groups,
    )


def cumulative_rate(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column,
    max_age: float,
    min_age: float | None = None,
    age_breaks: Sequence[float] | None = None,
    empty: str = "null",
    by: Names = None,
    level: float = 0.95,
    method: str = "gamma",
    suppress: int | None = None,
    age_groups: str | None = None,
) -> pd.DataFrame:
    """The sum of age-specific rates times band widths up to `max_age`, and the cumulative risk.

    Examples
    --------
    >>> t = {"age": [0, 50], "d": [1, 6], "n": [1000, 1000], "w": [3, 1]}
    >>> cumulative_rate(t, events="d", person_time="n", age="age", max_age=75).estimate.round(2).tolist()
    [0.2]
    """
    counts = {"events": events, "person_time": person_time}
    return estimate(
        "epi_cumulative_rate",
        t,
        counts,
        by,
        {"age": age},
        max_age=max_age,
        min_age=min_age,
        age_breaks=age_breaks,
        empty=empty,
        level=level,
        method=method,
        suppress=suppress,
        age_groups=age_groups,
    )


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
    uncovered: str = "error",
    by: Names = None,
    level: float = 0.95,
    method: str = "exact",
    suppress: int | None = None,
    match_values: MatchValues = None,
    age_groups: str | None = None,
    rate_kind: str | None = None,
) -> pd.DataFrame:
    """The SIR and the indirectly standardised rate of grouped data.

    `rates` gives either `rate`, or `rate_events` and `rate_person_time`, for the same bands as `t`. Without the
    last two it may be a table as it was published, as for `expected`, with `match_values`, `age_groups` and
    `rate_kind`.

    Examples
    --------
    >>> t, rates = {"age": [0, 50], "d": [1, 5], "n": [100, 100]}, {"age": [0, 50], "r": [0.01, 0.02]}
    >>> result = indirect_rate(t, rates, events="d", person_time="n", age="age", rate="r", rate_age="age")
    >>> result.estimate.tolist()
    [2.0]
    """
    counts = {"events": events, "person_time": person_time}
    totals, arguments = sum_cells(t, counts, {"age": age, "period": period}, False, by=by, match=match)

    def bounds(axis: str) -> list[object]:
        if (given := age if axis == "age" else period) is None:
            return []
        table = as_table(t)
        lows = table.select(low=try_number(column(table, given, axis))).distinct()
        return list(fetch(lows)["low"].to_pylist())

    if rate_events is None and rate_person_time is None:
        matched = key_names(as_table(totals), match, "match")
        # The macro reads numbered groups, since the table's may be numbered too.
        request = rate_request(per, matched, match_values, None, rate_kind)
        ready = as_reference(
            rates, (rate, rate_age, rate_period), request, as_table(totals), None if age_groups else bounds
        )
        (rates, rate, rate_age, rate_period, _), rate_kind = ready, "rate"
    elif match_values:
        raise SqlepiError("match_values goes with rate. For counts, recode the table first with sqlepi.read_rates.")
    reference = as_table(rates)
    given = {
        "rate": rate,
        "rate_events": rate_events,
        "rate_person_time": rate_person_time,
        "rate_age": rate_age,
        "rate_period": rate_period,
    }
    columns = {name: column(reference, value, name) for name, value in given.items() if value is not None}
    keys = key_names(reference, match, "match (in the rates)", [f"given_{name}" for name in columns])
    rows = fetch(reference.select(*keys, **{f"given_{name}": value for name, value in columns.items()}))
    arguments += [f"{name} := given_{name}" for name in columns]
    options = {"per": per, "uncovered": uncovered, "level": level, "method": method, "suppress": suppress}
    return run(
        "epi_indirect_rate",
        {"totals": totals, "rates": rows},
        arguments,
        **options,
        age_groups=age_groups,
        rate_kind=rate_kind,
    )
