"""Age-period-cohort models with natural splines, in the parametrisation of Carstensen (2007)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.choices import DriftIn, DriftWeights
from sqlepi.catalogue.docstrings import documented
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.estimators.totals import sum_cells
from sqlepi.inputs.groups import Groups
from sqlepi.inputs.tables import Column, Names, TableLike, as_table, column, key_names
from sqlepi.models.expressions import Array, numbers, refuse_rows
from sqlepi.models.families import Family
from sqlepi.models.glm import fit_glm
from sqlepi.models.glm_fit import GlmFit
from sqlepi.models.natural_splines import NaturalSpline
from sqlepi.models.quantiles import quantiles
from sqlepi.models.source import Source
from sqlepi.models.syntax import Name
from sqlepi.output.paper import paper_table

_SCALES = ("age", "period", "cohort")
_CELLS = ("age", "period", "events", "person_time")
_USUAL_KNOTS, _MOST_KNOTS = 5, 50
# Each test adds a term to a model of age and these others.
_TESTS = [
    ("drift", []),
    ("cohort", ["drift"]),
    ("period", ["drift", "cohort"]),
    ("period", ["drift"]),
    ("cohort", ["drift", "period"]),
]


def _knots(scale: str, given: Sequence[float] | None, x: Array, events: Array) -> Array:
    """By default as many events lie between each two knots, and half as many beyond each outer one."""
    if given is None:
        counted = [(x[events > 0], events[events > 0])]
        knots = np.unique(quantiles(lambda: counted, (np.arange(_USUAL_KNOTS) + 0.5) / _USUAL_KNOTS))
    else:
        knots = np.unique(np.asarray(given, float))
    if not (2 <= len(knots) <= _MOST_KNOTS and np.isfinite(knots).all()):
        raise SqlepiError(f"{scale} needs from 2 to {_MOST_KNOTS} different knots, in the data or in {scale}_knots.")
    return knots


class _Model:
    """The fit to one group's cells."""

    def __init__(self, cells: pd.DataFrame, options: Mapping[str, Any]) -> None:
        if cells.events.sum() < 1:
            raise SqlepiError("there are no events to fit.")
        self._cells, self._carrier, events = cells, options["drift_in"], cells.events.to_numpy()
        self.times = {"age": cells.age.to_numpy(), "period": cells.period.to_numpy()}
        self.times["cohort"] = np.round(self.times["period"] - self.times["age"], 9)
        self._splines = {s: NaturalSpline(_knots(s, options[f"{s}_knots"], self.times[s], events)) for s in _SCALES}
        weights = np.sqrt(cells.get(options["drift_weights"], np.ones(len(cells))))
        self._trends = {}
        for scale in _SCALES[1:]:
            line, bends = self._line_and_bends(scale, self.times[scale])
            self._trends[scale] = np.linalg.lstsq(line * np.c_[weights], bends * np.c_[weights], rcond=None)[0]
        order = np.argsort(self.times[self._carrier])
        median = self.times[self._carrier][order[np.argmax(events[order].cumsum() > events.sum() / 2)]]
        self.reference = float(median if options["reference"] is None else options["reference"])
        self._terms = {"drift": np.c_[self.times[self._carrier] - self.reference]}
        self._terms |= {scale: self._columns(scale, self.times[scale]) for scale in _SCALES}
        self.fit = self.fit_of(["drift", "period", "cohort"])
        if self.fit.rank < len(self.fit.terms) or self.fit.solution.escapes or not self.fit.solution.converged:
            raise SqlepiError(
                "the data cannot carry so many knots. Give fewer, with events between each two, "
                "in age_knots, period_knots and cohort_knots."
            )

    def _line_and_bends(self, scale: str, x: Array) -> tuple[Array, Array]:
        spline = self._splines[scale]
        return np.column_stack([np.ones(len(x)), x - spline.knots.mean()]), spline(x)[:, 1:-1]

    def _columns(self, scale: str, x: Array) -> Array:
        """Period and cohort have no level or slope of their own. The one with the drift is 0 at the reference."""
        if scale == "age":
            return self._splines[scale](x)
        line, bends = self._line_and_bends(scale, np.append(x, self.reference))
        bends = bends - line @ self._trends[scale]
        return np.asarray(bends[:-1] - (bends[-1] if scale == self._carrier else 0))

    def fit_of(self, terms: list[str]) -> GlmFit:
        columns = {f"{term}{n}": values for term in ["age", *terms] for n, values in enumerate(self._terms[term].T)}
        rows = Source.open({**columns, "events": self._cells.events, "person_time": self._cells.person_time})
        formula, family = f"events ~ 0 + {' + '.join(columns)}", Family.named("poisson", None)
        return fit_glm(rows, formula, family, {"person_time": "person_time"}, strategy="memory")

    def effects(self, term: str, level: float, per: float = 1) -> pd.DataFrame:
        years = np.array([np.nan]) if term == "drift" else np.unique(self.times[term])
        weights, names = np.zeros((len(years), len(self.fit.terms))), np.array(self.fit.terms)
        weights[:, np.char.startswith(names, term)] = 1 if term == "drift" else self._columns(term, years)
        if term == self._carrier:
            weights[:, names == "drift0"] = np.c_[years - self.reference]
        logs = weights @ self.fit.solution.beta + (math.log(per) if term == "age" else 0)
        margin = self.fit.critical(level) * np.linalg.norm(weights @ self.fit.root, axis=1)
        limits = {"estimate": np.exp(logs), "conf_low": np.exp(logs - margin), "conf_high": np.exp(logs + margin)}
        return pd.DataFrame({"term": term, "years": years, **limits, "level": level, "method": "wald"})


