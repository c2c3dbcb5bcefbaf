"""The sums behind net survival, in the caller's engine: the twin of sql/survival/net_pools.sql."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ibis
import ibis.expr.types as ir
import pyarrow as pa

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import once, typed
from sqlepi.follow_up.clock import Clock
from sqlepi.follow_up.coverage import Coverage
from sqlepi.follow_up.look_up import LookUp
from sqlepi.follow_up.records import Patients
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.study_window import FAR, meets
from sqlepi.follow_up.times import TOLERANCE, floor, just_inside

_KEYS = ["_epi_band", "_epi_first", "_epi_last", "_epi_gap", "_epi_pace"]
# Far beyond any real hazard. PostgreSQL stops at an overflow, and the weights are squared.
_MOST_HAZARD = 300.0


class PatientStudy(Study):
    """Follow-up to the `horizon`, from where the expected hazard counts: diagnosis if it gives weights, else entry."""

    def __init__(self, given: Mapping[str, Any], horizon: float, *, is_weighted: bool) -> None:
        super().__init__(given, Patients)
        self._horizon, self.is_weighted = min(horizon, FAR), is_weighted

    def observed(self, keep: dict[str, ir.Value]) -> ir.Table:
        """`trimmed`, with the columns of _epi_observed_patients."""
        t = self.window.with_limits(self.records.valid(keep))
        late = [t._epi_origin] if self.records.has("origin") else []
        t = t.mutate(
            _epi_opening=once(ibis.greatest(t._epi_entry, t._epi_own_opening, *late)),
            _epi_closing=ibis.least(t._epi_entry + self._horizon, t._epi_own_closing),
        )
        t = t.filter(meets(t, t._epi_opening, t._epi_closing))
        waited = t._epi_opening - t._epi_entry
        return t.select(
            *keep,
            "_epi_birth",
            _epi_entry=t._epi_entry if self.is_weighted else t._epi_opening,
            _epi_exit=ibis.least(t._epi_exit, t._epi_closing),
            _epi_event=typed((just_inside(t)[1] < t._epi_closing).ifelse(t._epi_event, 0.0)),
            _epi_late=waited if self.is_weighted else typed(0),
            _epi_delay=typed(0) if self.is_weighted else waited,
            _epi_diagnosis_age=t._epi_entry - t._epi_birth,
        )

    def trimmed(self, keep: dict[str, ir.Value]) -> ir.Table:
        return self.observed(keep).drop("_epi_late", "_epi_delay", "_epi_diagnosis_age")


def _with_intervals(t: ir.Table, h: float, *, is_weighted: bool) -> ir.Table:
    start = t._epi_delay + ibis.least(ibis.greatest(t._epi_from, t._epi_late), t._epi_to)
    t = t.mutate(_epi_t0=once(start), _epi_t3=t._epi_delay + t._epi_to)
    t = t.mutate(_epi_first=floor((t._epi_t0 + TOLERANCE) / h))
    t = t.mutate(_epi_last=ibis.greatest(t._epi_first, floor((t._epi_t3 - TOLERANCE) / h)))
    t = t.mutate(_epi_t1=ibis.least(t._epi_t3, (t._epi_first + 1) * h))
    t = t.mutate(_epi_t2=once(ibis.greatest(t._epi_t1, t._epi_last * h)))
    hazards = (ibis.least(t._epi_level + t._epi_used * t[f"_epi_t{n}"], _MOST_HAZARD) for n in range(4))
    weights = {f"_epi_w{n}": hazard.exp() if is_weighted else typed(1) for n, hazard in enumerate(hazards)}
    return t.mutate(**weights, _epi_growth=t._epi_used if is_weighted else typed(0))


def _amounts(t: ir.Table, h: float) -> dict[str, ir.Value]:
    amounts, grows = dict[str, ir.Value](), t._epi_growth > 1e-7
    for place, part in enumerate(["head", "body", "tail"]):
        first, last = t[f"_epi_w{place}"], t[f"_epi_w{place + 1}"]
        years = t[f"_epi_t{place + 1}"] - t[f"_epi_t{place}"]
        weighted = grows.ifelse((last - first) / ibis.greatest(t._epi_growth, 1e-7), first * years)
        amounts |= {f"wy_{part}": weighted, f"we_{part}": t._epi_used * weighted}
        amounts |= {} if part == "body" else {f"y_{part}": years, f"e_{part}": t._epi_used * years}
    death = t._epi_is_last.ifelse(t._epi_event, 0.0)
    return amounts | {
        "reaching": (t._epi_t3 > (t._epi_last + 1) * h - TOLERANCE).ifelse(1, 0),
        "rates": t._epi_used,
        "wee_body": t._epi_used * amounts["we_body"],
        "d": death,
        "wd": death * t._epi_w3,
        "wwd": death * t._epi_w3 * t._epi_w3,
        "years": t._epi_to - t._epi_from,
        "records": t._epi_is_last.ifelse(1, 0),
    }


def _banded(study: PatientStudy, keep: dict[str, ir.Value], ages: list[float]) -> ir.Table:
    """With dates, the age goes by birthdays. In years of 365.25 days, some would be too young on theirs."""
    if ages == [0]:
        return study.observed(keep).mutate(_epi_band=1)
    assert isinstance(study.records, Patients)
    days = {"_epi_born": study.records.day_of("birth"), "_epi_diagnosed": study.records.day_of("entry")}
    t = study.observed(keep | days)
    for name in days:
        t = Clock("calendar").with_reading(t, name, t[name])
    age = (t._epi_diagnosed - t._epi_born).coalesce(t._epi_diagnosis_age) + TOLERANCE
    return t.mutate(_epi_band=sum((age >= start).ifelse(1, 0) for start in ages)).drop(*days)


def net_pools(
    study: PatientStudy, coverage: Coverage, by: list[str], step: float, ages: list[float]
) -> pa.Table | None:
    """`ages` are where the bands of the standard start. None if nobody is followed."""
    t = _banded(study, study.columns(dict.fromkeys(by + coverage.match)), ages)
    if (pieces := LookUp.cells(study, coverage, t)) is None:
        return None
    t = _with_intervals(pieces, step, is_weighted=study.is_weighted)
    t = t.mutate(_epi_pace=floor(10 * t._epi_growth * (t._epi_t2 - t._epi_t1)))
    sums = {f"_epi_{name}": typed(amount.sum()) for name, amount in _amounts(t, step).items()}
    return fetch(t.aggregate(by=[*by, *_KEYS], _epi_n=t.count(), **sums), levels=True)
