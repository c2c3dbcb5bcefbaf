"""What a Cox fit says over time: baseline hazard, predicted survival and the test of proportional hazards."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from sqlepi.catalogue.choices import Transform
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.models.conditional.newton import inverse
from sqlepi.models.conditional.numbering import ranked
from sqlepi.models.conditional.partial_likelihood import Moments
from sqlepi.models.conditional.risk_sets import RiskSets
from sqlepi.models.expressions import Array


def within_strata(values: Array, sets: RiskSets) -> Array:
    """Running sums that start again in each stratum."""
    return np.asarray(pd.Series(values).groupby(sets.stratum).cumsum())


def survival_curve(
    moments: Moments, chosen: Array, x: Array, linear: float, covariance: Array, level: float
) -> dict[str, Array]:
    """Survival at the `chosen` risk sets, one stratum's, for centred covariates `x`."""
    share = np.exp(linear - moments.shift) / moments.total[chosen]
    steps = share * moments.a0[chosen]
    hazard = np.cumsum(steps)
    slopes = np.cumsum(x * steps[:, None] - share[:, None] * moments.weighted_means()[chosen], axis=0)
    error = np.sqrt(np.cumsum(share**2 * moments.b0[chosen]) + (slopes * (slopes @ covariance)).sum(axis=1))
    margin = ndtri((1 + level) / 2) * error
    return {
        "time": moments.sets.time[chosen],
        "estimate": np.exp(-hazard),
        "conf_low": np.exp(-hazard - margin),
        "conf_high": np.exp(np.minimum(margin - hazard, 0)),
    }


def _time_scale(sets: RiskSets, transform: str) -> Array:
    require_choice("transform", transform, Transform)
    if transform == "log" and sets.time.min() <= 0:
        raise SqlepiError(f"transform 'log' needs positive times, but there is an event at {sets.time.min():g}.")
    if transform == "rank":
        times, places = ranked(sets.exit)
        leaving = np.bincount(places, sets.count)
        return np.asarray((np.cumsum(leaving) - (leaving - 1) / 2)[np.searchsorted(times, sets.time)])
    if transform != "km":
        return np.log(sets.time) if transform == "log" else sets.time
    pooled = RiskSets(sets.entry, sets.exit, sets.dead, np.zeros(len(sets.exit)), sets.count)
    survival = np.cumprod(np.concatenate([[1], 1 - pooled.ties / pooled.among_at_risk(sets.count)]))
    return np.asarray(1 - survival[np.searchsorted(pooled.time, sets.time)])


def proportionality(moments: Moments, kept: Array, terms: Mapping[str, Array], transform: str) -> pd.DataFrame:
    """Score tests of adding each term, and then all, times a function of time (Grambsch & Therneau)."""
    sets = moments.sets
    scale = _time_scale(sets, transform)
    if sets.time.min() == sets.time.max():
        raise SqlepiError("all events are at one time, so there is no change over time to test.")
    scale = scale - np.average(scale, weights=sets.ties)
    score = (moments.weight[sets.deaths] * scale[sets.own]) @ moments.schoenfeld()
    cross = moments.information(scale)
    information = moments.information(scale**2) - cross @ inverse(moments.information(), kept) @ cross
    rows = []
    for term, columns in {**terms, "GLOBAL": kept}.items():
        df = int((columns & kept).sum())
        statistic = score @ inverse(information, columns & kept) @ score if df else np.nan
        rows.append({"term": term, "statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)})
    return pd.DataFrame(rows)
