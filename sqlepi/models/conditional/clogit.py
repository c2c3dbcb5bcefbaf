"""Conditional logistic regression."""

from __future__ import annotations

from typing import Any

import numpy as np

from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import Measure
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import Column, Names, TableLike
from sqlepi.models.by_group import fitted
from sqlepi.models.conditional.conditional_likelihood import MatchedSets
from sqlepi.models.conditional.fit import ConditionalFit
from sqlepi.models.conditional.rows import Rows, read_stratified, require_room, special
from sqlepi.models.source import Source
from sqlepi.models.syntax import Call


class ClogitFit(ConditionalFit):
    """What `clogit` returns."""

    effect = Measure("Odds ratio", 1)


def fit_clogit(t: TableLike, formula: str, **columns: Column) -> ClogitFit:
    parsed = read_stratified(formula)
    if not special(parsed, "strata") or not parsed.terms:
        raise SqlepiError(f"a matched formula needs a term and the sets, as in case ~ x + strata(set), not {formula}.")
    if isinstance(parsed.response, Call) and parsed.response.head in ("Surv", "cbind"):
        raise SqlepiError("clogit takes a row for each person, with case ~ on the left: 1 for a case, 0 for a control.")
    if special(parsed, "cluster"):
        raise SqlepiError(
            "clogit has no clustered errors. For sets with one case each, cox gives the same fit with them."
        )
    rows = Rows(t, parsed, [parsed.response], columns, pool=False)
    require_room(rows.n, len(rows.names))
    members = np.repeat(np.arange(len(rows.count)), rows.count.astype(np.int64)) if "n" in columns else slice(None)
    sets = MatchedSets(
        np.ascontiguousarray(rows.x[members].T), rows.offset[members], rows.event[members], rows.stratum[members]
    )
    if not sets.informative:
        raise SqlepiError(f"none of the {sets.sets} sets has a case and a control whose covariates differ.")
    return ClogitFit(
        rows,
        sets,
        sets.ranges,
        lambda wider: fit_clogit(t, wider, **columns),
        sets=sets.sets,
        uninformative_sets=sets.sets - sets.informative,
    )


@documented
def clogit(t: TableLike, formula: str, *, fetch_records: bool = False, by: Names = None) -> Any:
    """
    >>> pairs = {"set": [1, 1, 2, 2, 3, 3], "case": [1, 0] * 3, "x": [1, 0, 1, 0, 0, 1]}
    >>> clogit(pairs, "case ~ x + strata(set)").tidy().estimate.round(6).tolist()
    [2.0]
    """
    return fitted(lambda rows: fit_clogit(rows, formula), Source.open(t, fetch_records=fetch_records), by)
