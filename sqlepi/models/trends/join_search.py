"""The joins that give a broken line its least squares, found exactly without trying every set.

A line up to a join has a least sum of squares that is a quadratic in its height there, and the next segment turns one
such quadratic into another. Lines that may break apart at their joins do at least as well as whole ones, which gives a
bound on what the rest of the series can add. A quick first search gives sums to beat, and lines that cannot go.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sqlepi.errors import SqlepiError
from sqlepi.models.expressions import Array

BETWEEN = 2  # The least number of points between two joins, and beyond an outer one.
_FIRST_SEARCH = 4  # The lines that it keeps for each join.
_MOST_LINES = 5_000_000
_ROUND_OFF = 1e-11


@dataclass(frozen=True)
class _Lines:
    """Each line's joins, after the first point, and its sum of squares p v^2 - 2 q v + r for the last height v."""

    joins: Array
    p: Array
    q: Array
    r: Array

    @property
    def least(self) -> Array:
        return np.asarray(self.r - self.q**2 / self.p)

    def only(self, chosen: Array) -> _Lines:
        return _Lines(self.joins[chosen], self.p[chosen], self.q[chosen], self.r[chosen])


class _Search:
    def __init__(self, x: Array, y: Array, w: Array, most: int) -> None:
        self.size, self.most = len(x), most
        self.start = _Lines(np.zeros((1, 1), np.int16), w[:1], (w * y)[:1], (w * y * y)[:1])
        # The sums over the points after each one, up to each later one, where f runs from 0 to 1.
        ahead = x - x[:, None]
        is_later, length = ahead > 0, np.where(ahead > 0, ahead, 1)
        s, sf, sff, sy, sfy, syy = (
            np.cumsum(is_later * w * (ahead**power) * y**degree, axis=1) / length**power
            for power, degree in [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2)]
        )
        self.segments = np.array([s - 2 * sf + sff, sf - sff, sff, sy - sfy, sfy, syy])
        points = np.arange(self.size) - np.arange(self.size)[:, None]
        self.may_join = (points > BETWEEN) & (np.arange(self.size) < self.size - BETWEEN)
        self.may_join[0, BETWEEN : self.size - BETWEEN] = True
        with np.errstate(all="ignore"):
            alone = syy - sy**2 / s - (sfy - sf * sy / s) ** 2 / (sff - sf**2 / s)
        alone = np.where(points > 2, alone, 0)
        # By the number of further joins, and by the last so far.
        self.rest = [alone[:, -1]]
        for _ in range(most):
            self.rest.append(np.where(self.may_join, alone + self.rest[-1], np.inf).min(axis=1))
        self.sums, self.best = np.full(most + 1, np.inf), [np.empty(0, int)] * (most + 1)

    def _extended(self, lines: _Lines, ends: Array) -> _Lines:
        a, b, c, d, e, f = self.segments[:, lines.joins[:, -1], ends]
        p, q = lines.p + a, lines.q + d
        joins = np.column_stack([lines.joins, ends.astype(np.int16)])
        return _Lines(joins, c - b * b / p, e - b * q / p, lines.r + f - q * q / p)

    def _promising(self, lines: _Lines, count: int, *, is_first: bool) -> _Lines:
        last, least = lines.joins[:, -1], lines.least
        if is_first:
            order = np.lexsort((least, last))
            return lines.only(order[np.arange(len(order)) - np.searchsorted(last[order], last[order]) < _FIRST_SEARCH])
        with np.errstate(invalid="ignore"):
            room = np.fmax.reduce([self.sums[k] - self.rest[k - count] for k in range(count, self.most + 1)])
        return lines.only(least < room[last] - _ROUND_OFF)

    def run(self, *, is_first: bool) -> None:
        lines = self.start
        for count in range(self.most + 1):
            sums = self._extended(lines, np.full(len(lines.p), self.size - 1)).least
            if sums.min(initial=np.inf) < self.sums[count] - _ROUND_OFF:
                self.sums[count], self.best[count] = sums.min(), lines.joins[sums.argmin(), 1:].astype(int)
            if count == self.most:
                return
            if self.may_join.sum(axis=1)[lines.joins[:, -1]].sum() > _MOST_LINES:
                raise SqlepiError(f"the search is past the limit of {_MOST_LINES:,} sets of joins. Lower max_joins.")
            earlier, ends = np.nonzero(self.may_join[lines.joins[:, -1]])
            lines = self._promising(self._extended(lines.only(earlier), ends), count + 1, is_first=is_first)


def best_joins(x: Array, y: Array, w: Array, most: int) -> list[Array]:
    """The places in `x`, which is sorted, of the best 0, 1, ... `most` joins."""
    # Taking out the trend and the scale changes no join, and keeps digits.
    x = x - x.mean()
    y = y - np.polyval(np.polyfit(x, y, 1, w=np.sqrt(w)), x)
    search = _Search(x, y / (np.sqrt(w @ y**2 / w.sum()) or 1), w / w.sum(), most)
    search.run(is_first=True)
    search.run(is_first=False)
    return search.best
