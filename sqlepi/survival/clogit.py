"""Conditional logistic regression."""

from __future__ import annotations

from sqlepi.errors import SqlepiError
from sqlepi.survival.conditional_likelihood import MatchedSets
from sqlepi.survival.fit import ConditionalFit
from sqlepi.survival.rows import Rows, read_stratified, special
from sqlepi.tables import TableLike


def fit_clogit(t: TableLike, formula: str) -> ConditionalFit:
    parsed = read_stratified(formula)
    if not special(parsed, "strata") or not parsed.terms:
        raise SqlepiError(f"a matched formula needs a term and the sets, as in case ~ x + strata(set), not {formula}.")
    rows = Rows(t, parsed, [parsed.response], {}, pool=False)
    sets = MatchedSets(rows.x, rows.offset, rows.event, rows.stratum)
    if not sets.informative:
        raise SqlepiError(f"none of the {sets.sets} sets has a case and a control whose covariates differ.")
    return ConditionalFit(rows, sets, sets.ranges, sets=sets.sets, uninformative_sets=sets.sets - sets.informative)


def clogit(t: TableLike, formula: str) -> ConditionalFit:
    """Odds ratios from matched sets of any shape, by the exact conditional likelihood.

    Examples
    --------
    >>> pairs = {"set": [1, 1, 2, 2, 3, 3], "case": [1, 0] * 3, "x": [1, 0, 1, 0, 0, 1]}
    >>> clogit(pairs, "case ~ x + strata(set)").tidy().estimate.round(6).tolist()
    [2.0]
    """
    fit = fit_clogit(t, formula)
    fit.warn()
    return fit
