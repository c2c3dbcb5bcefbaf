"""Person-time from population counts: the twin of sql/population/epi_population_time.sql."""

from __future__ import annotations

import math
from collections.abc import Iterable

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue.choices import AgeGroups, Counted, ErrorOrDrop
from sqlepi.catalogue.docstrings import documented
from sqlepi.engines.backends import can_join
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import is_finite, is_null, small_table, try_number, typed
from sqlepi.engines.results import as_result
from sqlepi.errors import SqlepiError, count_of, require_choice, warn
from sqlepi.follow_up.reference_rates import match_key
from sqlepi.follow_up.times import is_unreadable
from sqlepi.inputs.counted_once import without_totals
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names
from sqlepi.population.counts import CELL, Counts, calendar_year, describe
from sqlepi.privacy import shown
from sqlepi.reference.age_groups import ADULT, look_numbered, settle_numbering

_RESULT = ["age", "period", "person_time", "events"]


def _break_below(breaks: list[float] | None, value: ir.Value) -> ir.Value:
    if breaks is None:
        return value
    bands = [(value >= cut, typed(cut)) for cut in sorted(breaks, reverse=True)]
    return ibis.cases(*bands, else_=typed(-math.inf)) if bands else typed(-math.inf)


def _numbers(breaks: Iterable[float] | None) -> list[float] | None:
    try:
        return None if breaks is None else [float(cut) for cut in breaks]
    except (TypeError, ValueError):
        return [math.nan]


def _case_rows(
    table: ir.Table, age: Column | None, year: Column, events: Column | None, by: list[str], kinds: list[str]
) -> ir.Table:
    given_age, given_year = column(table, 0 if age is None else age, "case_age"), column(table, year, "case_year")
    ages, years = try_number(given_age), calendar_year(given_year)
    unread_year = is_unreadable(given_year, years) | ((years >= 10000) & is_finite(years))
    return table.select(
        *kinds,
        _epi_kind=match_key(table, kinds),
        _epi_match=match_key(table, key_names(table, by, "by (in the cases)")),
        _epi_case_age=ages,
        _epi_unread=ibis.cases(
            (is_unreadable(given_age, ages), "case_age = " + given_age.cast("string")),
            (unread_year, "case_year = " + given_year.cast("string")),
        ),
        _epi_year=typed(is_finite(years).ifelse(years, ibis.null("float64")).floor()),
        _epi_number=try_number(column(table, 1 if events is None else events, "events")),
    )


def _require_placeable(cases: ir.Table, known: Counts) -> None:
    """Refuse the faults for which dropping cases is no cure."""
    keys = ["_epi_match", "_epi_case_age", "_epi_year"]
    found = fetch(cases.select(*keys, "_epi_age", "_epi_unread", "_epi_rows", "_epi_number")).to_pandas()
    if len(unread := found[found._epi_unread.notna()]):
        raise SqlepiError(
            f"an age or year cannot be read in {count_of(unread._epi_rows.sum(), 'row')} of the cases, for example "
            f"{shown(unread._epi_unread.min())}. Give ages as numbers, and years as numbers, real dates or ISO text. "
            "Write NULL for unknown."
        )
    counted = found[found._epi_number > 0].sort_values(keys)
    if len(counted) and known.groups and known.groups.keys().isdisjoint(found._epi_match):
        raise SqlepiError(
            f"no case is in a group of the counts, for example {describe(*counted[keys].iloc[0])}. "
            "Code the by columns alike in both tables."
        )
    bands = counted.drop_duplicates(CELL[:2])
    for *case, bound in bands[[*keys, "_epi_age"]].itertuples(index=False):
        if known.lacks_band(case[0], bound):
            raise SqlepiError(
                f"a group lacks an age band that others have, for example for the case with {describe(*case)}. "
                "Give all groups the same bands, or leave such cases out of their table."
            )


def _check_events(cases: ir.Table, lived: ir.Table, uncovered: str, *, in_counts: bool) -> None:
    t = cases.left_join(lived.select(*CELL, "_epi_people"), CELL)
    number, outside = t._epi_number, t._epi_people.isnull()
    whole = (number == number.between(0, 1e15).ifelse(number, 0).floor()).fill_null(False)
    bad = ~(whole | (is_null(number) & outside)) if in_counts else ~whole
    t = t.mutate(_epi_bad=bad).filter(ibis._._epi_bad | (ibis._._epi_people.isnull() & (ibis._._epi_number > 0)))
    keys = ["_epi_match", "_epi_case_age", "_epi_year"]
    found = fetch(t.select("_epi_bad", *keys, rows="_epi_rows", events="_epi_events")).to_pandas().sort_values(keys)
    if len(refused := found[found._epi_bad]):
        raise SqlepiError(
            f"events is not a whole number from 0 up in {count_of(refused.rows.sum(), 'row')}, for example "
            f"{describe(*refused[keys].iloc[0])}. Write 0 where there were none."
        )
    if not len(found):
        return
    lost = count_of(found.events.sum(), "event")
    if uncovered != "drop":
        raise SqlepiError(
            f"there is no population for {lost}, for example {describe(*found[keys].iloc[0])}. "
            "With counts from January or December, a year needs those at both of its ends. "
            "Add the counts, or leave the events out with uncovered='drop'."
        )
    warn(f"Left out {lost} with no population.")


