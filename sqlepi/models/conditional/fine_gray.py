"""Fine and Gray's (1999) model of the subdistribution hazard, with a row for each record and no more."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import Measure, with_measure
from sqlepi.errors import SqlepiError, count_of
from sqlepi.inputs.tables import Column, Names, TableLike
from sqlepi.models.by_group import fitted
from sqlepi.models.conditional.fit import ConditionalFit
from sqlepi.models.conditional.numbering import ranked
from sqlepi.models.conditional.partial_likelihood import Moments, PartialLikelihood, centre
from sqlepi.models.conditional.risk_sets import RiskSets, binned
from sqlepi.models.conditional.rows import Rows, read_stratified, special, survival_times
from sqlepi.models.expressions import Array, evaluate
from sqlepi.models.source import Source
from sqlepi.models.syntax import Name
from sqlepi.output.labels import with_covariates
from sqlepi.privacy import shown


def _from_the_end(values: Array) -> Array:
    """The sum from each place on, and then a 0."""
    return np.concatenate([np.cumsum(values[::-1], axis=0)[::-1], np.zeros((1, *values.shape[1:]))])


class _SubdistributionSets(RiskSets):
    """After a competing event at s, a row stays in the set at t with the weight G(t-) / G(s-).

    G is the Kaplan-Meier curve of censoring. The weight is a product, so running sums give all the sets.
    """

    def __init__(self, rows: Rows, is_case: Array) -> None:
        super().__init__(None, rows.outcomes[0], is_case, rows.stratum, rows.count, rows.has_exact_times)
        self.times, self.rank = ranked(self.exit)
        self.followed = _from_the_end(np.bincount(self.rank, rows.count))[:-1]
        self.censored = np.bincount(self.rank, rows.count * ~rows.event)
        uncensored = np.cumprod(np.append(1, 1 - self.censored / self.followed))
        self.lingering = (rows.event & ~is_case) / uncensored[self.rank]
        self.uncensored = uncensored[np.searchsorted(self.times, self.time)]
        self.ever = self.ever | (self.lingering > 0)

    def among_at_risk(self, mass: Array, x: Array | None = None, *, careful: bool = False) -> Array:
        lingering = np.cumsum(binned(self.end, self.size + 1, mass * self.lingering, x), axis=0)[:-1]
        return np.asarray(super().among_at_risk(mass, x) + (lingering.T * self.uncensored).T)

    def while_at_risk(self, values: Array, *, careful: bool = False, out: Array | None = None) -> Array:
        sums = super().while_at_risk(values, out=out)
        sums += self.lingering * _from_the_end(values * self.uncensored)[self.end]
        return sums

    def led_by_deaths(self, values: Array, sign: int) -> bool:
        """The limit of Cox's likelihood is not this one's, so infinite terms are left to Newton's method."""
        return False


def _censoring_scores(moments: Moments, sets: _SubdistributionSets, is_censored: Array) -> Array:
    """What each row adds to the score through its part in G: the term psi of Fine and Gray."""
    mass, hazard = moments.weight * moments.risk * sets.lingering, sets.uncensored * moments.events / moments.total
    later = np.searchsorted(sets.time, sets.times)
    # At each time: the sums over those who had a competing event before it, and over the sets from it on.
    earlier, earlier_x = (
        np.cumsum(binned(sets.rank + 1, len(later) + 1, mass, x), axis=0)[:-1] for x in (None, moments.x)
    )
    q = (
        earlier_x * _from_the_end(hazard)[later, None]
        - earlier[:, None] * _from_the_end(hazard[:, None] * moments.s1)[later]
    )
    q /= sets.followed[:, None]
    accrued = np.cumsum(q * (sets.censored / sets.followed)[:, None], axis=0)
    return np.asarray(np.concatenate([-accrued, q - accrued])[sets.rank + len(q) * is_censored])


def _is_of(rows: Rows, of: Any) -> Array:
    causes = evaluate(Name("_epi_cause"), rows.causes)
    if (unknown := np.isnan(causes.data) & rows.event).any():
        raise SqlepiError(f"the cause is missing in {count_of(rows.count[unknown].sum(), 'row')} with an event.")
    if causes.labels is None:
        wanted = pd.to_numeric({"true": 1, "false": 0}.get(str(of).lower(), str(of)), errors="coerce")
    else:
        wanted = causes.labels.index(str(of)) if str(of) in causes.labels else np.nan
    if not (is_case := rows.event & (causes.data == wanted)).any():
        seen = rows.causes[0].filter(rows.event).unique().to_pylist()[:20]
        raise SqlepiError(f"no event has the cause {of}. The causes are: {shown(', '.join(sorted(map(str, seen))))}.")
    return np.asarray(is_case)


class FineGrayFit(ConditionalFit):
    """What `fine_gray` returns."""

    effect = Measure("Subdistribution hazard ratio", 1)

    def __init__(self, t: TableLike, formula: str, of: Any, **columns: Column | None) -> None:
        parsed = read_stratified(formula)
        if len(times := survival_times(parsed)) > 2 or special(parsed, "strata") or not parsed.terms:
            raise SqlepiError(
                "a Fine-Gray formula is Surv(exit, event) ~ terms, with no late entry and no strata. "
                "For those, fit cox to each cause."
            )
        extras = {name: given for name, given in columns.items() if given is not None}
        rows = Rows(t, parsed, times, extras, pool="n" not in extras)
        is_censored, is_case = ~rows.event, _is_of(rows, of)
        competing, self._sets = int(rows.count[rows.event & ~is_case].sum()), _SubdistributionSets(rows, is_case)
        rows.event, rows.centres = is_case, centre(rows.x, rows.stratum)
        self._model = PartialLikelihood(self._sets, rows.stratum, rows.x, rows.offset, rows.weight, False)
        super().__init__(
            rows, self._model, rows.ranges, lambda wider: FineGrayFit(t, wider, of, **columns), competing=competing
        )
        if not competing:
            self.doubts.append("No event is of another cause. The event in Surv should be true for every cause.")
        with np.errstate(all="ignore"):
            moments = Moments(self._model, self.maximum.coef)
            self.use_sandwich(
                self.meat_of(moments.score_residuals() + _censoring_scores(moments, self._sets, is_censored))
            )

    @documented
    def tests(self) -> pd.DataFrame:
        return super().tests().query("method == 'wald'").reset_index(drop=True)

    @documented
    def predict_incidence(self, new_rows: TableLike) -> pd.DataFrame:
        self.require_finite()
        moments, (table, x, offset) = Moments(self._model, self.maximum.coef), self.rows.read_new(new_rows)
        ratios = np.exp((x - self.rows.centres[0]) @ self.maximum.coef + offset - moments.shift)
        incidence = -np.expm1(-np.outer(ratios, np.cumsum(moments.events / moments.total)))
        rows, sets = np.divmod(np.arange(incidence.size), self._sets.size)
        curves = pd.DataFrame({"row": rows, "time": self._sets.time[sets], "estimate": incidence.ravel()})
        return with_covariates(with_measure(curves, OPERATIONS["cumulative_incidence"].measure), table)


@documented
def fine_gray(
    t: TableLike,
    formula: str,
    *,
    cause: Column,
    of: Any,
    cluster: Column | None = None,
    origin: Column | None = None,
    fetch_records: bool = False,
    by: Names = None,
) -> Any:
    columns = {"cause": cause, "cluster": cluster, "origin": origin}
    source = Source.open(t, fetch_records=fetch_records)
    return fitted(lambda rows: FineGrayFit(rows, formula, of, **columns), source, by, *columns.values())
