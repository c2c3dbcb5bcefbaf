"""Cox's partial likelihood, in time near linear in the rows."""

from __future__ import annotations

import numpy as np

from sqlepi.errors import SqlepiError, count_of
from sqlepi.models.expressions import Array
from sqlepi.survival.newton import Point


def _tied_ranks(times: Array) -> tuple[Array, Array]:
    """The distinct times and each one's rank. Times that differ by round-off are tied, as in R."""
    distinct, ranks = np.unique(times, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > 1.49e-8 * max(np.abs(distinct).mean(), 1)
    return distinct[new], (np.cumsum(new) - 1)[ranks]


class RiskSets:
    """The event times, by stratum and then time. A row is at risk in the sets from `first` up to, not at, `end`."""

    def __init__(self, entry: Array | None, exit: Array, dead: Array, stratum: Array, count: Array) -> None:
        times, ranks = _tied_ranks(exit if entry is None else np.concatenate([exit, entry]))
        stops, starts = ranks[: len(exit)], -1 if entry is None else ranks[len(exit) :]
        if (short := starts >= stops).any():
            raise SqlepiError(
                f"exit is not after entry in {count_of(count[short].sum(), 'row')}, for example at exit "
                f"{exit[short][0]:.10g}. Correct those rows or filter them out."
            )
        base = stratum.astype(np.int64) * len(times)
        keys = np.unique((base + stops)[dead])
        self.first, self.end = _places(keys, base + starts), _places(keys, base + stops)
        self.stratum, self.time, self.size = keys // len(times), times[keys % len(times)], len(keys)
        self.dead, self.count, self.exit = dead, count, times[stops]
        self.entry = None if entry is None else times[starts]
        self.deaths = np.flatnonzero(dead)
        self.own = self.end[self.deaths] - 1
        self.ties = self.among_deaths(count).astype(np.int64)
        self._halves = self._split_spans() if self.first.any() else None

    def among_deaths(self, values: Array) -> Array:
        return np.bincount(self.own, values[self.deaths], self.size)

    def _split_spans(self) -> list[tuple[int, Array, Array, Array]]:
        """Each row's sets as the end of one block of 2^k sets and the start of the next, grouped by block length.

        Running sums within blocks then need no subtraction, which would lose the rows of very low risk.
        """
        rows = np.flatnonzero(self.end > self.first)
        low, high = self.first[rows], self.end[rows] - 1
        lengths = (1 << np.frexp(low ^ high)[1].astype(np.int64)) // 2
        return [(int(n), rows[lengths == n], low[lengths == n], high[lengths == n]) for n in np.unique(lengths)]

    def among_at_risk(self, values: Array) -> Array:
        if self._halves is None:
            return np.cumsum(np.bincount(self.end, values, self.size + 1)[:0:-1])[::-1]
        sums = np.zeros(self.size)
        for length, rows, low, high in self._halves:
            sums += _in_blocks(np.bincount(low, values[rows], self.size), length or 1, 1)
            if length:
                sums += _in_blocks(np.bincount(high, values[rows], self.size), length, -1)
        return sums

    def while_at_risk(self, values: Array) -> Array:
        """For each row, the sum of the sets' values over the sets that it is in."""
        if self._halves is None:
            return np.concatenate([[0], np.cumsum(values)])[self.end]
        sums = np.zeros(len(self.end))
        for length, rows, low, high in self._halves:
            sums[rows] = (
                _in_blocks(values, length, -1)[low] + _in_blocks(values, length, 1)[high] if length else values[low]
            )
        return sums


def _in_blocks(values: Array, length: int, direction: int) -> Array:
    """Running sums, forwards (1) or backwards (-1), that start again in each block."""
    blocks = np.concatenate([values, np.zeros(-len(values) % length)]).reshape(-1, length)
    return np.cumsum(blocks[:, ::direction], axis=1)[:, ::direction].ravel()[: len(values)]


def _places(keys: Array, wanted: Array) -> Array:
    """How many of the sorted keys are at or below each wanted one."""
    if keys[-1] > 20 * len(wanted):
        return np.searchsorted(keys, wanted, side="right")
    # A table is far quicker than a million searches in random order.
    return np.cumsum(np.bincount(keys + 1, minlength=max(keys[-1], wanted.max()) + 2))[wanted + 1]


class Moments:
    """The sums in each risk set at one value of the coefficients. `x` has a row for each covariate.

    Efron's j-th of d tied deaths sees the risk set less j / d of the deaths; Breslow's sees all of it.
    """

    def __init__(self, sets: RiskSets, x: Array, linear: Array, weight: Array, efron: bool) -> None:
        self.sets, self.x, self.weight = sets, x, weight * sets.count
        self.shift = linear.max()
        self.risk = np.exp(linear - self.shift)
        mass = self.weight * self.risk
        self.events = sets.among_deaths(self.weight)
        self.s1, self.e1 = np.empty((2, len(x), sets.size))
        tied = efron and sets.ties.max() > 1
        for place, column in enumerate(x):
            weighted = mass * column
            self.s1[place], self.e1[place] = sets.among_at_risk(weighted), sets.among_deaths(weighted) if tied else 0
        steps = sets.ties if tied else np.ones(sets.size, np.int64)
        owner = np.repeat(np.arange(sets.size), steps)
        gone = (np.arange(len(owner)) - (np.cumsum(steps) - steps)[owner]) / steps[owner]
        total = sets.among_at_risk(mass)[owner] - gone * sets.among_deaths(mass)[owner]
        share = (self.events / steps)[owner]
        self.a0, self.a1 = (np.bincount(owner, share * gone**power / total) for power in range(2))
        self.b0, self.b1, self.b2 = (np.bincount(owner, share * gone**power / total**2) for power in range(3))
        own_terms = self.weight[sets.deaths] @ (linear[sets.deaths] - self.shift)
        self.log_likelihood = float(own_terms - share @ np.log(total))

    def _accrued(self, whole: Array, spared: Array) -> Array:
        """Each row's sum of `whole` over its sets, less `spared` in the set of its own death."""
        sums = self.sets.while_at_risk(whole)
        sums[self.sets.deaths] -= spared[self.sets.own]
        return sums * self.risk

    def expected(self, factor: Array | float = 1.0) -> Array:
        return self._accrued(self.a0 * factor, self.a1 * factor)

    def information(self, factor: Array | float = 1.0, expected: Array | None = None) -> Array:
        """The information, with each risk set's part multiplied by its `factor`."""
        rows = self.weight * (self.expected(factor) if expected is None else expected)
        result = (self.x * rows) @ self.x.T - (self.s1 * (self.b0 * factor)) @ self.s1.T
        if self.b1.any():
            cross = (self.s1 * (self.b1 * factor)) @ self.e1.T
            result += cross + cross.T - (self.e1 * (self.b2 * factor)) @ self.e1.T
        return np.asarray(result)

    def point(self) -> Point:
        expected = self.expected()
        score = self.x @ (self.weight * (self.sets.dead - expected))
        return Point(self.log_likelihood, score, self.information(expected=expected))

    def hazard_slopes(self) -> Array:
        """Each set's mean covariates times its hazard."""
        return self.b0 * self.s1 - self.b1 * self.e1

    def schoenfeld(self) -> Array:
        means = (self.a0 * self.s1 - self.a1 * self.e1) / self.events
        return self.x[:, self.sets.deaths] - means[:, self.sets.own]

    def score_residuals(self) -> Array:
        residuals = -self.x * self.expected()
        residuals[:, self.sets.deaths] += self.schoenfeld()
        for row, whole, spared in zip(
            residuals, self.hazard_slopes(), self.b1 * self.s1 - self.b2 * self.e1, strict=True
        ):
            row += self._accrued(whole, spared)
        return residuals
