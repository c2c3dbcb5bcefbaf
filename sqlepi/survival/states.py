"""Multistate follow-up. The stays are checked and summed in the caller's engine, as in sql/survival/states.sql."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ibis
import ibis.expr.types as ir
import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.choices import CurveMethod, RateMethod
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import with_measure
from sqlepi.engines.fetching import fetch
from sqlepi.engines.local_macros import run, setting
from sqlepi.engines.portable import is_missing, typed
from sqlepi.follow_up.reference_rates import match_text
from sqlepi.histories.stays import Faults, Stays
from sqlepi.histories.timelines import doubled, in_order
from sqlepi.inputs.groups import Groups
from sqlepi.inputs.tables import Column, Names, TableLike, column, key_names
from sqlepi.library.quoting import literal
from sqlepi.survival.aalen_johansen import state_curves


def _refuse_broken_paths(t: ir.Table) -> None:
    path = in_order("_epi_in", "_epi_out")
    t = t.select(
        "_epi_in",
        "_epi_from",
        id="_epi_id",
        left=t._epi_out.lag().over(path),
        reached=t._epi_to.coalesce(t._epi_from).lag().over(path),
    )
    faults = Faults(t)
    faults.add("a person is in two states at once", t._epi_in < t.left, id=t.id)
    faults.add("there is a gap between two states", t._epi_in > t.left, id=t.id)
    faults.add("a stay begins in another state than the one before ended in", t._epi_from != t.reached, id=t.id)
    faults.refuse()


def _stays(name: str, given: Mapping[str, Any]) -> tuple[ir.Table, list[str]]:
    """The checked stays, and the `by` columns. A stay that ends in no other state has no _epi_to."""
    stays = Stays(given["t"], {"origin": None, **given})
    by = key_names(stays.table, given["by"], "by", OPERATIONS[name].columns.split())
    start, end = (column(stays.table, given[each], each) for each in ("from_state", "to_state"))
    stays.faults.add("the state is missing", is_missing(start) | (match_text(start) == ""), from_state=start)
    no_length = "a stay has no length (of two moves at one time, put one earlier)"
    stays.faults.add(no_length, stays.exit == stays.entry, exit=stays.times["exit"])
    stays.faults.refuse()
    left, entered = match_text(start), is_missing(end).ifelse(ibis.null("string"), match_text(end).nullif(""))
    times = {"_epi_in": stays.entry, "_epi_out": stays.exit}
    t = stays.table.select(*by, _epi_id=stays.id, **times, _epi_from=left, _epi_to=entered.nullif(left))
    _refuse_broken_paths(t)
    return t, by


@documented
def transitions(
    t: TableLike,
    *,
    id: Column,
    entry: Column,
    exit: Column,
    from_state: Column,
    to_state: Column,
    by: Names = None,
    per: float = 1,
    level: float = 0.95,
    method: RateMethod = "exact",
    suppress: int | None = None,
) -> pd.DataFrame:
    """
    >>> stays = {"id": [1, 1], "a": [0, 4], "b": [4, 6], "was": ["well", "ill"], "next": ["ill", "dead"]}
    >>> transitions(stays, id="id", entry="a", exit="b", from_state="was", to_state="next").estimate.tolist()
    [0.5, 0.25]
    """
    t, groups = _stays("transitions", locals())
    sums = t.aggregate(by=[*groups, "_epi_from", "_epi_to"], _epi_n=t.count(), _epi_time=(t._epi_out - t._epi_in).sum())
    arguments = [literal(groups), *map(setting, (per, level, method, suppress))]
    measure = OPERATIONS["transitions"].measure
    rates = run("_epi_transitions_of", {"sums": fetch(sums, levels=True)}, arguments)
    return with_measure(rates, measure and measure.in_unit(per))


@documented
def state_probabilities(
    t: TableLike,
    *,
    id: Column,
    entry: Column,
    exit: Column,
    from_state: Column,
    to_state: Column,
    times: Sequence[float] | None = None,
    origin: Column | None = None,
    by: Names = None,
    level: float = 0.95,
    method: CurveMethod = "log",
) -> pd.DataFrame:
    t, keys = _stays("state_probabilities", locals())
    asked = None if times is None else run("unnest", {}, [f"_epi_asked_times({setting(times)})"]).iloc[:, 0].tolist()
    t, leaves = doubled(t)
    own = {"from": t._epi_from, "to": leaves.ifelse(t._epi_to, typed(ibis.null(), "string")), "leaves": leaves}
    own["time"] = leaves.ifelse(t._epi_out, t._epi_in)
    t = t.select(*keys, **{f"_epi_own_{name}": value for name, value in own.items()})
    pooled = fetch(t.aggregate(by=t.columns, _epi_own_n=t.count()), levels=True)
    changes, groups = pooled.drop_columns(keys).rename_columns([*own, "n"]).to_pandas(), Groups(pooled, keys)
    curves = [state_curves(changes.iloc[rows], asked, level, method) for rows in groups.members]
    return with_measure(groups.stacked(curves), OPERATIONS["state_probabilities"].measure)
