"""What Cox and matched fits share: likelihoods whose baselines are conditioned away."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, count_of
from sqlepi.models.conditional.newton import Likelihood, Maximum, independent, inverse, maximise
from sqlepi.models.conditional.risk_sets import binned
from sqlepi.models.conditional.rows import Rows
from sqlepi.models.expressions import Array
from sqlepi.models.fit import Fit
from sqlepi.models.matrices import unit_diagonal
from sqlepi.models.solver import Solution


def _root(covariance: Array) -> Array:
    unit, scale = unit_diagonal(covariance)
    values, vectors = np.linalg.eigh(unit)
    return np.asarray(scale[:, None] * vectors * np.sqrt(np.maximum(values, 0)))


def _chi_square(vector: Array, covariance: Array, kept: Array) -> float:
    """NaN if the covariance is singular, as it is with fewer clusters than coefficients."""
    if (independent(covariance, np.where(kept, 0, np.inf)) != kept).any():
        return math.nan
    return float(vector @ inverse(covariance, kept) @ vector)


def _solution(maximum: Maximum) -> Solution:
    axes = np.eye(len(maximum.coef))
    return Solution(
        beta=maximum.coef,
        root=_root(maximum.covariance),
        kept=maximum.kept,
        aliasing=axes[:, ~maximum.kept],
        undetermined=axes[:, maximum.infinite],
        escapes=[maximum.signs] if maximum.infinite.any() else [],
        deviance=-2 * maximum.best.log_likelihood,
        pearson=math.nan,
        mean_deviance=-2 * maximum.null.log_likelihood,
        iterations=maximum.iterations,
        converged=maximum.converged,
        boundary=False,
    )


class ConditionalFit(Fit):
    """`details` are the model's own columns of `glance`. `with_formula` fits another model to the same table."""

    def __init__(
        self, rows: Rows, likelihood: Likelihood, ranges: Array, with_formula: Callable[[str], Fit], **details: Any
    ) -> None:
        self._with_formula = with_formula
        self.rows, self.details, self._likelihood, self._ranges = rows, details, likelihood, ranges
        self._robust_score: float | None = None
        self.doubts: list[str] = []
        self.events = int(rows.count[rows.event].sum())
        self.maximum = self._maximise(np.ones(len(rows.names), bool))
        solution = _solution(self.maximum)
        text, missing = rows.formula.text, rows.n_missing
        super().__init__(
            text, rows.design, rows.names, solution, solution.root, True, "wald", rows.n, missing, 1.0, None
        )

    def _maximise(self, columns: Array) -> Maximum:
        events = (self.rows.count * self.rows.weight) @ self.rows.event
        return maximise(self._likelihood, columns, self._ranges, events)

    def use_sandwich(self, meat: Array, null_meat: Array | None = None) -> None:
        """From the covariance of the scores at the estimates, and at 0."""
        best = self.maximum
        self.root, self.method = best.covariance @ _root(meat), "robust" if self.rows.cluster is None else "clustered"
        self._robust_score = None if null_meat is None else _chi_square(best.null.score, null_meat, best.kept)

    def require_finite(self) -> None:
        if self.maximum.infinite.any() or not self.maximum.converged:
            raise SqlepiError(
                "this needs a fit that converged with finite estimates. Merge or drop the infinite terms."
            )

    def meat_of(self, scores: Array) -> Array:
        """The covariance of the score, from each row's part in it."""
        rows = self.rows
        if rows.cluster is None:
            return (scores.T * (rows.weight**2 * rows.count)) @ scores
        if not rows.cluster.any():
            raise SqlepiError("clustered errors need at least 2 clusters, but all rows are in one.")
        sums = binned(rows.cluster, rows.cluster.max() + 1, rows.weight * rows.count, scores)
        return sums.T @ sums

    def _refit(self, columns: Array) -> Solution:
        return _solution(self._maximise(columns))

    def _aic(self, solution: Solution) -> float:
        return solution.deviance + 2 * int(solution.kept.sum())

    def _rank_with(self, terms: list[str]) -> int:
        wider = self._with_formula(" + ".join([self.formula, *terms]))
        if wider.n != self.n:
            raise SqlepiError("its terms are missing in some of the rows.")
        return wider.rank

    @documented
    def glance(self) -> pd.DataFrame:
        solution = self.solution
        row = {"n": self.n, "deviance": solution.deviance, "df_residual": self.n - self.rank}
        row |= {"null_deviance": solution.mean_deviance, "pearson": math.nan, "dispersion": 1.0}
        row |= {"log_likelihood": -solution.deviance / 2, "aic": self._aic(solution)}
        row |= {"iterations": solution.iterations, "converged": solution.converged, "separated": bool(solution.escapes)}
        return pd.DataFrame([row | {"n_missing": self.n_dropped, "events": self.events} | self.details])

    @documented
    def tests(self) -> pd.DataFrame:
        best, solution = self.maximum, self.solution
        sound = best.converged and not best.infinite.any()
        statistics = {
            "lr": max(solution.mean_deviance - solution.deviance, 0) if best.converged else math.nan,
            "wald": _chi_square(best.coef, self.root @ self.root.T, best.kept) if sound else math.nan,
            "score": _chi_square(best.null.score, best.null.information, best.kept),
        }
        if self._robust_score is not None:
            statistics["robust_score"] = self._robust_score
        values = np.array(list(statistics.values()))
        p_value = chdtrc(self.rank or np.nan, values)
        return pd.DataFrame({"method": list(statistics), "statistic": values, "df": self.rank, "p_value": p_value})

    def require_comparable(self, other: Any) -> None:
        null = self.solution.mean_deviance
        if (
            type(other) is not type(self)
            or self.n != other.n
            or not math.isclose(null, other.solution.mean_deviance, rel_tol=1e-11)
        ):
            raise SqlepiError(
                "the fits are of different kinds, or to different rows, strata, offsets, weights or ties. "
                "Filter out rows with missing values first, and fit both to what is left."
            )

    def problems(self) -> list[str]:
        missing = [f"Left out {count_of(self.n_dropped, 'row')} with {self.design.gap}."] if self.n_dropped else []
        return missing + self.doubts + super().problems()

    def __repr__(self) -> str:
        facts = ", ".join(f"{name} {value}" for name, value in {"events": self.events, **self.details}.items())
        terms = self.tidy()[["term", "estimate", "conf_low", "conf_high", "coef", "std_error", "p_value"]]
        tables = [t.to_string(index=False, float_format="{:.4g}".format, na_rep="NULL") for t in (terms, self.tests())]
        heading = f"{self.formula}\n{count_of(self.n, 'row')}, {facts}, 95% {self.method} intervals"
        return "\n\n".join([heading, *tables, *self.problems()])
