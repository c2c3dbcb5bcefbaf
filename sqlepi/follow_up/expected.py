"""Observed and expected events by cell."""

from __future__ import annotations

import ibis
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlepi.errors import SqlepiError, count_of, require_choice
from sqlepi.fetching import fetch
from sqlepi.files.rates.api import MatchValues, as_reference
from sqlepi.follow_up import tabulate
from sqlepi.follow_up.records import Records
from sqlepi.follow_up.reference_rates import CELL, ReferenceRates, match_key
from sqlepi.portable import small_table
from sqlepi.tables import Column, Names, TableLike, key_names, refuse

_RESULT = (*tabulate.RESULT, "expected", "uncovered_time", "uncovered_events")


def _look_up(cells: ir.Table, rates: pd.DataFrame) -> ir.Table:
    lookup = small_table(pa.Table.from_pandas(rates, preserve_index=False), cells)
    return cells.left_join(lookup, CELL).select(*cells.columns, rates.columns[-1])


def _gap_report(cells: ir.Table, reference: ReferenceRates) -> str:
    gaps = fetch(cells.filter(cells._epi_rate.isnull()).select(*CELL, "person_time", "events")).to_pandas()
    if gaps.empty:
        return ""
    return (
        f"{gaps.person_time.sum():.6g} person-years and {count_of(gaps.events.sum(), 'event')} have no rate, "
        f"most of the time at {reference.describe(*gaps.loc[gaps.person_time.idxmax(), CELL])}."
    )


def _check_coverage(
    cells: ir.Table, extent: ir.Table, reference: ReferenceRates, match: list[str], uncovered: str
) -> None:
    """Refuse follow-up that has no rate. The cells are computed only if the cohort's `extent` leaves doubt."""
    spans = extent.select(match_key(extent, match), "_epi_youngest", "_epi_oldest", "_epi_first", "_epi_last")
    rectangles = [tuple(row.values()) for row in fetch(spans).to_pylist()]
    ours, theirs = {group for group, *_ in rectangles}, set(reference.cells._epi_match)
    if ours - theirs and (uncovered in ("error", "nearest") or not ours & theirs):
        raise SqlepiError(
            f"the values of {', '.join(match)} differ. The cohort has {'; '.join(sorted(ours)[:20])} and the rates "
            f"have {'; '.join(sorted(theirs)[:20])}. {_gap_report(cells, reference)} Code both tables alike."
        )
    in_doubt = uncovered == "error" and not all(reference.covers(*rectangle) for rectangle in rectangles)
    if in_doubt and (report := _gap_report(cells, reference)):
        raise SqlepiError(
            f"{report} Extend the rates, or set uncovered to 'drop' (leave that follow-up out), "
            "'nearest' (use the closest rate) or 'zero' (expect nothing there)."
        )


def expected(
    cohort: TableLike,
    rates: TableLike,
    *,
    birth: Column | None = None,
    entry: Column,
    exit: Column,
    event: Column,
    rate: Column | None = None,
    per: float = 1,
    rate_age: Column | None = None,
    rate_period: Column | None = None,
    match: Names = None,
    match_values: MatchValues = None,
    by: Names = None,
    max_age: float | None = None,
    uncovered: str = "error",
    invalid: str = "error",
    check: bool = True,
) -> ir.Table:
    """Person-years, observed and expected events in the bands of a table of reference rates.

    Parameters
    ----------
    rates
        The reference table. It is fetched now, so it may live on another backend than the cohort.
        One with labels, counts or a wide layout is first tidied, as by `read_rates`.
    rate, per
        Its rates, in events for each `per` person-years.
    rate_age, rate_period
        Its bands' lower bounds. The last period is as wide as the one before it.
    match
        Names of columns that both tables have, such as sex.
    match_values
        The cohort's codes as the rates name them, such as `{"sex": {1: "Male", 2: "Female"}}`.
    max_age
        The end of the last age band, which is otherwise open.
    uncovered
        What happens to follow-up that has no rate: "error", "drop", "nearest" or "zero".

    The others are those of `person_time`.

    Returns
    -------
    A lazy Ibis table of `by`, `match`, `age`, `period`, `person_time`, `events`, `expected`, `uncovered_time`
    and `uncovered_events`.

    Examples
    --------
    >>> cohort, rates = {"a": [38], "b": [43]}, {"age": [35, 40], "rate": [1, 2]}
    >>> cells = expected(cohort, rates, birth=0, entry="a", exit="b", event=True, rate="rate", rate_age="age")
    >>> cells.expected.sum().execute()
    8.0
    """
    require_choice("uncovered", uncovered, ["error", "drop", "nearest", "zero"])
    records = Records(cohort, birth, entry, exit, event, invalid)
    matched = key_names(records.table, match, "match", _RESULT)
    keys = list(dict.fromkeys(key_names(records.table, by, "by", _RESULT) + matched))
    rates, rate, rate_age, rate_period = as_reference(
        rates, rate, per, rate_age, rate_period, matched, match_values, records.table if check else None
    )
    reference = ReferenceRates(rates, rate, per, rate_age, rate_period, matched, max_age)
    if not reference.ages.omitted:
        records.require_birth()

    t = tabulate.tabulate(records, keys, reference.ages, reference.periods)
    t = _look_up(t.mutate(_epi_match=match_key(t, matched)), reference.cells)
    if check:
        _check_coverage(t, records.check(matched, extent=True), reference, matched, uncovered)
    if uncovered == "nearest":
        t = _look_up(t, reference.nearest())

    gap = t._epi_rate.isnull()
    used = t._epi_nearest if uncovered == "nearest" else t._epi_rate
    if uncovered in ("drop", "zero"):
        used = used.fill_null(0.0)
    else:
        used = refuse(used.isnull(), "some follow-up has no rate; see uncovered. It is at age", t.age, used)
    kept = ~gap if uncovered == "drop" else ibis.literal(True)
    return t.select(
        *keys,
        "age",
        "period",
        person_time=kept.ifelse(t.person_time, 0.0),
        events=kept.ifelse(t.events, 0),
        expected=t.person_time * used,
        uncovered_time=gap.ifelse(t.person_time, 0.0),
        uncovered_events=gap.ifelse(t.events, 0),
    ).order_by([*keys, "age", "period"])
