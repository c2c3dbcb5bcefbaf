"""What a study follows: the valid records, within its window, cut on the third time scale."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import ibis
import ibis.expr.types as ir

from sqlepi.catalogue.follow_up import WINDOW
from sqlepi.engines.fetching import fetch
from sqlepi.engines.portable import with_steps
from sqlepi.errors import SqlepiError, warn
from sqlepi.follow_up.axes import Axis, Breaks
from sqlepi.follow_up.records import Records
from sqlepi.follow_up.study_window import StudyWindow
from sqlepi.follow_up.times import just_inside


class Study:
    def __init__(self, given: Mapping[str, Any], kind: type[Records] = Records) -> None:
        """From the arguments that a function was `given`."""
        self.records = records = kind.of(given)
        self.table, self.clock = records.table, records.clock
        self.window = StudyWindow(self.clock, **{each.name: given[each.name] for each in WINDOW})
        if self.window.uses_age and not records.has("birth"):
            raise SqlepiError("youngest_age and oldest_age need birth.")
        self.sinces = Axis.from_breaks(given.get("since_breaks"), "since_breaks")
        self.clock.require_whole_months(self.sinces.cuts)
        # The result column of the third scale, which is there only if it has breaks.
        self.since = [] if self.sinces.omitted else ["since"]
        if self.since and not records.has("origin"):
            raise SqlepiError(
                "since_breaks needs origin, the time that they count from. For time since entry give the entry again."
            )

    def check(self) -> None:
        """Refuse bad records, and warn of a window that keeps none. That search stops at the first that it keeps."""
        self.records.check()
        if any(self.window.given) and not fetch(self.trimmed({}).select("_epi_event").limit(1)).num_rows:
            warn("No follow-up lies in the study window. Check first_date, last_date, youngest_age and oldest_age.")

    def axes(self, age_breaks: Breaks, period_breaks: Breaks) -> tuple[Axis, Axis]:
        ages = Axis.from_breaks(age_breaks, "age_breaks")
        periods = Axis.from_breaks(period_breaks, "period_breaks", self.clock.break_at)
        self.require_fit(ages, periods)
        return ages, periods

    def require_fit(self, ages: Axis, periods: Axis) -> None:
        if not ages.omitted and not self.records.has("birth"):
            raise SqlepiError("age bands need birth. If entry and exit are ages already, write birth=0.")
        self.clock.require_whole_months(ages.cuts)
        self.clock.require_days(periods.cuts)

    def columns(self, names: Iterable[str]) -> dict[str, ir.Value]:
        return {name: self.table[name] for name in names}

    def trimmed(self, keep: dict[str, ir.Value]) -> ir.Table:
        """The columns in `keep`, and the times and event of each record within the window."""
        return self.window.trim(self.records.valid(keep))

    def followed(self, keep: dict[str, ir.Value]) -> ir.Table:
        """The same, cut on the third scale and with its band as `since`."""
        t = self.trimmed(keep)
        return self._cut_since(t) if self.since else t

    def with_end_readings(self, t: ir.Table) -> ir.Table:
        """`t` with the clock just after entry and just before exit, as _epi_first and _epi_last."""
        for place, name in enumerate(["_epi_first", "_epi_last"]):
            t = self.clock.with_reading(t, name, just_inside(t)[place], inside=True)
        return t

    def with_since_bands(self, t: ir.Table) -> ir.Table:
        """`t` with the clock at the origin, as _epi_start, and the bands _epi_first_since and _epi_last_since."""
        t = self.with_end_readings(self.clock.with_reading(t, "_epi_start", t._epi_origin))
        for end in ("_epi_first", "_epi_last"):
            t = self.sinces.with_band(t, f"{end}_since", t[end] - t._epi_start)
        return t

    def _cut_since(self, t: ir.Table) -> ir.Table:
        kept, axis, t = t.columns, self.sinces, self.with_since_bands(t)
        t = axis.with_edges(with_steps(t, "_epi_since", t._epi_first_since, t._epi_last_since, axis.size), "_epi_since")
        t = self.clock.with_time(t, "_epi_band_entry", t._epi_start + t._epi_since_from)
        t = self.clock.with_time(t, "_epi_band_exit", t._epi_start + t._epi_since_to)
        is_last = t._epi_since == t._epi_last_since
        return t.mutate(
            _epi_entry=ibis.ifelse(t._epi_since == t._epi_first_since, t._epi_entry, t._epi_band_entry),
            _epi_exit=is_last.ifelse(t._epi_exit, t._epi_band_exit),
            _epi_event=is_last.ifelse(t._epi_event, 0.0),
        ).select(*kept, since="_epi_since_from")
