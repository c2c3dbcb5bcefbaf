"""Lists of breaks, and finding a time's band on any engine."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import ibis
import ibis.expr.types as ir
import numpy as np
import pyarrow as pa

from sqlepi.engines.portable import engine_of, native, once, small_table
from sqlepi.errors import SqlepiError
from sqlepi.follow_up.times import FARTHEST_YEAR, TOLERANCE, is_date_like, year

Breaks: TypeAlias = Iterable[Any] | None
MOST_BREAKS = 100_000
_FEW_BREAKS = 8


def _duration(value: Any) -> float:
    return math.nan if is_date_like(value) else float(year(value))


class Axis:
    """Sorted, distinct breaks. Bands are numbered from 0, the one below the first break."""

    def __init__(self, values: np.ndarray | None) -> None:
        self.omitted = values is None
        ordered = np.unique([] if values is None else values[np.isfinite(values)])
        self.cuts = ordered[np.diff(ordered, prepend=-np.inf) > TOLERANCE]
        self.size = len(self.cuts)
        self.first = float(self.cuts[0]) if self.size else 0.0
        self.span = float(self.cuts[-1]) - self.first if self.size > 1 else 1.0
        self.even = bool(np.all(np.abs(self.cuts - self.first - np.linspace(0, self.span, self.size)) <= 1e-11))
        self.edges = np.concatenate([[-np.inf], self.cuts, [np.inf]])

    @classmethod
    def from_breaks(cls, breaks: Breaks, argument: str, read: Callable[[Any], float] = _duration) -> Axis:
        if breaks is None:
            return cls(None)
        if isinstance(breaks, str) or not isinstance(breaks, Iterable):
            raise SqlepiError(f"{argument} must be a list, such as range(0, 90, 5), not {breaks!r}.")
        values: list[float] = []
        for value in breaks:
            values.append(math.nan if value is None else read(value))
            if len(values) > MOST_BREAKS:
                raise SqlepiError(f"{argument} is past the limit of {MOST_BREAKS} values. Use wider bands.")
        if any(map(math.isnan, values)):
            raise SqlepiError(f"{argument} must be numbers, or for periods dates, and none may be NULL or NaN.")
        return cls(np.array(values))

    def band_of(self, time: float) -> int:
        return int(np.searchsorted(self.cuts, time, side="right"))

    def with_band(self, t: ir.Table, name: str, time: ir.Value) -> ir.Table:
        """`t` with the band number of `time` as column `name`."""
        if not self.size:
            return t.mutate(**{name: ibis.literal(0, "int64") * time.floor()})
        if not self.even and self.size <= _FEW_BREAKS:
            t = t.mutate(**{name: once(time)})
            return t.mutate(**{name: sum((t[name] >= float(cut)).ifelse(1, 0) for cut in self.cuts).cast("int64")})
        top = self.size if self.even else min(4096, 64 * self.size) + 2 * self.size
        scale = max(top - 1, 1) / self.span
        bucket = ibis.least(ibis.greatest((time - self.first) * scale + 1, 0.0), float(top)).floor()
        if self.even:
            return t.mutate(**{name: bucket})
        # Each band is listed under every bucket that it touches, so an equality join finds it.
        homes = np.clip(np.floor((self.edges - self.first) * scale + 1), 0, top).astype(np.int64)
        lows, highs = np.maximum(homes[:-1] - 1, 0), homes[1:] + 1
        bands = np.repeat(np.arange(self.size + 1), highs - lows + 1)
        lookup = small_table(
            pa.table(
                {
                    "_epi_home": np.concatenate([np.arange(a, b + 1) for a, b in zip(lows, highs, strict=True)]),
                    "_epi_low": self.edges[bands],
                    "_epi_high": self.edges[bands + 1],
                    name: bands,
                }
            ),
            t,
        )
        probe = t.mutate(_epi_bucket=bucket, _epi_probe=time)
        within = [probe._epi_probe >= lookup._epi_low, probe._epi_probe < lookup._epi_high]
        return probe.join(lookup, [probe._epi_bucket == lookup._epi_home, *within]).select(*t.columns, name)

    def with_float_band(self, t: ir.Table, name: str, time: ir.Value) -> ir.Table:
        """The same for a valid record's time, and maybe as a float, which is quicker in DuckDB."""
        if engine_of(t) != "duckdb" or not (self.size and self.even and abs(self.first) <= FARTHEST_YEAR):
            return self.with_band(t, name, time)
        step = native("floor", "float64", (time - self.first) * (max(self.size - 1, 1) / self.span) + 1)
        # This holds the step between 0 and the last band, and abs is far quicker than least and greatest.
        return t.mutate(**{name: (step.abs() - (step - self.size).abs() + self.size) * 0.5})

    def with_edges(self, t: ir.Table, band: str, times: np.ndarray | None = None) -> ir.Table:
        """`t` with the breaks on each side of its column `band`, as `band`_from and `band`_to.

        If the `times` of all edges are given, they come too, as `band`_start and `band`_end.
        """
        lower = pa.array([None], pa.float64()) if self.omitted else self.edges[:-1]
        columns = {band: np.arange(self.size + 1), f"{band}_from": lower, f"{band}_to": self.edges[1:]}
        if times is not None:
            columns |= {f"{band}_start": times[:-1], f"{band}_end": times[1:]}
        return t.join(small_table(pa.table(columns), t), band)