@documented
def population_time(
    counts: TableLike,
    *,
    population: Column,
    year: Column,
    counted: Counted,
    age: Column | None = None,
    events: Column | None = None,
    cases: TableLike | None = None,
    case_age: Column | None = None,
    case_year: Column | None = None,
    age_breaks: Iterable[float] | None = None,
    period_breaks: Iterable[float] | None = None,
    by: Names = None,
    uncovered: ErrorOrDrop = "error",
    age_groups: AgeGroups | None = None,
    case_by: Names = None,
    interpolate: bool = False,
) -> ir.Table:
    """
    >>> counts = {"year": [2000, 2001], "n": [100, 120], "deaths": [3, None]}
    >>> t = population_time(counts, population="n", year="year", counted="january", events="deaths")
    >>> t.to_pyarrow().to_pylist()
    [{'age': None, 'period': 2000.0, 'person_time': 110.0, 'events': 3}]
    """
    require_choice("counted", counted, Counted)
    require_choice("uncovered", uncovered, ErrorOrDrop)
    if (cases is None) != (case_year is None):
        raise SqlepiError("cases and case_year are needed together.")
    if (case_age is not None) != (cases is not None and age is not None):
        raise SqlepiError("case_age is needed when there are cases and the counts have an age, and only then.")
    if cases is None and (case_by or (interpolate and events is not None)):
        raise SqlepiError(
            "case_by needs cases. So does interpolate, for events: the years between the counts would have none."
        )
    table = as_table(counts)
    groups = key_names(table, by, "by", _RESULT)
    if age_groups is not None:
        require_choice("age_groups", age_groups, AgeGroups)
    # No case is in a total, so it would add person-time alone. With events of its own, it is a group like any other.
    table = without_totals(table, [column(table, population, "population")], groups if cases is None else [])
    known = Counts(table, population, year, age, groups, age_groups, interpolate=interpolate)
    ages, periods = _numbers(age_breaks), _numbers(period_breaks)
    youngest = min(known.ages, default=math.inf)
    if ages is not None and (age is None or not all(cut < youngest or cut in known.ages for cut in ages)):
        raise SqlepiError(f"age_breaks must be among the lower bounds of the counts' age bands: {known.ages[:30]}.")
    if any(known.lacks_band(group, cut) for group in known.groups for cut in ages or ()):
        raise SqlepiError(
            "age_breaks cut through a band of a group that has fewer bands than others. "
            "Choose breaks that all groups have."
        )
    if not all(cut.is_integer() for cut in periods or ()):
        raise SqlepiError("period_breaks must be whole years.")

    lived = known.person_years(counted)
    if case_year is None:
        number = column(table, 0 if events is None else events, "events")
        rows = _case_rows(known.all, "_epi_age", "_epi_year", number, groups, kinds := [])
    else:
        listed = as_table(cases)
        kinds = key_names(listed, case_by, "case_by", [*map(str.lower, groups), *_RESULT])
        rows = _case_rows(listed, case_age, case_year, events, groups, kinds)
    band = _break_below(known.ages, rows._epi_case_age)
    rows = rows.mutate(_epi_age=(rows._epi_case_age <= 150).ifelse(band, ibis.null("float64")))
    alike = [*kinds, "_epi_kind", *CELL, "_epi_number", "_epi_unread"]
    rows = rows.aggregate(
        by=alike, _epi_rows=rows.count(), _epi_case_age=rows._epi_case_age.min(), _epi_oldest=rows._epi_case_age.max()
    )
    rows = rows.mutate(_epi_events=rows._epi_number * rows._epi_rows)
    if age_groups is None and look_numbered(known.ages):
        (oldest,) = fetch(rows.aggregate(age=rows._epi_oldest.max()))["age"].to_pylist()
        settle_numbering(known.ages, None, warn, strong=(oldest or 0) >= ADULT)
    if cases is not None:
        _require_placeable(rows, known)
    if not can_join(rows, table):
        rows = small_table(fetch(rows), table)
    _check_events(rows, lived, uncovered, in_counts=cases is None)
    t = lived.select(*groups, *CELL, "_epi_people")
    # Each kind of case has the whole population.
    t = (
        t.cross_join(rows.select(*kinds, "_epi_kind").distinct()).select(*t.columns, *kinds, "_epi_kind")
        if kinds
        else t
    )
    cell = [*CELL, *["_epi_kind"] * bool(kinds)]
    t = t.left_join(rows.aggregate(by=cell, _epi_events=rows._epi_events.sum()), cell)
    t = t.mutate(
        age=typed(ibis.null()) if age is None else _break_below(ages, t._epi_age),
        period=_break_below(periods, t._epi_year),
    )
    keys = [*groups, *kinds, "age", "period"]
    totals = {"person_time": t._epi_people.sum(), "events": t._epi_events.fill_null(0).sum().cast("int64")}
    return as_result(t.aggregate(by=keys, **totals), keys)
