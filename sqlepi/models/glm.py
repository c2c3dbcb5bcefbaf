"""Generalised linear models."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from sqlepi.catalogue.choices import FamilyName, Link, Strategy
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError
from sqlepi.inputs.tables import Column, Names, TableLike, key_names
from sqlepi.models.by_group import fitted
from sqlepi.models.counted_once import counted_once
from sqlepi.models.data import Data
from sqlepi.models.families import Family
from sqlepi.models.fit import require_switch
from sqlepi.models.formula import read_formula
from sqlepi.models.glm_fit import GlmFit
from sqlepi.models.robust import sandwich_root
from sqlepi.models.solvers import solve
from sqlepi.models.source import Source


@documented
def glm(
    t: TableLike,
    formula: str,
    *,
    family: FamilyName = "poisson",
    link: Link | None = None,
    person_time: Column | None = None,
    weights: Column | None = None,
    robust: bool = False,
    cluster: Column | None = None,
    strategy: Strategy = "auto",
    max_iterations: int = 200,
    fetch_records: bool = False,
    absorb: Names = None,
    background: Column | None = None,
    by: Names = None,
) -> Any:
    """
    >>> cells = {"events": [14, 28], "years": [843.7, 632.3], "exposed": [0, 1]}
    >>> glm(cells, "events ~ exposed", person_time="years").tidy().estimate.round(4).tolist()
    [0.0166, 2.6687]
    """
    columns = {"person_time": person_time, "weights": weights, "cluster": cluster, "background": background}
    source = Source.open(t, fetch_records=strategy in ("stream", "memory") or fetch_records)
    absorbed = [] if absorb is None else key_names(source.names_alone(), absorb, "absorb")
    chosen, parsed = Family.named(family, link), read_formula(formula)

    def fit(rows: Source) -> GlmFit:
        rows = rows if chosen.kind == "gaussian" else counted_once(rows, parsed, person_time, absorbed)
        return fit_glm(rows, formula, chosen, columns, robust, strategy, max_iterations, absorbed)

    return fitted(fit, source, by, *columns.values())


def fit_glm(
    source: Source,
    formula: str,
    family: Family,
    columns: dict[str, Column | None],
    robust: bool = False,
    strategy: str = "auto",
    max_iterations: int = 200,
    absorb: Sequence[str] = (),
) -> GlmFit:
    if not isinstance(max_iterations, int) or max_iterations < 1:
        raise SqlepiError(f"max_iterations must be a positive whole number, not {max_iterations!r}.")
    require_switch("robust", robust)
    if absorb and not family.multiplicative:
        raise SqlepiError(
            "absorb needs family 'poisson' or 'quasipoisson', with the log link. "
            "Put the column in the formula as a factor, or for matched sets use clogit."
        )
    extras = {name: value for name, value in columns.items() if value is not None}
    if absorb and "background" in extras:
        raise SqlepiError("absorb does not go with background. Put the column in the formula as a factor.")
    data = Data(source, read_formula(formula), family, extras, strategy, absorb)
    totals, terms = data.totals, data.terms
    penalties = [form[-len(terms) :, -len(terms) :] for form in data.design.penalties()]
    if penalties and family.bounded:
        raise SqlepiError(f"s() does not go with the {family.link} link of family {family.name!r}. Use ns().")
    solution = solve(data, data.blocks, len(terms), max_iterations, penalties)
    df = totals.n - solution.freedom
    dispersion = 1.0 if not family.has_dispersion else solution.pearson / df if df else math.nan
    method = "clustered" if "cluster" in extras else "robust" if robust else "wald"
    return GlmFit(
        formula=formula,
        design=data.design,
        terms=terms,
        solution=solution,
        root=solution.root * math.sqrt(dispersion) if method == "wald" else sandwich_root(data, solution),
        ratios=family.link != "identity",
        method=method,
        n=totals.n,
        n_dropped=totals.n_missing + totals.n_empty,
        dispersion=dispersion,
        wald_df=df if family.has_dispersion and method == "wald" else None,
        data=data,
        max_iterations=max_iterations,
    )
