"""Time, events and expected events for each cause: from cells, or looked up for each record."""

from __future__ import annotations

from dataclasses import dataclass

import ibis
import ibis.expr.types as ir
import pandas as pd
import pyarrow as pa

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import small_table, typed
from sqlepi.engines.remote import POOLED
from sqlepi.follow_up.coverage import AMOUNTS, Coverage, sum_amounts
from sqlepi.follow_up.look_up import LookUp
from sqlepi.follow_up.reference_rates import match_text
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.tabulate import tabulate

_BANDS = ["_epi_age", "_epi_period"]
_CAUSE = ["_epi_rank", "cause"]


@dataclass(frozen=True)
class CauseSums:
    """`code` is the cohort's, and `pairs` has each `code` with each `cause` that holds it."""

    study: Study
    coverage: Coverage
    code: ir.Value
    causes: list[str]
    pairs: pd.DataFrame
    total: str | None

    def _records(self, keys: list[str]) -> ir.Table:
        return self.study.followed({**self.study.columns(keys), "_epi_code": self.code})

    def _listed(self, beside: ir.Table) -> ir.Table:
        return small_table(pa.table({"cause": self.causes, "_epi_rank": range(len(self.causes))}), beside)

    def _texts(self, beside: ir.Table, **columns: pd.Series) -> ir.Table:
        return small_table(
            pa.table({name: pa.array(list(each), pa.string()) for name, each in columns.items()}), beside
        )

    def _as_total(self, t: ir.Table) -> ir.Table:
        return t.mutate(cause=typed(self.total, "string"), _epi_rank=typed(len(self.causes), "int64"))

    def _events(self, keys: list[str]) -> ir.Table:
        """`keys`, any `since`, band numbers, `cause` (NULL for a code that has none) and _epi_count."""
        study, (ages, periods) = self.study, self.coverage.axes
        t, cell = self._records(keys).filter(ibis._._epi_event == 1), [*keys, *study.since, *_BANDS]
        t = study.clock.with_reading(study.with_end_readings(t), "_epi_birth", t._epi_birth)
        t = ages.with_band(t, "_epi_age", t._epi_last - t._epi_birth)
        t = periods.with_band(t, "_epi_period", t._epi_last)
        t = t.group_by([*cell, "_epi_code"]).aggregate(_epi_count=t.count())
        lookup = self._texts(t, _epi_text=self.pairs.code, cause=self.pairs.cause)
        return t.left_join(lookup, match_text(t._epi_code) == lookup._epi_text).select(*cell, "cause", "_epi_count")

    def cells(self, keys: list[str], *, check: bool) -> ir.Table:
        """Each cell's time, tabulated once, with the events and the rate of each cause."""
        time, events = tabulate(self.study, keys, *self.coverage.axes), self._events(keys)
        # A union spares a join on keys that may be NULL.
        cell, none = [*keys, *self.study.since, *_BANDS], typed(0, "int64")
        nothing = {"age": typed(ibis.null()), "period": typed(ibis.null()), "person_time": typed(0)}
        others, own = events.filter(events.cause.isnull()), events.filter(events.cause.notnull())
        shared = time.select(*cell, "age", "period", person_time=typed(time.person_time), _epi_others=none).union(
            others.select(*cell, **nothing, _epi_others=typed(others._epi_count, "int64"))
        )
        own = own.select(
            *cell, **nothing, _epi_others=none, cause=own.cause, _epi_rank=none, events=typed(own._epi_count, "int64")
        )
        t = shared.cross_join(self._listed(time)).mutate(events=none).union(own)
        t = t.group_by([*cell, "cause"]).aggregate(
            **{name: t[name].max() for name in ("age", "period", "_epi_rank")},
            **{name: t[name].sum() for name in ("person_time", "events", "_epi_others")},
        )
        return self.coverage.with_rates(t, check=check)

    def from_cells(self, keys: list[str], shown: list[str], *, check: bool) -> ir.Table:
        """A cell has a rate for the total only if it has one for each cause."""
        t = self.cells(keys, check=check)
        if self.total is not None:
            whole = t.group_by([*keys, *self.study.since, "age", "period", "person_time", "_epi_others"]).aggregate(
                events=t.events.sum(), _epi_used_rate=t._epi_used_rate.sum(), _epi_is_gap=t._epi_is_gap.any()
            )
            whole = self._as_total(whole)
            t = t.select(*whole.columns).union(whole)
        t = t.mutate(**self.coverage.amounts(t))
        return sum_amounts(t, [*shown, *_CAUSE], unmapped_events=typed(t._epi_others.sum(), "int64"))

    def suits_look_up(self, keys: list[str]) -> bool:
        """Whether the cells may outnumber the records, and any total is the sum of causes that share their gaps."""
        reference, table = self.coverage.reference, self.study.table
        cause_of = dict(zip(reference.groups, reference.group_values()[-1], strict=True))
        cells = reference.cells.assign(cause=reference.cells._epi_match.map(cause_of))
        cells = cells[cells.cause.isin([f"'{cause}'" for cause in self.causes])]
        if self.total is not None:
            others = [group.removesuffix(cause) for group, cause in zip(cells._epi_match, cells.cause, strict=True)]
            if (cells.assign(others=others).groupby(["others", *_BANDS]).size() < len(self.causes)).any():
                return False
        sizes = table.aggregate(by=keys, _epi_size=table.count())
        [counts] = fetch(sizes.aggregate(groups=sizes.count(), records=sizes._epi_size.sum())).to_pylist()
        return bool(counts["groups"] * len(cells) > (counts["records"] or 0) * cells._epi_match.nunique())

    def looked_up(self, look_up: LookUp, keys: list[str], shown: list[str]) -> ir.Table:
        t = self._records(keys)
        t = t.mutate(_epi_code=(t._epi_event == 1).ifelse(match_text(t._epi_code), ibis.null("string")))
        mapped = self._texts(t, _epi_mapped=self.pairs.code.drop_duplicates())
        t = t.left_join(mapped, t._epi_code == mapped._epi_mapped).cross_join(self._listed(t))
        held = self._texts(t, _epi_text=self.pairs.code, _epi_holder=self.pairs.cause)
        t = t.left_join(held, [t._epi_code == held._epi_text, t.cause == held._epi_holder])
        t = t.mutate(
            _epi_event=t._epi_holder.isnull().ifelse(0.0, t._epi_event),
            _epi_others=t._epi_mapped.isnull().ifelse(t._epi_event, 0.0),
        )
        each = look_up.amounts(t, [*shown, *_CAUSE, "_epi_others"])
        others = {"unmapped_events": typed(each._epi_others.sum(), "int64"), POOLED: each.count()}
        sums = sum_amounts(each, [*shown, *_CAUSE], **others).drop(POOLED)
        if self.total is None:
            return sums
        shared = {name: sums[name].max() for name in ("person_time", "uncovered_time", "unmapped_events")}
        summed = {name: typed(sums[name].sum(), sums[name].type()) for name in AMOUNTS if name not in shared}
        return sums.union(self._as_total(sums.aggregate(by=shown, **shared, **summed)).select(sums.columns))
