"""Expected events for each record, in constant time: the twin of sql/follow_up/look_up.sql."""

from __future__ import annotations

import re

import ibis
import ibis.expr.types as ir
import numpy as np
import pyarrow as pa

from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import engine_of, small_table, typed, with_steps
from sqlepi.errors import SqlepiError
from sqlepi.follow_up.classes import birth_classes, calendar_class
from sqlepi.follow_up.coverage import NO_RATE, Coverage
from sqlepi.follow_up.hazard import Lines
from sqlepi.follow_up.reference_rates import match_key
from sqlepi.follow_up.study import Study
from sqlepi.follow_up.times import TOLERANCE
from sqlepi.inputs.tables import refuse

# The most rows of hazards. Other engines get them written into the query.
_MOST_LOCAL, _MOST_REMOTE = 4_000_000, 200_000
_MOST_IN_USE = 10_000_000
_MOST_POSITIONS = 2**19
# Calendar births are listed this many years beyond the cohort's, in case it grows before the query runs.
_SPARE_YEARS = 10
_TOO_MANY_RATES = (
    f"the rates are past the limit of {_MOST_IN_USE:,} cumulative hazards in Python. "
    "Take some of the match groups at a time, or use the macro or the command."
)
_NEW_BIRTHS = "the cohort has gained births far outside those that it had. Make this call again."


def _with_rate_group(t: ir.Table, coverage: Coverage) -> ir.Table:
    """`t` with the number of its group of rates, or NULL. Whole numbers are compared as such: text is far slower."""
    ours, theirs = [], dict[str, pa.Array]()
    for name, texts in zip(coverage.match, coverage.reference.group_values(), strict=True):
        if t[name].type().is_numeric() and all(re.fullmatch(r"'(0|-?[1-9]\d{0,6})'", text) for text in texts):
            ours.append(t[name] if t[name].type().is_integer() else typed(t[name]))
            theirs[f"_epi_value_{len(theirs)}"] = pa.array([int(text[1:-1]) for text in texts], pa.int32())
        else:
            ours.append(match_key(t, [name]))
            theirs[f"_epi_value_{len(theirs)}"] = pa.array(texts)
    if not ours:
        return t.mutate(_epi_group=typed(0, "int64"))
    known = small_table(pa.table({**theirs, "_epi_group": range(len(coverage.reference.groups))}), t)
    matches = [value == known[name] for value, name in zip(ours, theirs, strict=True)]
    return t.left_join(known, matches).select(*t.columns, "_epi_group")


