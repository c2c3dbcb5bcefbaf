"""The flow from the records that were read to the follow-up that was used."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import ibis
import numpy as np

from sqlepi.catalogue import OPERATIONS
from sqlepi.engines.fetching import fetch
from sqlepi.errors import count_of
from sqlepi.follow_up.flow import flow
from sqlepi.follow_up.times import year
from sqlepi.models.conditional.clogit import ClogitFit
from sqlepi.models.glm_fit import GlmFit
from sqlepi.reporting.steps import Analysis, Step, sums

_IN_YEARS = ("cohort_sir", "person_time", "split", "expected", "expected_by_cause", "expected_by_person")
_OF_PATIENTS = ("net_survival", "crude_probability")


class Line(NamedTuple):
    """A total, or what a rule left out. NaN is a number that does not apply, or is not known."""

    label: str
    is_total: bool
    records: float = math.nan
    time: float = math.nan
    events: float = math.nan


def _ruled(step: Step, names: Any) -> Iterator[Line]:
    """By the rules of `flow`, with some of its arguments."""
    given = {name: step.given[name] for name in names if step.has(name)}
    if step.operation.name not in _IN_YEARS:
        given.setdefault("entry", given["origin"])
    first, *removed, last = fetch(flow(step.rows, **given).order_by("step")).to_pylist()
    # What a rule took of one record is a value of that person, and the first total would give it back.
    is_alone = [row["records"] == 1 for row in removed]
    labels = ["Records", *(f"Left out: {row['rule'].replace('_', ' ')}" for row in removed)]
    for label, row, is_blank in zip(labels, [first, *removed], [any(is_alone), *is_alone], strict=True):
        yield Line(label, row is first, row["records"], *[] if is_blank else [row["person_time"], row["events"]])
    yield Line("Followed up", True, last["records"], last["person_time"], last["events"])


def _of_cohort(step: Step) -> Iterator[Line]:
    names = OPERATIONS["flow"].takes("python").keys() - {"cohort", "by", "id", "overlapping"}
    yield from _ruled(step, names)
    if step.given.get("uncovered") != "drop" or step.operation.name not in _IN_YEARS:
        return
    cells, amounts = step.result, ("uncovered_time", "uncovered_events", "person_time", "events")
    if step.has("cause"):
        # Each cause has its own events, and may have its own gaps in the rates.
        causes = fetch(cells.aggregate(by="cause", lost=cells.uncovered_time.sum(), used=cells.person_time.sum()))
        lost, used = causes["lost"].to_numpy(), causes["used"].to_numpy()
        which = "" if np.allclose(lost, lost[0]) else ", for the cause with the fewest rates"
        yield Line(f"Left out: no reference rate{which}", False, time=lost.max())
        yield Line(f"Compared with the rates{which}", True, time=used.min())
    else:
        total = sums(cells, **{name: cells[name] for name in amounts})
        yield Line("Left out: no reference rate", False, time=total["uncovered_time"], events=total["uncovered_events"])
        yield Line("Compared with the rates", True, time=total["person_time"], events=total["events"])


def _of_curves(step: Step) -> Iterator[Line]:
    """Curves refuse bad records, so they leave none out. One that ends as it enters has no event there."""
    starts = [year(step.column(name)) for name in ("entry", "origin") if step.has(name)]
    start = ibis.greatest(*starts) if len(starts) > 1 else starts[0] if starts else 0.0
    size = step.number("count") if step.has("count") else 1
    values = {"time": ibis.greatest(year(step.column("exit")) - start, 0.0) * size}
    if step.has("event") and not step.has("entry"):
        values["events"] = step.number("event") * size
    total = sums(step.rows, **values, **{"people": size} if step.has("count") else {})
    yield Line("Records", True, total.get("people", total["records"]), total["time"], total.get("events", math.nan))


def _of_fits(step: Step) -> Iterator[Line]:
    fits: list[Any] = step.fits
    used = sum(fit.n for fit in fits)
    if isinstance(fits[0], GlmFit):
        missing, empty = (sum(getattr(fit.data.totals, name) for fit in fits) for name in ("n_missing", "n_empty"))
        data, is_weighted = fits[0].data, "weights" in fits[0].data.extras
        events = sum(fit.data.totals.response for fit in fits) if data.family.kind != "gaussian" else math.nan
        has_time = "person_time" in data.extras and not data.outcome.offsets
        time = sum(fit.data.totals.weight for fit in fits) if has_time else math.nan
        time, events = (math.nan, math.nan) if is_weighted else (time, events)
    else:
        missing, empty = sum(fit.n_dropped for fit in fits), 0
        time, events = math.nan, sum(fit.events for fit in fits)
    yield Line("Rows", True, used + missing + empty)
    yield from [Line("Left out: a missing value", False, missing)] * bool(missing)
    yield from [Line("Left out: no person-time, trials or weight", False, empty)] * bool(empty)
    yield Line("Fitted", True, used, time, events)


def _of_step(step: Step) -> Iterator[Line]:
    name = step.operation.name
    if step.fits and name != "case_series":
        yield from _of_fits(step)
    elif step.rows is None:
        return
    elif name in _IN_YEARS + _OF_PATIENTS:
        yield from _of_cohort(step)
    elif name == "prevalence":
        lines = list(_ruled(step, ("birth", "origin", "exit", "event")))
        yield from (Line(line.label.replace("Followed up", "Valid"), line.is_total, line.records) for line in lines)
    elif (
        "exit" in step.operation.takes("python")
        and step.operation.run in ("estimators:estimate", "models:in_sql")
        and name != "case_series"
    ):
        yield from _of_curves(step)
    elif not step.follows_on:
        yield Line("Rows", True, sums(step.rows)["records"])


def flow_of(analysis: Analysis) -> list[Line]:
    lines: list[Line] = []
    for step in analysis.steps:
        if own := list(_of_step(step)):
            given = f"given to {step.operation.name}" if lines else "chosen" if analysis.records_read else "read"
            lines += [own[0]._replace(label=f"{own[0].label} {given}"), *own[1:]]
    if lines and analysis.records_read:
        left_out = Line("Left out by --where", False, analysis.records_read - lines[0].records)
        lines = [Line("Records read", True, analysis.records_read), left_out, *lines]
    return lines


def notes_on_sets(analysis: Analysis) -> list[str]:
    """The flow counts every row of a matched model as fitted, as R does."""
    details = [fit.details for step in analysis.steps for fit in step.fits if isinstance(fit, ClogitFit)]
    idle = sum(each["uninformative_sets"] for each in details)
    why = "no case, no control, or no difference between them"
    return [f"The rows fitted include {count_of(idle, 'matched set')} with no information: {why}."] * bool(idle)
