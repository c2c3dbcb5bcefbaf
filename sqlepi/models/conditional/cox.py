"""Cox's proportional hazards model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.choices import CoxTies, Transform
from sqlepi.catalogue.docstrings import documented
from sqlepi.catalogue.measures import Measure, with_measure
from sqlepi.errors import SqlepiError, count_of, require_choice
from sqlepi.inputs.tables import Column, Names, TableLike
from sqlepi.models.by_group import fitted
from sqlepi.models.conditional import hazards
from sqlepi.models.conditional.fit import ConditionalFit
from sqlepi.models.conditional.newton import Likelihood
from sqlepi.models.conditional.partial_likelihood import Moments, PartialLikelihood, centre
from sqlepi.models.conditional.risk_sets import RiskSets
from sqlepi.models.conditional.rows import Rows, read_stratified, survival_times
from sqlepi.models.counted_once import warn_of_episodes
from sqlepi.models.expressions import Array
from sqlepi.models.fit import require_switch, tail
from sqlepi.models.source import Source
from sqlepi.output.labels import with_covariates


class CoxFit(ConditionalFit):
    """What `cox` returns."""

    effect = Measure("Hazard ratio", 1)

    def __init__(self, t: TableLike, formula: str, ties: str, robust: bool, **columns: Column | None) -> None:
        require_choice("ties", ties, CoxTies)
        require_switch("robust", robust)
        parsed = read_stratified(formula)
        times = survival_times(parsed)
        if not parsed.terms:
            raise SqlepiError("the formula has no terms. For a curve with no covariates, use kaplan_meier.")
        extras = {name: given for name, given in columns.items() if given is not None}
        rows = Rows(t, parsed, times, extras, pool="n" not in extras)
        *entry, exit, _ = rows.outcomes
        self.sets = RiskSets(
            entry[0] if entry else None, exit, rows.event, rows.stratum, rows.count, rows.has_exact_times
        )
        rows.centres = centre(rows.x, rows.stratum)
        self._model = PartialLikelihood(self.sets, rows.stratum, rows.x, rows.offset, rows.weight, ties == "efron")
        super().__init__(
            rows,
            self._model,
            rows.ranges,
            lambda wider: CoxFit(t, wider, ties, False, **columns),
            ties=ties,
            cells=len(exit),
        )
        if not entry and (negative := rows.count[exit < 0].sum()):
            self.doubts.append(f"The time is negative in {count_of(negative, 'row')}. Check that exit follows entry.")
        if robust or rows.cluster is not None:
            best = self.maximum
            meats = self._meat(best.likelihood, best.coef), self._meat(self._model, np.zeros_like(best.coef))
            self.use_sandwich(*meats)

    def _meat(self, model: Likelihood, coef: Array) -> Array:
        assert isinstance(model, PartialLikelihood)
        return self.meat_of(Moments(model, coef).score_residuals())

    def _finite_moments(self) -> Moments:
        self.require_finite()
        return Moments(self._model, self.maximum.coef, careful=True)

    def _beside_strata(self, sets: Array, columns: dict[str, Array]) -> pd.DataFrame:
        """The columns, after those of the stratum of each of the risk `sets`."""
        members = self.sets.deaths[np.unique(self.sets.own, return_index=True)[1]][sets]
        values = self.rows.stratum_values
        strata = pd.DataFrame() if values is None else values.take(members).to_pandas()
        return strata.rename(columns={name: f"source_{name}" for name in columns}).assign(**columns)

    @documented
    def baseline_hazard(self) -> pd.DataFrame:
        moments = self._finite_moments()
        steps = (
            moments.a0
            / moments.total
            * np.exp(-(self.rows.centres @ self.maximum.coef)[self.sets.stratum] - moments.shift)
        )
        columns = {
            "time": self.sets.time,
            "events": self.sets.ties,
            "estimate": hazards.within_strata(steps, self.sets),
        }
        return self._beside_strata(np.arange(self.sets.size), columns)

    @documented
    def predict_survival(self, new_rows: TableLike, *, level: float = 0.95) -> pd.DataFrame:
        tail(level)
        moments, rows = self._finite_moments(), self.rows
        table, design, offset = rows.read_new(new_rows)
        strata = self._beside_strata(np.arange(self.sets.size), {})
        curves, covariance, labels = [], self.root @ self.root.T, rows.strata.of(table)
        for row, x in enumerate(design):
            chosen = np.ones(self.sets.size, bool)
            for (_, seen), given in zip(strata.items(), labels.columns, strict=True):
                chosen &= (seen == given[row].as_py()).to_numpy()
            if not chosen.any():
                raise SqlepiError(f"row {row} of new_rows is in a stratum in which the fit saw no event.")
            x = x - self.rows.centres[self.sets.stratum[chosen][0]]
            linear = self.maximum.coef @ x + offset[row]
            curves.append(
                pd.DataFrame({"row": row, **hazards.survival_curve(moments, chosen, x, linear, covariance, level)})
            )
        predicted = pd.concat(curves, ignore_index=True).assign(level=level, method="log")
        return with_covariates(with_measure(predicted, OPERATIONS["kaplan_meier"].measure), table)

    @documented
    def schoenfeld(self) -> pd.DataFrame:
        order = np.argsort(self.sets.own, kind="stable")
        order = np.repeat(order, self.rows.count[self.sets.deaths][order].astype(np.int64))
        residuals, sets = self._finite_moments().schoenfeld()[order].T, self.sets.own[order]
        time = "event_time" if "time" in self.terms else "time"
        return self._beside_strata(sets, {time: self.sets.time[sets], **dict(zip(self.terms, residuals, strict=True))})

    @documented
    def proportional_hazards(self, *, transform: Transform = "km") -> pd.DataFrame:
        return hazards.proportionality(self._finite_moments(), self.maximum.kept, self.term_columns(), transform)


@documented
def cox(
    t: TableLike,
    formula: str,
    ties: CoxTies = "efron",
    *,
    weights: Column | None = None,
    robust: bool = False,
    cluster: Column | None = None,
    origin: Column | None = None,
    fetch_records: bool = False,
    by: Names = None,
) -> Any:
    """
    >>> six = {"time": [1, 1, 6, 6, 8, 9], "died": [1, 0, 1, 1, 0, 1], "x": [1, 1, 1, 0, 0, 0]}
    >>> cox(six, "Surv(time, died) ~ x").tidy().coef.round(4).tolist()
    [1.6769]
    """
    source = Source.open(t, fetch_records=fetch_records)
    *times, event = survival_times(read_stratified(formula))
    columns = {"weights": weights, "cluster": cluster, "origin": origin}
    warn_of_episodes(source, event, times)
    return fitted(lambda rows: CoxFit(rows, formula, ties, robust, **columns), source, by, *columns.values())
