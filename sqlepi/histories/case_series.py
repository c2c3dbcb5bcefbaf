"""The cells of a self-controlled case series: the twin of sql/histories/case_series.sql."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import ibis
import ibis.expr.types as ir
import numpy as np
import pyarrow as pa

from sqlepi.engines.backends import can_join
from sqlepi.engines.fetching import fetch, fetch_row
from sqlepi.engines.portable import is_missing, small_table, try_number, typed
from sqlepi.engines.results import as_result
from sqlepi.errors import SqlepiError, count_of, warn
from sqlepi.follow_up.axes import Axis, Breaks
from sqlepi.follow_up.split import split
from sqlepi.follow_up.times import day_number, floor, try_time
from sqlepi.histories.episodes import episodes
from sqlepi.histories.stays import Faults
from sqlepi.inputs.tables import as_table, column
from sqlepi.privacy import shown

BASELINE = "(baseline)"


def _whole_day(value: ir.Value, faults: Faults, argument: str, where: ir.BooleanValue | bool = True) -> ir.Value:
    """A date as its number of days since 1970, and a whole number as it stands."""
    number = (try_number(value).abs() < 1e6).ifelse(try_number(value), ibis.null("float64"))
    day = (number == floor(number)).ifelse(number, day_number(try_time(value, True)))
    faults.add(
        "a time is missing, or is not a date or a whole number of days", day.isnull() & where, **{argument: value}
    )
    return day


def _day_breaks(given: Breaks, argument: str, least: int) -> np.ndarray:
    days = Axis.from_breaks(given, argument).cuts
    if not least <= len(days) <= 1000 or (days % 1).any():
        raise SqlepiError(f"{argument} must be from {least} to 1000 whole numbers of days, such as [15, 36].")
    return days


def window_names(windows: Breaks) -> list[str]:
    return [f"{first:.0f} to {end - 1:.0f}" for first, end in pairwise(_day_breaks(windows, "windows", 2))]


def _records(given: Mapping[str, Any]) -> ir.Table:
    """A record for each person's observation, and one of no length in the middle of each event's day."""
    table = as_table(given["cohort"])
    faults, person = Faults(table), column(table, given["id"], "id")
    faults.add("the id is missing", person.isnull())
    values = {n: column(table, given[n], n) for n in ("entry", "exit", "onset", "birth") if given[n] is not None}
    days = {name: _whole_day(value, faults, name) for name, value in values.items()}
    is_outside = ~days["onset"].between(days["entry"], days["exit"])
    faults.add("the event is outside observation", is_outside, onset=values["onset"])
    faults.refuse()
    if given["age_breaks"] is None:
        days["birth"] = days["entry"]
    elif "birth" not in days and not values["entry"].type().is_numeric():
        raise SqlepiError("with dates, age bands need birth.")
    t = table.select(person=person, **{"birth": typed(0)} | days)
    observed, events = t.drop("onset").distinct(), t.aggregate(by=["person", "onset"], n=t.count())
    if repeats := fetch_row(events, events.n.sum() - events.count())[0]:
        warn(
            f"An event is repeated on one day in {count_of(repeats, 'row')}, and each counts. "
            "If the cases were joined to their exposures, give them as they were before."
        )
    several = observed.aggregate(by="person", periods=observed.count()).filter(ibis._.periods > 1).limit(1)
    for each in fetch(several)["person"].to_pylist():
        raise SqlepiError(
            f"entry, exit or birth differs between the events of one person, for example id {shown(each)}. "
            "Give each person one period of observation."
        )
    parts = [(observed, observed.entry - 1, observed.exit, False), (t, t.onset - 0.5, t.onset - 0.5, True)]
    return ibis.union(
        *(
            p.select("person", born=(p.birth - 1) / 365.25, from_day=a / 365.25, to_day=b / 365.25, is_event=is_event)
            for p, a, b, is_event in parts
        )
    )


def _window_changes(given: Mapping[str, Any], records: ir.Table) -> ir.Table:
    """Where windows overlap, those of the later exposure count."""
    table, days = as_table(given["history"]), _day_breaks(given["windows"], "windows", 2)
    person = column(table, given["id"], "id")
    if not can_join(table, records) or person.type().is_string() != records.person.type().is_string():
        raise SqlepiError("the cases and the history must be on one connection, and have ids of one type.")
    table = table.filter(person.isin(records.person))
    faults, start = Faults(table), column(table, given["start"], "start")
    t = table.select(person=person, day=_whole_day(start, faults, "start", ~is_missing(start)))
    faults.refuse()
    t = t.filter(t.day.notnull()).distinct()
    t = t.mutate(wait=t.day.lead().over(ibis.window(group_by="person", order_by="day")) - t.day)
    t = t.cross_join(small_table(pa.table({"after": days, "label": [*window_names(given["windows"]), BASELINE]}), t))
    t = t.filter(t.wait.isnull() | (t.after - float(days[0]) < t.wait))
    return t.select("person", "label", changed=(t.day + t.after - 1) / 365.25)


def case_series_cells(given: Mapping[str, Any]) -> ir.Table:
    """From the arguments that `case_series` was `given`."""
    records = _records(given)
    times: dict[str, Any] = {"entry": "from_day", "exit": "to_day", "event": "is_event", "check": False}
    history: dict[str, Any] = {"kind": "latest", "start": "changed", "value": "label", "ties": "lowest"}
    t = episodes(records, _window_changes(given, records), id="person", **times | history)
    ages = None if given["age_breaks"] is None else _day_breaks(given["age_breaks"], "age_breaks", 1) / 365.25
    t = split(
        t, birth="born", entry="episode_entry", exit="episode_exit", event="episode_event", age_breaks=ages, check=False
    )
    keys = {
        "id": t.person,
        "risk_window": t.exposure.fill_null(BASELINE),
        "age": (t.age.abs() < 1e6).ifelse(floor(ibis.greatest(t.age, -1e6) * 365.25 + 0.5), t.age),
    }
    t = t.mutate(**keys)
    days = typed((t.person_time.sum() * 365.25 + 0.5).floor(), "int64")
    cells = t.aggregate(by=list(keys), days=days, events=typed(t.events.sum(), "int64"))
    seen = fetch(cells.select("risk_window", "age").distinct()).to_pydict()
    if set(seen["risk_window"]) <= {BASELINE}:
        raise SqlepiError(
            "no case has time in a risk window. "
            "Check that both tables write the ids alike, and have the same kind of time."
        )
    if BASELINE not in seen["risk_window"]:
        raise SqlepiError("no case has time outside the risk windows, to compare them with. Leave out the last window.")
    if ages is not None and len(set(seen["age"])) == 1:
        raise SqlepiError("everyone is in one band of age. age_breaks are in days.")
    return as_result(cells, list(keys))
