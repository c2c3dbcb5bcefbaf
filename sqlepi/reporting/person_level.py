"""What a report refuses, because it would show a value of one person."""

from __future__ import annotations

from typing import NoReturn

import ibis

from sqlepi.engines.fetching import fetch
from sqlepi.errors import SqlepiError, count_of
from sqlepi.reporting.steps import Analysis, Step

MOST_ROWS, MOST_TIMES = 5000, 250
_FOR_EACH_PERSON = ("predict", "predict_survival", "predict_incidence", "baseline_hazard")
_AT_EACH_EXIT = ("kaplan_meier", "nelson_aalen", "cumulative_incidence", "state_probabilities")


def _refuse(reason: str) -> NoReturn:
    raise SqlepiError(f"a report holds no person-level value, but {reason}")


def _has_records(step: Step) -> bool:
    """Rows of follow-up are people's. So are rows of counts, if no count is over 1."""
    counts = [name for name in step.operation.takes("python", "count") if step.has(name)]
    if step.has("exit") or not counts:
        return step.has("exit") or step.has("case_exposed")
    is_several = step.number(counts[0]) > 1
    if step.has("noncases"):
        is_several |= step.number("noncases") > 1
    return not fetch(step.rows.filter(is_several).limit(1).select(n=1)).num_rows


def _refuse_groups_of_one(step: Step, shown: list[str]) -> None:
    if not _has_records(step):
        return
    keys = {f"_epi_key_{n}": step.rows[name] for n, name in enumerate(step.keys) if name in shown}
    if "exposure" in shown and step.has("exposure"):
        keys["_epi_exposure"] = step.column("exposure")
    counted = step.column("id") if step.has("id") else step.number("count") if step.has("count") else ibis.literal(1)
    rows = step.rows.mutate(**keys, _epi_counted=counted)
    size = rows._epi_counted.nunique() if step.has("id") else rows._epi_counted.sum()
    groups = rows.aggregate(by=list(keys), _epi_size=size)
    alone = groups.filter(groups._epi_size == 1)
    if count := fetch(alone.aggregate(n=alone.count()))["n"][0].as_py():
        _refuse(f"the table has {count_of(count, 'group')} of a single record or person. Use fewer or wider groups.")


def refuse_person_level(analysis: Analysis) -> None:
    last, table = analysis.steps[-1], analysis.table
    name = last.operation.name.rpartition(".")[2]
    if not last.operation.gives_estimates or name in _FOR_EACH_PERSON or last.given.get("result") == "cells":
        _refuse(f"the rows of {name} can be people's own. Report a table of estimates or tests.")
    if name in _AT_EACH_EXIT and not last.has("times"):
        _refuse("a whole curve has a row at each person's exit. Choose the times to show, with --times or times=.")
    if "time" in last.operation.columns.split() and table.time.nunique() > MOST_TIMES:
        _refuse(f"so many times would date each person's exit. Choose {MOST_TIMES} at most.")
    if len(table) > MOST_ROWS:
        raise SqlepiError(f"a report has room for {MOST_ROWS:,} rows, and the table has {len(table):,}.")
    for step in analysis.steps:
        if step.fits:
            if alone := sum(each.is_one_person().sum() for each in step.supports):
                _refuse(f"one record stands alone in a level behind {count_of(alone, 'term')}. Merge rare levels.")
        elif step.rows is not None:
            _refuse_groups_of_one(step, list(table.columns))
