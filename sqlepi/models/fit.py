"""What every fitted model shares: its table of terms, contrasts and tests between fits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, identity
from scipy.special import chdtrc, fdtrc, ndtr, ndtri, stdtr

from sqlepi.catalogue.choices import NestedTest
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import Measure, with_measure
from sqlepi.errors import SqlepiError, require_choice, warn
from sqlepi.models.contrasts import weights_of
from sqlepi.models.design import Design
from sqlepi.models.expressions import Array
from sqlepi.models.rank import reaches
from sqlepi.models.solver import Solution, escaping
from sqlepi.models.syntax import text_of
from sqlepi.output.labels import with_terms
from sqlepi.output.paper import paper_table
from sqlepi.privacy import hides_records


def tail(level: float) -> float:
    if not isinstance(level, int | float) or not 0 < level < 1:
        raise SqlepiError(f"level must lie between 0 and 1, not {level!r}. For a 95% interval write 0.95.")
    return (1 - level) / 2


def require_switch(argument: str, value: object) -> None:
    if value not in (True, False, None):
        raise SqlepiError(f"{argument} must be True or False, not {value!r}.")


@dataclass(repr=False, eq=False)
class Fit(ABC):
    """A fitted model. Its methods give tables, and it prints as one."""

    formula: str
    design: Design
    terms: list[str]
    solution: Solution
    root: Array  # The covariance is root @ root.T.
    ratios: bool  # Whether estimates are exp(coef).
    method: str
    n: int
    n_dropped: int
    dispersion: float
    wald_df: float | None  # Given when the dispersion is estimated.

    @property
    @abstractmethod
    def effect(self) -> Measure:
        """What a comparison of two sets of covariates gives."""

    @property
    def measure(self) -> Measure:
        """What the estimates of the terms are."""
        return self.effect

    @property
    def _level(self) -> Measure:
        """For a combination of coefficients that is no comparison."""
        return Measure("exp(coefficient)", 1) if self.ratios else Measure("Coefficient", 0)

    @abstractmethod
    def glance(self) -> pd.DataFrame:
        """The fit in one row."""

    @abstractmethod
    def require_comparable(self, other: Any) -> None:
        """Refuse a fit of another kind, or to other rows."""

    @abstractmethod
    def _refit(self, columns: Array) -> Solution:
        """The fit of some columns alone."""

    @abstractmethod
    def _aic(self, solution: Solution) -> float: ...

    @abstractmethod
    def _rank_with(self, terms: list[str]) -> int:
        """The rank that the model would have with these terms added."""

    def _offset_gap(self, smaller: Any) -> list[str]:
        """The difference between the two fits' offsets as a term, if there is one."""
        return []

    def require_nested(self, smaller: Fit) -> None:
        """A model is nested in this one if adding its terms would add no coefficient."""
        own, theirs = self.design.formula, smaller.design.formula
        extra = [":".join(map(text_of, term)) for term in theirs.terms if set(term) not in map(set, own.terms)]
        extra += ["1"] * (theirs.intercept > own.intercept) + self._offset_gap(smaller)
        try:
            nested = not extra or self._rank_with(extra) == self.rank
        except SqlepiError as error:
            message = f"Could not check that {smaller.formula} is nested in {self.formula}: {error}"
            warn(message)
            return
        if not nested:
            raise SqlepiError(
                f"the fits are not nested: {self.formula} does not hold {' + '.join(extra)}. "
                "Add that to it, or compare their aic."
            )

    @property
    def rank(self) -> int:
        return self.solution.rank

    @property
    def df_residual(self) -> float:
        return self.n - self.solution.freedom

    @property
    def status(self) -> str:
        solution = self.solution
        return "not converged" if not solution.converged else "boundary" if solution.boundary else "ok"

    def _combine(self, given: Array | None = None) -> tuple[Array, Array, Array]:
        """The value, standard error and status of each row of weights on the coefficients, or else of each of them."""
        solution = self.solution
        weights = csr_array(identity(len(self.terms))) if given is None else given
        aliased = abs(weights) @ ~solution.kept > 0
        infinite = reaches(weights, solution.undetermined)
        side = escaping(weights if given is None else given / abs(given).max(axis=1)[:, None], solution.escapes, 1e-9)
        coef = np.where(infinite, np.where(side == 0, np.nan, np.copysign(np.inf, side)), weights @ solution.beta)
        error = np.where(
            aliased | infinite, np.nan, np.linalg.norm(self.root if given is None else given @ self.root, axis=1)
        )
        status = np.select([aliased, infinite], ["aliased", "infinite"], self.status)
        return np.where(aliased, np.nan, coef), error, status

    def _reported(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(values) if self.ratios else values

    def critical(self, level: float) -> float:
        """How many standard errors an interval reaches on each side."""
        return float(-ndtri(tail(level)))

    def _table(self, names: list[str], weights: Array | None, level: float) -> pd.DataFrame:
        coef, error, status = self._combine(weights)
        margin = self.critical(level) * error
        statistic = coef / np.where(error > 0, error, np.nan)
        one_side = ndtr(-abs(statistic)) if self.wald_df is None else stdtr(self.wald_df, -abs(statistic))
        columns = {"term": names, "estimate": self._reported(coef)}
        columns |= {"conf_low": self._reported(coef - margin), "conf_high": self._reported(coef + margin)}
        columns |= {"coef": coef, "std_error": error, "statistic": statistic}
        rest = {"df": np.nan if self.wald_df is None else float(self.wald_df), "p_value": 2 * one_side}
        table = pd.DataFrame({**columns, **rest, "level": level, "method": self.method, "status": status})
        return with_measure(table, self.measure)

    def _repr_html_(self) -> str:
        return paper_table(self).html

    @documented
    def tidy(self, *, level: float = 0.95) -> pd.DataFrame:
        return with_terms(self._table(self.terms, None, level), self.design.labels())

    @documented
    def contrast(self, *combinations: str, level: float = 0.95) -> pd.DataFrame:
        if not combinations or not all(isinstance(text, str) for text in combinations):
            raise SqlepiError("contrast takes one or more texts, such as 'male + 5 * male:mid'.")
        weights = np.array([weights_of(text, self.terms) for text in combinations])
        has_intercept = weights[:, np.equal(self.terms, "(Intercept)")].any()
        return with_measure(self._table(list(combinations), weights, level), self._level if has_intercept else None)

    @documented
    def covariance(self) -> pd.DataFrame:
        unknown = self._combine()[1] * 0
        return pd.DataFrame(self.root @ self.root.T + np.add.outer(unknown, unknown), self.terms, self.terms)

    @property
    def _why_infinite(self) -> str:
        return "The data are separated"

    def problems(self) -> list[str]:
        """What a reader of the estimates must know."""
        status = self._combine()[2]
        notes = {
            "not converged": [f"The fit did not converge in {self.solution.iterations} iterations. Do not use it."],
            "boundary": ["The fit is on the boundary of valid rates or risks, where Wald intervals do not hold."],
        }.get(self.status, [])
        reasons = {"infinite": f"{self._why_infinite}, so these are infinite", "aliased": "Aliased with other terms"}
        for kind, reason in reasons.items():
            if named := [term for term, each in zip(self.terms, status, strict=True) if each == kind]:
                notes.append(f"{reason}: {'see the column status' if hides_records() else ', '.join(named)}.")
        return notes + list(self.design.formula.doubts)

    def warn(self) -> None:
        for problem in self.problems():
            warn(problem)

    def term_columns(self) -> dict[str, Array]:
        """Which coefficients belong to each term of the formula."""
        # A model whose baseline absorbs the intercept has none of its own.
        places = np.arange(len(self.design.names) - len(self.terms), len(self.design.names))
        return {":".join(map(text_of, term)): np.isin(places, span) for term, span in self.design.spans.items()}

    def _hypotheses(self, text: str) -> Array:
        """The combinations that are 0 if a term of the formula has no effect, or else the one that `text` is."""
        own = {name.replace(" ", ""): columns for name, columns in self.term_columns().items()}
        if (columns := own.get(text.replace(" ", ""))) is None:
            return weights_of(text, self.terms)[None]
        return np.eye(len(self.terms))[columns & self.solution.kept]

    def _wald(self, terms: Sequence[str]) -> dict[str, Any]:
        weights = np.vstack(list(map(self._hypotheses, terms)))
        coef, error, _ = self._combine(weights) if len(weights) else np.empty((3, 0))
        df, statistic, freedoms = (
            int(np.linalg.matrix_rank(weights)) if len(weights) else 0,
            np.nan,
            self.solution.freedoms,
        )
        if freedoms is not None and (abs(weights) @ (freedoms < 1 - 1e-9)).any():
            raise SqlepiError("a penalised spline has no Wald test here. To test its variable, fit ns() in its place.")
        if df and (error > 0).all() and self.solution.converged:
            # Combinations may repeat each other, and few clusters leave the covariance singular.
            scores, _, rank, _ = np.linalg.lstsq(weights @ self.root / error[:, None], coef / error, rcond=1e-7)
            statistic = scores @ scores if rank == df else np.nan
        if self.wald_df is None:
            test = {"statistic": statistic, "df": df, "p_value": chdtrc(df, statistic), "method": "wald"}
        else:
            statistic /= df or 1
            test = {"statistic": statistic, "df": df, "p_value": fdtrc(df, self.wald_df, statistic), "method": "f"}
        return {"term": ", ".join(terms)} | test

    @documented
    def wald_test(self, *terms: str) -> pd.DataFrame:
        if not all(isinstance(text, str) for text in terms):
            raise SqlepiError("wald_test takes texts, such as 'factor(age)' or 'male - female'.")
        each = [[name] for name in self.term_columns() if not name.startswith("s(")]
        rows = map(self._wald, [terms] if terms else each)
        return pd.DataFrame(rows, columns=["term", "statistic", "df", "p_value", "method"])

    def _require_plain_likelihood(self) -> None:
        if self.solution.freedoms is not None:
            raise SqlepiError("likelihood tests do not hold with s(). Use wald_test, or compare the aic.")

    @documented
    def drop1(self, *, test: NestedTest | None = None) -> pd.DataFrame:
        self._require_plain_likelihood()
        rows, terms = [], list(self.design.spans)
        for term, (name, columns) in zip(terms, self.term_columns().items(), strict=True):
            if not any(set(term) < set(other) for other in terms):
                smaller = self._refit(~columns)
                row = {"term": name, "deviance": smaller.deviance, "aic": self._aic(smaller)}
                rows.append(row | self.test_against(smaller, test))
        if not rows:
            raise SqlepiError("the model has no term to drop.")
        return pd.DataFrame(rows)

    def test_against(self, smaller: Solution, test: str | None) -> dict[str, Any]:
        """The likelihood-ratio or F test of a model nested in this one."""
        test = test or ("lr" if self.wald_df is None else "f")
        require_choice("test", test, ["lr"] if self.wald_df is None else ["lr", "f"])
        if self.method != "wald":
            raise SqlepiError(
                "likelihood tests ignore robust errors. Use wald_test, or fit a GLM or Cox model without them."
            )
        if not (smaller.converged and self.solution.converged):
            raise SqlepiError("a fit did not converge, so it cannot be tested. Raise max_iterations.")
        df, change = self.rank - smaller.rank, smaller.deviance - self.solution.deviance
        if change < -1e-6 * (1 + self.solution.deviance):
            raise SqlepiError("the fits are not nested: the one with more terms has the greater deviance.")
        statistic = max(change, 0) / self.dispersion / (df if test == "f" else 1) if df and self.dispersion else np.nan
        p_value = fdtrc(df, self.wald_df, statistic) if test == "f" else chdtrc(df, statistic)
        return {"deviance_change": change, "statistic": statistic, "df": df, "p_value": p_value, "method": test}


@documented
def anova(*fits: Fit, test: NestedTest | None = None) -> pd.DataFrame:
    if len(fits) < 2 or not all(isinstance(fit, Fit) for fit in fits):
        raise SqlepiError("anova takes two or more fits, without by. To test each term of one fit, use fit.drop1().")
    for fit in fits:
        fit._require_plain_likelihood()
    ordered = sorted(fits, key=lambda fit: fit.rank)
    rows = [{"formula": f.formula, "df_residual": f.n - f.rank, "deviance": f.solution.deviance} for f in ordered]
    for row, smaller, larger in zip(rows[1:], ordered, ordered[1:], strict=False):
        larger.require_comparable(smaller)
        if smaller.rank == larger.rank:
            raise SqlepiError("the fits are not nested: they have as many terms as each other. Compare their aic.")
        larger.require_nested(smaller)
        row |= larger.test_against(smaller.solution, test)
    return pd.DataFrame(rows)
