"""Cells against reference rates, and follow-up that has none: the twin of sql/follow_up/coverage.sql."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ibis
import ibis.expr.types as ir
import numpy as np
import pandas as pd
import pyarrow as pa

from sqlepi.catalogue.choices import Uncovered
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import small_table, typed
from sqlepi.errors import SqlepiError, count_of, require_choice, warn
from sqlepi.follow_up.reference_rates import CELL, ReferenceRates, match_key
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.tabulate import tabulate
from sqlepi.inputs.tables import refuse
from sqlepi.privacy import shown
from sqlepi.reference.age_groups import look_numbered, settle_numbering
from sqlepi.reference.api import as_reference

AMOUNTS = ("person_time", "events", "expected", "uncovered_time", "uncovered_events")
_KINDS = {name: "int64" if name.endswith("events") else "float64" for name in AMOUNTS}
NO_RATE = "some follow-up has no rate; see uncovered."


def with_all_amounts(t: ir.Table, groups: list[str]) -> ir.Table:
    """The `groups`, and then the amounts. One that `t` lacks is 0, which is quicker than summing zeros."""
    amounts = {name: t[name] if name in t.columns else typed(0, kind) for name, kind in _KINDS.items()}
    return t.select(*groups, **amounts, **{name: name for name in t.columns if name not in (*groups, *AMOUNTS)})


def sum_amounts(t: ir.Table, groups: list[str], **others: ir.Value) -> ir.Table:
    present = {name: typed(t[name].sum(), kind) for name, kind in _KINDS.items() if name in t.columns}
    sums = with_all_amounts(t.aggregate(by=groups, **present, **others), groups)
    # With no groups and no rows, SQL would still give a row.
    return sums if groups else sums.filter(sums.events.notnull())


def _look_up(cells: ir.Table, rates: pd.DataFrame) -> ir.Table:
    lookup = small_table(pa.Table.from_pandas(rates, preserve_index=False), cells)
    return cells.left_join(lookup, CELL).select(*cells.columns, rates.columns[-1])


class Coverage:
    """The rates for a study's cells. `match` names the cells' columns that pick a group of rates."""

    def __init__(self, study: Study, given: Mapping[str, Any], match: list[str], spelling: ir.Table) -> None:
        """`given` holds the arguments on the rates, and `spelling` shows how the cohort writes their groups."""
        self.rates = as_reference(given, match, spelling if given["check"] else None)
        reference = ReferenceRates(self.rates, given["per"], match, given["max_age"], study.clock)
        require_choice("uncovered", given["uncovered"], Uncovered)
        study.require_fit(reference.ages, reference.periods)
        self._study, self.reference, self.match, self.policy = study, reference, match, given["uncovered"]
        self.axes = reference.ages, reference.periods
        self._was_checked = False
        self._may_be_numbered = reference.age_groups is None and look_numbered(reference.starts)

    def _settle_numbering(self) -> None:
        """Where no cells were checked, ages that look like numbered groups can only draw a warning."""
        if not self._was_checked:
            settle_numbering(self.reference.starts, self.reference.age_groups, warn)
        self._was_checked = True

    def with_rates(self, t: ir.Table, *, check: bool) -> ir.Table:
        """Rows with band numbers get the rate to use, _epi_used_rate, and _epi_is_gap if it is not their own."""
        t = _look_up(t.mutate(_epi_match=match_key(t, self.match)), self.reference.cells)
        if check:
            self._check(t)
            self._was_checked = True
        self._settle_numbering()
        if self.policy == "nearest":
            t = _look_up(t, self.reference.nearest())
        used = t._epi_nearest if self.policy == "nearest" else t._epi_rate
        if self.policy in ("drop", "zero"):
            used = used.fill_null(0.0)
        else:
            used = refuse(used.isnull(), f"{NO_RATE} It is at age", used, t.age)
        return t.mutate(_epi_used_rate=used, _epi_is_gap=t._epi_rate.isnull())

    def amounts(self, t: ir.Table) -> dict[str, ir.Value]:
        """The AMOUNTS of each row that `with_rates` gave."""
        gap = t._epi_is_gap
        kept = ~gap if self.policy == "drop" else ibis.literal(True)
        return {
            "person_time": kept.ifelse(t.person_time, 0.0),
            "events": kept.ifelse(t.events, 0),
            "expected": kept.ifelse(t.person_time * t._epi_used_rate, 0.0),
            "uncovered_time": gap.ifelse(t.person_time, 0.0),
            "uncovered_events": gap.ifelse(t.events, 0),
        }

    def rate_grids(self) -> tuple[np.ndarray, np.ndarray]:
        """The rate to use, and 1 in a gap, by group and by band of age and period.

        Where the policy lets records match no rates, they have a last group, which is all gaps.
        """
        self._settle_numbering()
        own = self.reference.as_grid(self.reference.cells)
        used = self.reference.as_grid(self.reference.nearest()) if self.policy == "nearest" else own
        if self.policy in ("drop", "zero"):
            used = own = np.append(own, own[:1] * np.nan, axis=0)
        return np.nan_to_num(used), np.isnan(own).astype(float)

    def check(self) -> None:
        """Refuse bad records, and follow-up that the policy does not allow for."""
        if not self.check_records():
            self.with_rates(tabulate(self._study, self.match, *self.axes), check=True)

    def check_records(self, causes: list[str] | None = None) -> bool:
        """Refuse bad records. True if the cohort's range of ages and times shows that the rates need no other check.

        With `causes`, the last of the `match` columns is not the cohort's: each record meets every cause.
        """
        study, reference = self._study, self.reference
        if any(study.window.given) or study.clock.calendar or self._may_be_numbered:
            study.check()
            return False
        extent = study.records.check(self.match if causes is None else self.match[:-1], extent=True)
        assert extent is not None
        if causes is not None:
            extent = extent.cross_join(small_table(pa.table({self.match[-1]: pa.array(causes, pa.string())}), extent))
        spans = extent.select(match_key(extent, self.match), "_epi_youngest", "_epi_oldest", "_epi_first", "_epi_last")
        rectangles = [tuple(row.values()) for row in fetch(spans).to_pylist()]
        if self._groups_differ({group for group, *_ in rectangles}):
            return False
        covered = [reference.covers(*rectangle) for rectangle in rectangles]
        # Where gaps are allowed, it is enough that some follow-up has a rate.
        return self.policy == "nearest" or (all(covered) if self.policy == "error" else any(covered))

    def _groups_differ(self, ours: set[str]) -> bool:
        theirs = set(self.reference.groups)
        return bool(ours - theirs) and (self.policy in ("error", "nearest") or not ours & theirs)

    def _check(self, cells: ir.Table) -> None:
        gap = cells._epi_rate.isnull()
        # A group 99 may be that of unknown age.
        starts = self.reference.starts
        is_last = cells._epi_age >= int(self.reference.cells._epi_age.max()) - (max(starts) == 99)
        # Cells that have a rate are summed under -1, or under -2 in the last band of age.
        places = {name: gap.ifelse(cells[name], is_last.ifelse(-2, -1)) for name in ("_epi_age", "_epi_period")}
        sums = cells.select("_epi_match", "person_time", "events", **places).group_by(CELL)
        found = fetch(sums.aggregate(time=ibis._.person_time.sum(), events=ibis._.events.sum())).to_pandas()
        gaps, ours = found[found._epi_age >= 0], set(found._epi_match)
        mostly_last = found.time[found._epi_age == -2].sum() > found.time.sum() * 2 / 3
        settle_numbering(self.reference.starts, self.reference.age_groups, warn, strong=mostly_last)
        if gaps.empty:
            return
        report = (
            f"{gaps.time.sum():.6g} person-years and {count_of(gaps.events.sum(), 'event')} have no rate, "
            f"most of the time at {shown(self.reference.describe(*gaps.loc[gaps.time.idxmax(), CELL]))}."
        )
        if self._groups_differ(ours):
            listed, theirs = shown("; ".join(sorted(ours)[:20])), self.reference.groups
            raise SqlepiError(
                f"the values of {', '.join(self.match)} differ. The cohort has {listed} and the "
                f"rates have {'; '.join(sorted(theirs)[:20])}. {report} Code both tables alike, "
                "or say what the codes mean, as in match_values={'sex': {1: 'Male', 2: 'Female'}}."
            )
        if self.policy == "error":
            raise SqlepiError(
                f"{report} Extend the rates, or set uncovered to 'drop' (leave that follow-up out), "
                "'nearest' (use the closest rate) or 'zero' (expect nothing there)."
            )
        if self.policy != "nearest" and len(gaps) == len(found):
            raise SqlepiError(
                f"{report} That is all of the follow-up: check that the rates are for its ages and years."
            )
