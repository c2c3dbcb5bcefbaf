"""A fitted GLM, and all that can be asked of it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import chdtrc, stdtrit

from sqlepi.catalogue.choices import Scale, TermMethod
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import Measure
from sqlepi.errors import SqlepiError, count_of, require_choice
from sqlepi.inputs.tables import TableLike
from sqlepi.models.data import Block, Data
from sqlepi.models.expressions import Array, numbers
from sqlepi.models.fit import Fit, tail
from sqlepi.models.formula import read_formula
from sqlepi.models.marginal import standardised
from sqlepi.models.matrices import Matrix
from sqlepi.models.rank import reaches, span
from sqlepi.models.solver import NoValidStartError, Solution, escaping
from sqlepi.models.solvers import solve
from sqlepi.models.source import Source
from sqlepi.models.syntax import Name, names_in, text_of

_AMOUNTS = {"person_time", "expected", "population"}  # Columns that sqlepi itself names.
_EFFECTS = {
    ("poisson", "log"): Measure("Rate ratio", 1),
    ("binomial", "logit"): Measure("Odds ratio", 1),
    ("binomial", "log"): Measure("Risk ratio", 1),
    ("poisson", "identity"): Measure("Rate difference", 0),
    ("binomial", "identity"): Measure("Risk difference", 0),
}


@dataclass(repr=False, eq=False)
class GlmFit(Fit):
    """What `glm` returns."""

    data: Data
    max_iterations: int

    @property
    def effect(self) -> Measure:
        if self.data.outcome.has_background:
            return Measure("Excess rate ratio", 1)
        if self.data.family.multiplicative and not (self.data.outcome.offsets or self.data.extras.keys() - {"cluster"}):
            # With no person-time, the counts may be of cases, and the ratios those of risks.
            return Measure("Ratio of means", 1)
        return _EFFECTS.get((self.data.family.kind, self.data.family.link), self._level)

    @property
    def measure(self) -> Measure:
        """Without an intercept, the first factor gives rates, odds or means, and not comparisons."""
        return self.effect if self.data.formula.intercept else self._level

    def _refit(self, columns: Array, shift: Array | None = None) -> Solution:
        """The fit of some columns alone, with `x @ shift` added to the offset."""

        def blocks() -> Iterator[Block]:
            for b in self.data.blocks():
                yield replace(
                    b, x=b.x[:, np.flatnonzero(columns)], offset=b.offset if shift is None else b.offset + b.x @ shift
                )

        return solve(self.data, blocks, int(columns.sum()), self.max_iterations)

    def critical(self, level: float) -> float:
        """A linear model's errors follow Student's t exactly. The quasi families keep the normal quantile, as in R."""
        is_linear = self.data.family.kind == "gaussian" and self.wald_df
        return float(-stdtrit(self.wald_df, tail(level))) if is_linear else super().critical(level)

    def _null_deviance(self) -> float:
        intercept = self.data.formula.intercept
        if intercept and not (self.data.totals.has_offset or self.data.outcome.has_background):
            return self.solution.mean_deviance
        try:
            return self._refit(np.arange(len(self.terms)) < intercept).deviance
        except NoValidStartError:
            return math.nan

    def _likelihood(self, solution: Solution) -> tuple[float, float]:
        """The log-likelihood and AIC."""
        family, saturated, rank = self.data.family, self.data.totals.saturated, solution.freedom
        value = math.nan if family.has_dispersion else saturated - solution.deviance / 2
        if family.kind == "gaussian" and solution.deviance > 0 and self.n > rank:
            value, rank = (saturated - self.n * (math.log(2 * math.pi * solution.deviance / self.n) + 1)) / 2, rank + 1
        return value, 2 * (rank - value)

    @documented
    def glance(self) -> pd.DataFrame:
        solution, totals = self.solution, self.data.totals
        log_likelihood, aic = self._likelihood(solution)
        row = {
            "n": self.n,
            "deviance": solution.deviance,
            "df_residual": self.df_residual,
            "null_deviance": self._null_deviance(),
            "pearson": solution.pearson,
            "dispersion": self.dispersion,
            "log_likelihood": log_likelihood,
            "aic": aic,
            "iterations": solution.iterations,
            "converged": solution.converged,
            "boundary": solution.boundary,
            "separated": bool(solution.escapes),
            "n_missing": totals.n_missing,
            "n_empty": totals.n_empty,
            "family": self.data.family.name,
            "link": self.data.family.link,
            "strategy": self.data.strategy,
        }
        return pd.DataFrame([row])

    def problems(self) -> list[str]:
        totals = self.data.totals
        reasons = {self.design.gap: totals.n_missing, "no person-time, trials or weight": totals.n_empty}
        notes = [f"Left out {count_of(count, 'row')} with {reason}." for reason, count in reasons.items() if count]
        return notes + list(self._doubts()) + super().problems()

    @property
    def _why_infinite(self) -> str:
        return "Some rows have no excess" if self.data.outcome.has_background else super()._why_infinite

    @property
    def _absorbed_names(self) -> list[str]:
        return self.data.absorbed.names if self.data.absorbed else []

    def _absorption(self) -> list[str]:
        if (groups := self.data.absorbed) is None:
            return []
        empty = int((groups.events == 0).sum())
        without = f" Of those, {empty} had no events, and add nothing to the estimates." if empty else ""
        return [f"Absorbed: {count_of(groups.count, 'group')} of {', '.join(groups.names)}.{without}"]

    @documented
    def smooths(self) -> pd.DataFrame:
        freedoms = self.solution.freedoms
        own = {name: columns for name, columns in self.term_columns().items() if name.startswith("s(")}
        rows = [(name, freedoms[columns].sum(), columns.sum()) for name, columns in own.items() if freedoms is not None]
        return pd.DataFrame(rows, columns=["term", "df", "max_df"])

    def _smoothness(self) -> list[str]:
        return [f"{row.term} has {row.df:.2f} effective df, of {row.max_df}." for row in self.smooths().itertuples()]

    @documented
    def marginal(
        self,
        exposure: str,
        values: Sequence[Any] | None = None,
        *,
        new_rows: TableLike = None,
        per: float = 1,
        level: float = 0.95,
    ) -> pd.DataFrame:
        return standardised(self, exposure, values, new_rows, per, level)

    def _doubts(self) -> Iterator[str]:
        """Models that can be fitted, but are seldom what was meant."""
        data, time = self.data, self.data.extras.get("person_time")
        if isinstance(time, str) and time.lower() in map(str.lower, names_in(*data.outcome.offsets)):
            yield f"{time} is both person_time and in an offset, so it counts twice. Give it once."
        for node in data.outcome.offsets if data.family.multiplicative else []:
            if isinstance(node, Name) and node.name.lower() in _AMOUNTS:
                yield f"An offset is on the log scale. Did you mean offset(log({text_of(node)}))?"
        trusting = not data.family.has_dispersion and self.method == "wald" and "weights" not in data.extras
        if trusting and math.isnan(data.totals.saturated):
            yield (
                f"{text_of(data.formula.response)} is not whole in every row, but the errors take it for a count. "
                "For a rate or a proportion, give its person-time or trials as weights."
            )

    def __repr__(self) -> str:
        table = self.tidy()[["term", "estimate", "conf_low", "conf_high", "coef", "std_error", "p_value"]]
        family, df = self.data.family, round(self.df_residual, 2)
        lines = [
            f"{self.formula}\n{family.name}, {family.link} link, {count_of(self.n, 'row')}, 95% {self.method} limits",
            table.to_string(index=False, float_format="{:.4g}".format, na_rep="NULL"),
            f"Deviance {self.solution.deviance:.6g} on {df} df; dispersion {self.dispersion:.4g}.",
        ]
        return "\n\n".join(lines + self._absorption() + self._smoothness() + self.problems())

    @documented
    def tidy(self, *, level: float = 0.95, method: TermMethod = "wald") -> pd.DataFrame:
        require_choice("method", method, TermMethod)
        table = super().tidy(level=level)
        if method == "profile":
            if self.method != "wald" or not self.solution.converged or self.solution.freedoms is not None:
                raise SqlepiError("profile intervals need a fit that converged, without robust, cluster or s().")
            for name, side in (("conf_low", -1), ("conf_high", 1)):
                limits = [self._profile(k, row.coef, row.std_error, side, level) for k, row in table.iterrows()]
                table[name] = self._reported(np.array(limits))
            table["method"] = "profile"
        return table

    def _profile(self, place: int, coef: float, error: float, side: int, level: float) -> float:
        """Where, on one side of the estimate, the deviance has risen by the chi-square quantile."""
        from scipy.optimize import brentq  # Slow to load, and seldom needed.

        if math.isnan(coef * self.dispersion) or coef == side * math.inf:
            return coef * self.dispersion
        unit, z = (np.arange(len(self.terms)) == place), self.critical(level)

        @cache
        def beyond(value: float) -> float:
            try:
                other = self._refit(self.solution.kept & ~unit, unit * value)
            except NoValidStartError:
                return float(z)
            rise = max(other.deviance - self.solution.deviance, 0) if other.converged else math.nan
            return float(math.sqrt(rise / self.dispersion) - z)

        if error == 0:
            return coef
        near, step = (coef, side * z * error) if math.isfinite(coef) else (0.0, side * 1.0)
        if not math.isfinite(coef) and beyond(near) > 0:
            step = -step
        for _ in range(40):
            if math.isnan(product := beyond(near) * beyond(near + step)):
                break
            if product <= 0:
                return float(brentq(beyond, near, near + step, xtol=abs(step) * 1e-10))
            near, step = near + step, 2 * step
        return math.nan

    @documented
    def goodness_of_fit(self) -> pd.DataFrame:
        if self.data.family.kind == "gaussian":
            raise SqlepiError("the Gaussian family has no test of fit, since its variance is not known.")
        df, statistics = self.df_residual, np.array([self.solution.deviance, self.solution.pearson])
        p_value = chdtrc(df or np.nan, statistics)
        return pd.DataFrame({"method": ["deviance", "pearson"], "statistic": statistics, "df": df, "p_value": p_value})

    def _aic(self, solution: Solution) -> float:
        return self._likelihood(solution)[1]

    def _rank_with(self, terms: list[str]) -> int:
        data = self.data
        formula = read_formula(" + ".join([self.formula, *terms]))
        wider = Data(data.original, formula, data.family, data.extras, "auto", self._absorbed_names)
        if wider.totals.n != self.n:
            raise SqlepiError("its terms are missing in some of the rows.")
        rank = int(span(lambda: (block.x for block in wider.blocks()), len(wider.terms)).kept.sum())
        return rank + (wider.absorbed.count if wider.absorbed else 0)

    def _offset_text(self) -> str:
        """All that is added to the linear predictor."""
        time = self.data.extras.get("person_time") if self.data.family.multiplicative else None
        parts = [f"log({text_of(Name(time))})"] if isinstance(time, str) else []
        return " + ".join([*parts, *(f"({text_of(node)})" for node in self.data.outcome.offsets)]) or "0"

    def _offset_gap(self, smaller: GlmFit) -> list[str]:
        # Under the Poisson log link, the total weight is the person-time with the offsets in it.
        same_weight = math.isclose(self.data.totals.weight, smaller.data.totals.weight, rel_tol=1e-11)
        multiplicative, own, theirs = self.data.family.multiplicative, self._offset_text(), smaller._offset_text()
        if same_weight and (multiplicative or own == theirs):
            return []
        named = all(isinstance(fit.data.extras.get("person_time", ""), str) for fit in (self, smaller))
        if not same_weight and (own == theirs or not multiplicative or not named):
            raise SqlepiError("the fits are not nested: their person-time or weights differ.")
        return [f"I({theirs} - ({own}))"]

    def require_comparable(self, other: Any) -> None:
        if not isinstance(other, GlmFit) or other.data.family != self.data.family:
            raise SqlepiError("anova needs fits of the same family and link.")
        if set(self._absorbed_names) != set(other._absorbed_names):
            raise SqlepiError("anova needs fits that absorb the same columns.")
        a, b = self.data, other.data
        sums = [[data.totals.response, data.totals.saturated, data.totals.background] for data in (a, b)]
        same = np.allclose(sums[0], sums[1], rtol=1e-9, equal_nan=True) and a.formula.response == b.formula.response
        if self.n != other.n or not same or not (a.gaps <= b.gaps or b.gaps <= a.gaps):
            raise SqlepiError(
                f"the fits are to different rows or responses ({other.n} and {self.n} rows). "
                "Filter out rows with missing values first, and fit both to what is left."
            )

    def predictor(self, x: Matrix, offset: Array, group: Array | None = None) -> Array:
        """The linear predictor: infinite for separated rows, and NaN where the data do not determine it."""
        solution = self.solution
        side = escaping(x, solution.escapes)
        offset = offset if solution.groups is None else offset + solution.groups.intercepts[group]
        eta = np.where(reaches(x, solution.undetermined), np.nan, x @ solution.beta + offset)
        return np.where(reaches(x, solution.aliasing), np.nan, np.where(side == 0, eta, np.copysign(np.inf, side)))

    def _predictor_error(self, x: Matrix, group: Array) -> Array:
        """At its centre, a group's level is independent of the coefficients. Its sandwich variance is not known."""
        if self.solution.groups is None or self.data.absorbed is None:
            return np.asarray(np.linalg.norm(x @ self.root, axis=1))
        own = self.dispersion if self.method == "wald" else np.nan
        events = np.where(self.data.absorbed.events[group] > 0, self.data.absorbed.events[group], np.nan)
        return np.asarray(
            np.sqrt(own / events + (((x - self.solution.groups.centres[group]) @ self.root) ** 2).sum(axis=1))
        )

    @documented
    def predict(
        self, new_rows: TableLike = None, *, scale: Scale = "response", per: float = 1, level: float = 0.95
    ) -> pd.DataFrame:
        data, family = self.data, self.data.family
        require_choice("scale", scale, ["response", "link", *["rate"] * (family.kind == "poisson")])
        if not (isinstance(per, Real) and 0 < float(per) < math.inf) or (per != 1 and scale == "link"):
            raise SqlepiError(f"per must be a positive number, and 1 on the link scale, not {per!r}.")
        source = Source((data.original if new_rows is None else Source.open(new_rows)).whole(), {})
        exposed = scale != "rate" or not family.multiplicative
        timed = "person_time" in data.extras and (scale == "response" or (exposed and family.multiplicative))
        used = {"person_time": timed, "background": scale == "response"}
        extras = {name: value for name, value in data.extras.items() if used.get(name)}
        names = names_in(*data.formula.variables, *data.outcome.offsets * exposed)
        rows = (
            data.select(source, names, extras, data.absorbed) if names or extras or data.absorbed else source
        ).whole()
        if not timed:
            rows = rows.append_column("_epi_person_time", pa.array(np.ones(rows.num_rows)))
        results, z = [np.empty((0, 3))], self.critical(level)
        for piece in data.pieces([rows], filled=True):
            ones = np.ones(piece.num_rows)
            size, offset = data.outcome.exposure(piece) if exposed else (ones, 0 * ones)
            x, group, kept = data.design_of(piece, size + offset)
            eta = self.predictor(x, offset[kept], group)
            margin = np.where(np.isfinite(eta), z * self._predictor_error(x, group), np.nan)
            values = np.full((piece.num_rows, 3), np.nan)
            values[kept] = np.column_stack([eta, eta - margin, eta + margin])
            with np.errstate(divide="ignore"):
                link = values + np.log(size)[:, None]
            known = data.outcome.background(piece)[:, None] if scale == "response" else 0
            results.append(link if scale == "link" else (family.mean(values) * size[:, None] + known) * per)
        return _beside(source.table, ["estimate", "conf_low", "conf_high"], np.vstack(results))

    @documented
    def augment(self) -> pd.DataFrame:
        data, family = self.data, self.data.family
        source, results = Source(data.original.whole(), {}), []
        for rows in data.pieces([data.select(source, data.names, data.extras, data.absorbed).whole()], filled=True):
            block, kept = data.block(rows)
            mean = family.mean(self.predictor(block.x, block.offset, block.group)) + block.background
            size = (block.weight / numbers(data.outcome.weights, rows)[kept]) if family.kind == "poisson" else 1
            variance, values = family.variance(mean), np.full((rows.num_rows, 3), np.nan)
            values[kept, 0] = mean * size
            values[kept, 1] = np.sign(block.y - mean) * np.sqrt(block.weight * family.deviance(block.y, mean))
            values[kept, 2] = (block.y - mean) * np.sqrt(block.weight / np.where(variance > 0, variance, 1))
            results.append(values)
        return _beside(source.table, ["fitted", "deviance_residual", "pearson_residual"], np.vstack(results))


def _beside(table: pa.Table, names: list[str], values: Array) -> pd.DataFrame:
    frame = table.to_pandas().rename(columns={name: f"source_{name}" for name in names})
    return frame.assign(**dict(zip(names, values.T, strict=True)))