class LookUp:
    def __init__(self, study: Study, coverage: Coverage, lines: Lines) -> None:
        self._study, self._coverage, self._lines = study, coverage, lines
        self._grids = dict(zip(("_epi_used", "_epi_gap"), coverage.rate_grids(), strict=True))
        self._groups = len(self._grids["_epi_used"])

    @classmethod
    def of(cls, study: Study, coverage: Coverage, *, may_scan: bool) -> LookUp | None:
        """None if the lines are too many, or are those of calendar dates and the cohort's births cannot be read."""
        ages, periods = coverage.axes
        classes = birth_classes(ages, periods)
        if classes is None or (study.clock.calendar and not may_scan):
            return None
        if study.clock.calendar:
            born = study.records.valid({})._epi_birth.as_table()
            [ends] = fetch(born.aggregate(first=born._epi_birth.min(), last=born._epi_birth.max())).to_pylist()
            if ends["first"] is None:
                return None
            years = ends["first"] - _SPARE_YEARS, ends["last"] + _SPARE_YEARS
            lines = Lines.of_days(ages, periods, classes, study.clock, *years)
        else:
            lines = Lines.of_all_births(ages, periods, classes, study.clock)
        most = _MOST_LOCAL if engine_of(study.table) == "duckdb" else _MOST_REMOTE
        rows = len(lines.numbers) * lines.places * (len(coverage.reference.groups) + 1)
        return cls(study, coverage, lines) if rows <= most else None

    def _with_keys(self, t: ir.Table) -> ir.Table:
        lines, clock = self._lines, self._study.clock
        t = self._study.with_end_readings(clock.with_reading(t, "_epi_born", t._epi_birth))
        t = lines.classes.with_float_band(t, "_epi_class", t._epi_born + TOLERANCE)
        for end in ("_epi_first", "_epi_last"):
            t = lines.ages.with_float_band(t, f"{end}_age", t[end] - t._epi_born)
            t = lines.periods.with_float_band(t, f"{end}_period", t[end])
        number = t._epi_class
        if clock.calendar:
            first, last = int(lines.numbers[0]), int(lines.numbers[-1])
            number = number + calendar_class(t._epi_born, lines.ages)
            number = refuse(~number.between(first, last), _NEW_BIRTHS, number - first)
        line = (number * self._groups + t._epi_group.fill_null(self._groups - 1)) * float(lines.places)
        ends = ("_epi_first", "_epi_last")
        return t.mutate(**{f"{end}_key": typed(line + t[f"{end}_age"] + t[f"{end}_period"], "int64") for end in ends})

    @staticmethod
    def _with_hazards(t: ir.Table, rows: pa.Table, end: str) -> ir.Table:
        """`t` with the columns of the hazards at one `end`, which comes after their names."""
        rows = rows.rename_columns([name + end for name in rows.column_names])
        is_written = len(rows) <= _MOST_REMOTE
        hazards, size = small_table(rows, t) if is_written else ibis.memtable(rows), int(np.max(rows[0])) + 1
        ours, theirs = t[f"{end}_key"], hazards[f"_epi_key{end}"]
        if engine_of(t) == "duckdb" and size <= _MOST_POSITIONS:
            # This changes no key, but lets DuckDB join by position.
            ours, theirs = ours.abs(), theirs.abs() % size
        return t.join(hazards, ours == theirs)

    def _hazards_in_use(self, t: ir.Table) -> pa.Table | None:
        """Those of the places that the records with keys cross, which costs a scan. None if there are no records."""
        places = self._lines.places
        spans = t.group_by(line=(t._epi_first_key / places).floor())
        used = fetch(spans.aggregate(first=t._epi_first_key.min(), last=t._epi_last_key.max()).order_by("line"))
        if len(used) * places > _MOST_IN_USE:
            raise SqlepiError(_TOO_MANY_RATES)
        if not len(used):
            return None
        lines, first, last = (each.to_numpy()[:, None] for each in used.columns)
        rows = self._lines.table(lines.ravel(), **self._grids).drop_columns(["_epi_gap_alpha", "_epi_gap_beta"])
        keys = lines * places + np.arange(places)
        return rows.filter(pa.array(((first <= keys) & (keys <= last)).ravel()))

    @classmethod
    def cells(cls, study: Study, coverage: Coverage, t: ir.Table) -> ir.Table | None:
        """The records of `t`, cut as _epi_with_cells in sql/follow_up/hazard.sql cuts them. Dates are decimal."""
        if (classes := birth_classes(*coverage.axes)) is None:
            raise SqlepiError(_TOO_MANY_RATES)
        look_up = cls(study, coverage, lines := Lines.of_all_births(*coverage.axes, classes, study.clock))
        kept, t = t.columns, look_up._with_keys(_with_rate_group(t, coverage))
        if (hazards := look_up._hazards_in_use(t)) is None:
            return None

        def level(t: ir.Table, end: str) -> ir.Value:
            alpha, beta, rate = (t[f"_epi_used{part}{end}"] for part in ("_alpha", "_beta", ""))
            return alpha + beta * t._epi_born + rate * t._epi_age

        t = t.mutate(_epi_born=t._epi_birth - lines.periods.first, _epi_age=t._epi_entry - t._epi_birth)
        t = cls._with_hazards(t, hazards.select(range(4)), "_epi_first")
        t = t.select(
            *kept, "_epi_born", "_epi_age", "_epi_first_key", "_epi_last_key", _epi_start=level(t, "_epi_first")
        )
        t = with_steps(t, "_epi_cell_key", 0, t._epi_last_key - t._epi_first_key, lines.places)
        t = cls._with_hazards(t.mutate(_epi_cell_key=t._epi_first_key + t._epi_cell_key), hazards, "_epi_cell")
        is_last = t._epi_cell_key == t._epi_last_key
        reached = t._epi_reached_epi_cell - t._epi_opens_period_epi_cell * t._epi_born - t._epi_age
        left = t._epi_left_epi_cell - t._epi_ends_period_epi_cell * t._epi_born - t._epi_age
        return t.select(
            *kept,
            _epi_used="_epi_used_epi_cell",
            _epi_gap="_epi_gap_epi_cell",
            _epi_is_last=is_last,
            _epi_from=(t._epi_cell_key == t._epi_first_key).ifelse(0.0, reached),
            _epi_to=is_last.ifelse(study.clock.duration(t._epi_exit - t._epi_entry), left),
            _epi_level=level(t, "_epi_cell") - t._epi_start,
        )

    def amounts(self, t: ir.Table, kept: list[str]) -> ir.Table:
        """The columns in `kept` and the amounts for `sum_amounts`, of each record from `Study.followed`."""
        clock, policy = self._study.clock, self._coverage.policy
        t = self._with_keys(_with_rate_group(t, self._coverage))
        t = t.mutate(_epi_years=clock.duration(t._epi_exit - t._epi_entry))
        t = t.filter(t._epi_years > 0) if clock.calendar and self._study.since else t
        hazards = self._lines.table(None, **self._grids)
        if policy == "error":
            gap_keys = np.where(hazards["_epi_gap"], hazards["_epi_key"], -1)
            hazards = hazards.append_column("_epi_last_gap", pa.array(np.maximum.accumulate(gap_keys)))
        t = self._with_hazards(self._with_hazards(t, hazards, "_epi_first"), hazards, "_epi_last")

        def accrued(rate: str) -> ir.Value:
            alpha, beta, rise = (
                t[f"{rate}{part}_epi_last"] - t[f"{rate}{part}_epi_first"] for part in ("_alpha", "_beta", "")
            )
            born, age = t._epi_birth - self._lines.periods.first, t._epi_entry - t._epi_birth
            return alpha + beta * born + rise * age + t[f"{rate}_epi_last"] * t._epi_years

        t = t.mutate(_epi_expected=accrued("_epi_used"))
        # Round-off may leave it below 0. Within a CASE, DuckDB would work it out at each use.
        expected = (t._epi_expected + t._epi_expected.abs()) * 0.5
        amounts = {"person_time": t._epi_years, "events": typed(t._epi_event, "int64"), "expected": expected}
        if policy == "error":
            meets_gap = t._epi_last_gap_epi_last >= t._epi_first_key
            lacking = meets_gap.ifelse(
                accrued("_epi_gap") + t._epi_gap_epi_first + t._epi_gap_epi_last > TOLERANCE, False
            )
            amounts["expected"] += refuse(lacking | t._epi_group.isnull(), NO_RATE, typed(0))
            return t.select(*kept, **amounts)
        t = t.mutate(_epi_gap_years=accrued("_epi_gap"))
        # Round-off leaves a trace of time in a gap whose corner a life line touches.
        gap_years = typed((t._epi_gap_years < TOLERANCE / 1000).ifelse(0.0, clock.duration(t._epi_gap_years)))
        gap_events = typed(t._epi_event * t._epi_gap_epi_last, "int64")
        if policy == "nearest":
            amounts["expected"] += refuse(t._epi_group.isnull(), NO_RATE, typed(0))
        elif policy == "drop":
            amounts |= {
                "person_time": clock.duration(t._epi_years - gap_years),
                "events": amounts["events"] - gap_events,
            }
        return t.select(*kept, **amounts, uncovered_time=gap_years, uncovered_events=gap_events)
