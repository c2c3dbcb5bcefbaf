"""Who is at risk at each event time, and sums over those sets in time near linear in the rows."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, reduce
from operator import iadd

import numpy as np
from scipy.sparse import csc_array

from sqlepi.errors import SqlepiError, count_of
from sqlepi.models.conditional.numbering import ranked
from sqlepi.models.expressions import Array
from sqlepi.models.matrices import row_slices
from sqlepi.privacy import shown

_STRETCH = 65_536


def _tied_ranks(times: Array, exact: bool) -> tuple[Array, Array]:
    """The distinct times and each one's rank. Unless they are `exact`, those that differ by round-off are tied.

    The rule is R's, but far from 0, as calendar years are, it goes by the times' range and not by their size.
    """
    distinct, ranks = ranked(times)
    scale = max(min(np.abs(distinct).mean(), np.ptp(distinct)), 1)
    new = np.diff(distinct, prepend=-np.inf) > (0 if exact else 1.49e-8 * scale)
    return distinct[new], ranks if new.all() else (np.cumsum(new) - 1)[ranks]


def _places(keys: Array, wanted: Array) -> Array:
    """How many of the sorted keys are at or below each wanted one."""
    if keys[-1] > 20 * len(wanted):
        return np.searchsorted(keys, wanted, side="right")
    # A table is far quicker than a million searches in random order.
    # Its last place, which holds 0, serves for -1.
    return np.append(np.cumsum(np.bincount(keys, minlength=wanted.max() + 1)), 0)[wanted]


def stretches(length: int, least: int = 0) -> Iterator[slice]:
    """Rows, some at a time. With millions at once, fresh memory for each step costs as much as the arithmetic."""
    return row_slices(length, max(_STRETCH, least))


def binned(bins: Array, size: int, mass: Array, x: Array | None = None) -> Array:
    """In each bin, the sum of `mass`, or of `mass` times the rows of `x`."""
    if x is None:
        return np.bincount(bins, mass, size)
    parts = (
        csc_array((mass[rows], bins[rows], np.arange(len(bins[rows]) + 1)), shape=(size, len(bins[rows]))) @ x[rows]
        for rows in stretches(len(bins), 4 * size)
    )
    return np.asarray(reduce(iadd, parts))


def _in_blocks(values: Array, length: int, direction: int, combine: np.ufunc = np.add) -> Array:
    """Running results, forwards (1) or backwards (-1), that start again in each block."""
    rest = values.shape[1:]
    blocks = np.concatenate([values, np.zeros((-len(values) % length, *rest))]).reshape(-1, length, *rest)
    return combine.accumulate(blocks[:, ::direction], axis=1)[:, ::direction].reshape(-1, *rest)[: len(values)]


class RiskSets:
    """The event times, by stratum and then time. A row is at risk in the sets from `first` up to, not at, `end`.

    Sums come two ways. The quick way adds a row where it exits and subtracts it where it enters, which loses rows
    of far lower risk than the others. The `careful` way never subtracts.
    """

    def __init__(
        self, entry: Array | None, exit: Array, dead: Array, stratum: Array, count: Array, exact: bool = False
    ) -> None:
        times, ranks = _tied_ranks(exit if entry is None else np.concatenate([exit, entry]), exact)
        stops, starts = ranks[: len(exit)], -1 if entry is None else ranks[len(exit) :]
        if (short := starts >= stops).any():
            raise SqlepiError(
                f"exit is not after entry in {count_of(count[short].sum(), 'row')}, for example at exit "
                f"{shown(f'{exit[short][0]:.10g}')}. Correct those rows or filter them out."
            )
        base = stratum.astype(np.int64) * len(times) if stratum.any() else 0
        ends = base + stops
        keys = ranked(ends[dead])[0]
        self.first = np.broadcast_to(_places(keys, np.atleast_1d(base + starts)), len(exit))
        self.end = _places(keys, ends)
        self.stratum, self.time, self.size = keys // len(times), times[keys % len(times)], len(keys)
        self.dead, self.count, self.exit = dead, count, times[stops]
        self.entry = None if entry is None else times[starts]
        self.deaths = np.flatnonzero(dead)
        self.own = self.end[self.deaths] - 1
        self.ever = self.end > self.first
        self.nested = not self.first.any()
        self._death_bins = self.end * dead
        self.ties = self.among_deaths(count).astype(np.int64)

    @cached_property
    def tied_shares(self) -> Array:
        """j / d for the j-th of each set's d deaths, from 0."""
        before = np.repeat(np.cumsum(self.ties) - self.ties, self.ties)
        return np.asarray((np.arange(len(before)) - before) / np.repeat(self.ties, self.ties))

    def among_deaths(self, mass: Array, x: Array | None = None) -> Array:
        return binned(self._death_bins, self.size + 1, mass, x)[1:]

    @cached_property
    def _halves(self) -> list[tuple[int, Array, Array, Array]]:
        """Each row's sets as the end of one block of 2^k sets and the start of the next, grouped by block length."""
        rows = np.flatnonzero(self.ever)
        low, high = self.first[rows], self.end[rows] - 1
        lengths = (1 << np.frexp(low ^ high)[1].astype(np.int64)) // 2
        return [(int(n), rows[lengths == n], low[lengths == n], high[lengths == n]) for n in np.unique(lengths)]

    def among_at_risk(self, mass: Array, x: Array | None = None, *, careful: bool = False) -> Array:
        if self.nested or not careful:
            changes = binned(self.end, self.size + 1, mass, x)
            if not self.nested:
                changes -= binned(self.first, self.size + 1, mass, x)
            np.cumsum(changes[::-1], axis=0, out=changes[::-1])
            return changes[1:]
        sums = np.zeros(self.size if x is None else (self.size, x.shape[1]))
        for length, rows, low, high in self._halves:
            part = mass[rows], None if x is None else x[rows]
            sums += _in_blocks(binned(low, self.size, *part), length or 1, 1)
            if length:
                sums += _in_blocks(binned(high, self.size, *part), length, -1)
        return sums

    def while_at_risk(self, values: Array, *, careful: bool = False, out: Array | None = None) -> Array:
        """For each row, the sum of the sets' values over the sets that it is in. It may be written to `out`."""
        if careful and not self.nested:
            return self._over_spans(values, np.add)
        running = np.concatenate([[0], np.cumsum(values)])
        sums = np.empty(len(self.end)) if out is None else out
        for rows in stretches(len(sums)):
            sums[rows] = running[self.end[rows]] - (0 if self.nested else running[self.first[rows]])
        return sums

    def _over_spans(self, values: Array, combine: np.ufunc) -> Array:
        result = np.zeros(len(self.end))
        for length, rows, low, high in self._halves:
            result[rows] = _in_blocks(values, length or 1, -1, combine)[low]
            if length:
                result[rows] = combine(result[rows], _in_blocks(values, length, 1, combine)[high])
        return result

    def led_by_deaths(self, values: Array, sign: int) -> bool:
        """Whether everyone who dies has the highest (1) or lowest (-1) value among those then at risk."""
        # The least likely of a thousand deaths nearly always settles it.
        some = self.deaths[:: len(self.deaths) // 1000 + 1]
        weakest = some[np.argmin(sign * values[some])]
        for rows in stretches(len(values)):
            at_risk = (self.first[rows] < self.end[weakest]) & (self.end[rows] >= self.end[weakest])
            if (at_risk & (sign * values[rows] > sign * values[weakest])).any():
                return False
        values = sign * values
        lowest = np.full(self.size, np.inf)
        np.minimum.at(lowest, self.own, values[self.deaths])
        return bool((values <= self._over_spans(lowest, np.minimum))[self.ever].all())