class AgePeriodCohortFit:
    """What `age_period_cohort` returns."""

    def __init__(self, cells: pa.Table, by: Sequence[str], options: Mapping[str, Any]) -> None:
        """`cells` has the `by` columns, age, period, events and person_time."""
        require_choice("drift_in", options["drift_in"], DriftIn)
        require_choice("drift_weights", options["drift_weights"], DriftWeights)
        self.per, self.drift_in, reference = options["per"], options["drift_in"], options["reference"]
        if not (isinstance(self.per, Real) and 0 < float(self.per) < math.inf):
            raise SqlepiError(f"per must be a positive number, such as 100000, not {self.per!r}.")
        if not (reference is None or (isinstance(reference, Real) and math.isfinite(reference))):
            raise SqlepiError(f"reference must be a year, not {reference!r}.")
        rows = pd.DataFrame({name: numbers(Name(name), cells) for name in _CELLS})
        for name, values in rows.items():
            is_bad = ~np.isfinite(values) | (values < 0)
            refuse_rows(is_bad.to_numpy(), cells, [Name(str(name))], f"{name} is missing, negative or infinite")
        self._groups, self._models = Groups(cells, by), []
        for place, members in enumerate(self._groups.members):
            summed = rows.iloc[members].groupby(["age", "period"], as_index=False).sum()
            with self._groups.within(place):
                self._models.append(_Model(summed[summed.events + summed.person_time > 0], options))

    @documented
    def tidy(self, *, level: float = 0.95) -> pd.DataFrame:
        terms = ["drift", *_SCALES]
        return self._groups.stacked([pd.concat([m.effects(t, level, self.per) for t in terms]) for m in self._models])

    @documented
    def glance(self, *, level: float = 0.95) -> pd.DataFrame:
        def row(model: _Model) -> pd.DataFrame:
            whole = model.fit.glance()[["n", "deviance", "df_residual", "aic"]].assign(reference=model.reference)
            return whole.join(model.effects("drift", level).drop(columns=["term", "years"]))

        return self._groups.stacked(list(map(row, self._models)))

    @documented
    def tests(self) -> pd.DataFrame:
        def row(model: _Model, term: str, others: list[str]) -> dict[str, Any]:
            larger = model.fit_of([*others, term])
            test = larger.test_against(model.fit_of(others).solution, "lr")
            fitted = {"deviance": larger.solution.deviance, "df_residual": larger.n - larger.rank}
            return {"term": term, "given": ", ".join(["age", *others])} | fitted | test

        tables = [pd.DataFrame([row(model, *test) for test in _TESTS]) for model in self._models]
        return self._groups.stacked(tables).drop(columns="deviance_change")

    def __repr__(self) -> str:
        return f"The drift, as a rate ratio for each year:\n\n{paper_table(self.glance())}"


@documented
def age_period_cohort(
    t: TableLike,
    *,
    events: Column,
    person_time: Column,
    age: Column,
    period: Column,
    age_knots: Sequence[float] | None = None,
    period_knots: Sequence[float] | None = None,
    cohort_knots: Sequence[float] | None = None,
    drift_in: DriftIn = "cohort",
    drift_weights: DriftWeights = "person_time",
    reference: float | None = None,
    per: float = 1,
    by: Names = None,
) -> AgePeriodCohortFit:
    options, operation, table = dict(locals()), OPERATIONS["age_period_cohort"], as_table(t)
    groups = key_names(table, by, "by", [*operation.columns.split(), *_CELLS])
    times = {f"_epi_{name}": column(table, options[name], name) for name in _CELLS[:2]}
    counts = {name: options[name] for name in _CELLS[2:]}
    table = table.mutate(**times, **{f"_epi_{name}": column(table, value, name) for name, value in counts.items()})
    given = {"t": table, "by": groups} | {n: v if isinstance(v, str) else f"_epi_{n}" for n, v in counts.items()}
    sums, _ = sum_cells(operation, given, {name: f"_epi_{name}" for name in _CELLS[:2]})
    cells = sums.select([*groups, *times, *(f"_epi_total_{name}" for name in counts)])
    return AgePeriodCohortFit(cells.rename_columns([*groups, *_CELLS]), groups, options)
