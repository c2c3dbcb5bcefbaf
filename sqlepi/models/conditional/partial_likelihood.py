"""Cox's partial likelihood and its residuals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sqlepi.models.conditional.newton import Limit, Point
from sqlepi.models.conditional.numbering import numbered
from sqlepi.models.conditional.risk_sets import RiskSets, binned, stretches
from sqlepi.models.expressions import Array
from sqlepi.models.matrices import products

_MOST_CANCELLATION = 1e6


def centre(x: Array, stratum: Array) -> Array:
    """Take from the rows of `x` the means of their strata, which the baseline absorbs, and return those means."""
    sizes = np.bincount(stratum)
    centres = binned(stratum, len(sizes), np.broadcast_to(1.0, len(x)), x) / sizes[:, None]
    for rows in stretches(len(x)):
        x[rows] -= centres.take(stratum[rows], axis=0)
    return np.asarray(centres)


@dataclass(frozen=True)
class PartialLikelihood:
    """`x` is the design, a row for each record, centred within strata."""

    sets: RiskSets
    stratum: Array
    x: Array
    offset: Array
    weight: Array
    efron: bool

    @cached_property
    def case_weight(self) -> Array:
        return np.asarray(self.weight * self.sets.count)

    @cached_property
    def dying(self) -> Array:
        return np.asarray(self.case_weight * self.sets.dead)

    @cached_property
    def events(self) -> Array:
        return self.sets.among_deaths(self.case_weight)

    @cached_property
    def _scratch(self) -> Array:
        return np.empty((2, len(self.x)))

    def point(self, coef: Array) -> Point:
        return Moments(self, coef, scratch=self._scratch).point()

    def limit(self, columns: Array) -> Limit | None:
        """What is left when some of the columns, each by itself, order the events perfectly.

        As such a coefficient grows, each death is compared only with rows of its own value: the values become strata.
        Newton's method cannot get that far when the values are close together.
        """
        sets, signs = self.sets, np.zeros(len(columns))
        for place in np.flatnonzero(columns):
            signs[place] = next((sign for sign in (1, -1) if sets.led_by_deaths(self.x[:, place], sign)), 0)
        if not signs.any():
            return None
        stratum = numbered([self.stratum, *self.x.T[signs != 0]], len(self.x))
        finer = RiskSets(sets.entry, sets.exit, sets.dead, stratum, sets.count)
        centre(x := self.x.copy(), stratum)
        return Limit(signs, replace(self, sets=finer, stratum=stratum, x=x))


class Moments:
    """The sums in each risk set at one value of the coefficients, as shares of the set's total risk.

    Efron's j-th of d tied deaths sees the risk set less j / d of the deaths; Breslow's sees all of it.
    """

    def __init__(
        self, model: PartialLikelihood, coef: Array, *, careful: bool = False, scratch: Array | None = None
    ) -> None:
        """`scratch` has two numbers for each record, and spares a fit's iterations from asking for fresh memory."""
        sets = self.sets = model.sets
        space: Array = np.empty((2, len(model.x))) if scratch is None else scratch
        linear, self._spare = space[0], space[1]
        self.x, self.weight, self.dying, self.events = model.x, model.case_weight, model.dying, model.events
        np.matmul(self.x, coef, out=linear)
        linear += model.offset
        self.shift = linear.max(where=sets.ever, initial=-np.inf)
        linear -= self.shift
        own_terms = model.dying @ linear
        linear[~sets.ever] = -np.inf
        self.risk = np.exp(linear, out=linear)
        mass = np.multiply(self.weight, self.risk, out=self._spare)
        self.total = sets.among_at_risk(mass)
        self.careful = careful or not (
            self.total.min() > 0 and mass.sum() * np.average(1 / self.total, weights=self.events) < _MOST_CANCELLATION
        )
        if self.careful:
            self.total = sets.among_at_risk(mass, careful=True)
        self.s1 = sets.among_at_risk(mass, self.x, careful=self.careful)
        self.s1 /= self.total[:, None]
        self.log_likelihood = float(own_terms - self.events @ np.log(self.total))
        self.a0 = self.b0 = self.events
        self.tied = model.efron and sets.ties.max() > 1
        if self.tied:
            self._share_ties(mass)

    def _share_ties(self, mass: Array) -> None:
        sets, starts = self.sets, np.cumsum(self.sets.ties) - self.sets.ties
        self.e1 = sets.among_deaths(mass, self.x) / self.total[:, None]
        gone, shares = sets.tied_shares, np.repeat(-sets.among_deaths(mass) / self.total, sets.ties)
        shares *= gone
        shares += 1
        scale = np.reciprocal(shares, out=shares)

        def averaged(values: Array) -> Array:
            return np.asarray(np.add.reduceat(values, starts) * self.events / sets.ties)

        work = np.log(scale)
        self.log_likelihood += float(averaged(work).sum())
        self.a0, self.b0 = averaged(scale), averaged(np.square(scale, out=work))
        self.b1, self.b2 = (averaged(np.multiply(work, gone, out=work)) for _ in range(2))
        self.a1 = averaged(np.multiply(scale, gone, out=work))

    def _accrued(self, whole: Array, spared: Array | None, out: Array | None = None) -> Array:
        """Each row's share of `whole` summed over its sets, less `spared` in the set of its own death."""
        sums = self.sets.while_at_risk(whole / self.total, careful=self.careful, out=out)
        if spared is not None:
            shares = spared / self.total
            for some in stretches(len(self.sets.deaths)):
                sums[self.sets.deaths[some]] -= shares[self.sets.own[some]]
        sums *= self.risk
        return sums

    def expected(self, factor: Array | float = 1.0, out: Array | None = None) -> Array:
        return self._accrued(self.a0 * factor, self.a1 * factor if self.tied else None, out)

    def information(self, factor: Array | float = 1.0, weighted: Array | None = None) -> Array:
        """The information, with each risk set's part multiplied by its `factor`."""
        rows = self.weight * self.expected(factor) if weighted is None else weighted
        result = products(self.x, rows, self.x) - products(self.s1, self.b0 * factor, self.s1)
        if self.tied:
            cross = products(self.s1, self.b1 * factor, self.e1)
            result += cross + cross.T - products(self.e1, self.b2 * factor, self.e1)
        return np.asarray(result)

    def point(self) -> Point:
        weighted = self.expected(out=self._spare)
        weighted *= self.weight
        information = self.information(weighted=weighted)
        return Point(self.log_likelihood, np.subtract(self.dying, weighted, out=weighted) @ self.x, information)

    def _mixed(self, at_risk: Array, dying: Array) -> Array:
        return at_risk[:, None] * self.s1 - dying[:, None] * self.e1

    def weighted_means(self) -> Array:
        """Each set's mean covariates, times its hazard and its total risk."""
        return self._mixed(self.b0, self.b1) if self.tied else self.b0[:, None] * self.s1

    def schoenfeld(self) -> Array:
        means = self._mixed(self.a0, self.a1) / self.events[:, None] if self.tied else self.s1
        return self.x[self.sets.deaths] - means[self.sets.own]

    def score_residuals(self) -> Array:
        residuals = -self.x * self.expected()[:, None]
        residuals[self.sets.deaths] += self.schoenfeld()
        spared = self._mixed(self.b1, self.b2) if self.tied else None
        for place, whole in enumerate(self.weighted_means().T):
            residuals[:, place] += self._accrued(whole, None if spared is None else spared[:, place])
        return residuals
