"""What a Cox fit says over time: baseline hazard, predicted survival and the test of proportional hazards."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from sqlepi.errors import require_choice
from sqlepi.models.expressions import Array
from sqlepi.survival.newton import inverse
from sqlepi.survival.partial_likelihood import Moments, RiskSets


def within_strata(values: Array, sets: RiskSets) -> Array:
    """Running sums along the last axis that start again in each stratum."""
    return np.asarray(pd.DataFrame(values.T).groupby(sets.stratum).cumsum()).T.reshape(values.shape)


def survival_curve(
    moments: Moments, chosen: Array, x: Array, linear: float, covariance: Array, level: float
) -> dict[str, Array]:
    """Survival at the `chosen` risk sets, one stratum's, for centred covariates `x`."""
    risk, steps = np.exp(linear - moments.shift), moments.a0[chosen]
    hazard = risk * np.cumsum(steps)
    slopes = np.cumsum(x[:, None] * steps - moments.hazard_slopes()[:, chosen], axis=1)
    error = risk * np.sqrt(np.cumsum(moments.b0[chosen]) + (slopes * (covariance @ slopes)).sum(axis=0))
    margin = ndtri((1 + level) / 2) * error
    return {
        "time": moments.sets.time[chosen],
        "estimate": np.exp(-hazard),
        "conf_low": np.exp(-hazard - margin),
        "conf_high": np.exp(np.minimum(margin - hazard, 0)),
    }


def _time_scale(sets: RiskSets, transform: str) -> Array:
    require_choice("transform", transform, ["km", "identity", "log"])
    if transform != "km":
        return np.log(sets.time) if transform == "log" else sets.time
    pooled = RiskSets(sets.entry, sets.exit, sets.dead, np.zeros(len(sets.exit)), sets.count)
    survival = np.cumprod(np.concatenate([[1], 1 - pooled.ties / pooled.among_at_risk(sets.count)]))
    return np.asarray(1 - survival[np.searchsorted(pooled.time, sets.time)])


def proportionality(moments: Moments, kept: Array, terms: Mapping[str, Array], transform: str) -> pd.DataFrame:
    """Score tests of adding each term, and then all, times a function of time (Grambsch & Therneau)."""
    sets = moments.sets
    scale = _time_scale(sets, transform)
    scale = scale - np.average(scale, weights=sets.ties)
    score = moments.schoenfeld() @ (moments.weight[sets.deaths] * scale[sets.own])
    cross = moments.information(scale)
    information = moments.information(scale**2) - cross @ inverse(moments.information(), kept) @ cross
    rows = []
    for term, columns in {**terms, "GLOBAL": kept}.items():
        df = int((columns & kept).sum())
        statistic = score @ inverse(information, columns & kept) @ score if df else np.nan
        rows.append({"term": term, "statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)})
    return pd.DataFrame(rows)
