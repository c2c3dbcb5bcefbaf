"""Prevalence. People are counted in the caller's engine, as _epi_tally_patients in sql/survival/prevalence.sql does."""

from __future__ import annotations

from collections.abc import Sequence

import ibis
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.choices import AgeGroups, Counted, ErrorOrDrop
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import with_measure
from sqlepi.catalogue.shared import LIMITS
from sqlepi.engines.fetching import fetch, fetch_row
from sqlepi.engines.local_macros import run, setting
from sqlepi.engines.portable import typed
from sqlepi.errors import SqlepiError, count_of
from sqlepi.estimators.totals import Pool
from sqlepi.follow_up.records import Patients
from sqlepi.follow_up.times import TOLERANCE, Moment
from sqlepi.inputs.counted_once import without_totals
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, given_names, key_names
from sqlepi.library.quoting import literal
from sqlepi.privacy import shown

_TIMES = ("birth", "entry", "exit")


def _lives(tumours: ir.Table) -> ir.Table:
    """Each person's _epi_end and _epi_death, if any."""
    deaths = tumours._epi_exit.min(where=tumours._epi_event == 1)
    lives = tumours.aggregate(by="_epi_id", _epi_end=tumours._epi_exit.max(), _epi_death=deaths, rows=tumours.count())
    outlives = lives._epi_end - lives._epi_death > TOLERANCE
    unnamed, outliving, example = fetch_row(
        lives,
        lives.rows.sum(where=lives._epi_id.isnull()),
        lives.count(where=outlives),
        lives._epi_id.min(where=outlives),
    )
    if unnamed:
        raise SqlepiError(f"the id is missing in {count_of(unnamed, 'record')}.")
    if outliving:
        raise SqlepiError(
            f"one record ends in death and another goes on after it, for {count_of(outliving, 'id')}, "
            f"for example {shown(example)}. Give each person one date of death."
        )
    return lives.drop("rows")


def _number_reached(time: ir.Value, limits: Sequence[float]) -> ir.Value:
    return typed(sum((time - float(limit) < TOLERANCE).ifelse(1, 0) for limit in limits), "int64")


def _tally(patients: Patients, person: ir.Value, by: list[str], dates: pd.Series) -> pa.Table:
    days = {f"_epi_day_{name}": patients.day_of(name) for name in _TIMES}
    tumours = patients.valid({**{name: patients.table[name] for name in by}, "_epi_id": person, **days})
    tumours = tumours.mutate(**{f"_epi_{n}": tumours[f"_epi_day_{n}"].coalesce(tumours[f"_epi_{n}"]) for n in _TIMES})
    opens, closes = float(dates._epi_opens), float(dates._epi_closes)
    t = tumours.aggregate(
        by=[*by, "_epi_id"],
        _epi_birth=tumours._epi_birth.min(),
        _epi_oldest=tumours._epi_entry.min(),
        _epi_diagnosis=tumours._epi_entry.max(where=tumours._epi_entry - closes < TOLERANCE),
    ).join(_lives(tumours), "_epi_id")
    is_censored = t._epi_death.isnull()
    t = t.mutate(
        _epi_band=_number_reached(t._epi_birth, dates._epi_births),
        _epi_duration=1 + _number_reached(t._epi_diagnosis, dates._epi_earliest[:-1]),
        _epi_state=ibis.cases(
            (t._epi_diagnosis.isnull(), "later"),
            (t._epi_end - opens > TOLERANCE, "alive"),
            ((opens - t._epi_end < TOLERANCE) & (is_censored | bool(dates._epi_is_period)), "alive"),
            (is_censored, "lost"),
            else_="dead",
        ),
    )
    sums = {"_epi_people": t.count(), "_epi_oldest": t._epi_oldest.min(), "_epi_end": t._epi_end.max()}
    return fetch(t.aggregate(by=[*by, "_epi_band", "_epi_duration", "_epi_state"], **sums), levels=True)


@documented
def prevalence(
    cohort: TableLike,
    *,
    id: Column,
    origin: Column,
    exit: Column,
    event: Column,
    date: Moment,
    first_date: Moment = None,
    durations: Sequence[float] | None = None,
    birth: Column | None = None,
    age_breaks: Sequence[float] | None = None,
    by: Names = None,
    counts: TableLike = None,
    population: Column | None = None,
    year: Column | None = None,
    counted: Counted | None = None,
    age: Column | None = None,
    match: Names = None,
    per: float = 1,
    level: float = 0.95,
    invalid: ErrorOrDrop = "error",
    suppress: int | None = None,
    age_groups: AgeGroups | None = None,
) -> pd.DataFrame:
    """
    >>> tumours = {"id": [1, 1, 2], "diagnosed": [2001, 2009, 2003], "left": [2012, 2012, 2011], "died": [0, 0, 1]}
    >>> prevalence(tumours, id="id", origin="diagnosed", exit="left", event="died", date=2010, durations=[5]).cases
    0    1
    1    2
    Name: cases, dtype: int64
    """
    patients, operation = Patients.of(locals()), OPERATIONS["prevalence"]
    if age_breaks is not None and birth is None:
        raise SqlepiError("age bands need birth.")
    when = list(map(setting, (date, first_date, durations, age_breaks)))
    dates = run("_epi_prevalence_dates", {}, when).iloc[0]
    groups = key_names(patients.table, by, "by", ["age", "duration", "cases", "lost", "population", *LIMITS.split()])
    patients.check()
    tables = {"tally": _tally(patients, column(patients.table, id, "id"), groups, dates)}
    matched = given_names(counts, match, "match")
    shared = [name for name in patients.table.columns if name.lower() in map(str.lower, matched)]
    tables["kinds"] = fetch(patients.table.select(*shared).distinct()) if shared else tables["tally"]
    values, columns = {"population": population, "year": year, "age": age}, dict[str, str]()
    if counts is None and (any(value is not None for value in values.values()) or match):
        raise SqlepiError("counts and population are needed together, and match goes with them.")
    if counts is not None:
        people = as_table(counts)
        people = (
            people if population is None else without_totals(people, [column(people, population, "population")], [])
        )
        pool = Pool(people, values, {"match": match})
        tables["counts"], columns = pool.rows(), pool.columns
    people, years, ages = (columns.get(name, "NULL") for name in values)
    settings = [people, years, setting(counted), ages, setting(age_groups), literal(matched)]
    arguments = [*["NULL"] * (counts is None), literal(groups), *when, *settings, *map(setting, (per, level, suppress))]
    return with_measure(
        run("_epi_prevalence_of", tables, arguments), operation.measure and operation.measure.in_unit(per)
    )
