"""The chances of being in each state: Aalen and Johansen (1978), with the recursion of Andersen and others (1993)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sqlepi.catalogue.choices import CurveMethod
from sqlepi.errors import SqlepiError, require_choice
from sqlepi.histories.stays import BEATS

MOST_STATES = 50
_MOST_NUMBERS = 200_000_000


def _limit(p: np.ndarray, shift: np.ndarray, method: str) -> np.ndarray:
    """As _epi_probability_limit."""
    p = np.where(p > 0, p, np.nan)
    with np.errstate(all="ignore"):
        if method == "log-log":
            return np.where(p < 1, p ** np.exp(shift / p / np.log(p)), np.nan)
        return np.clip(p * np.exp(shift / p) if method == "log" else p + shift, 0, 1)


def _occupancy(first: np.ndarray, at_risk: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities and their variances at the start, and after each time's `moves` among those `at_risk`."""
    p, size = first / first.sum(), np.maximum(at_risk, 1)
    covariance = (np.diag(p) - np.outer(p, p)) / first.sum()
    steps, diagonal = moves / size[:, :, None], np.arange(len(p))
    steps[:, diagonal, diagonal] = 1 - steps.sum(axis=2)
    shares = [p]
    for step in steps:
        shares.append(shares[-1] @ step)
    # Each row of a step is multinomial.
    weighted = steps * (np.array(shares)[:-1] ** 2 / size)[:, :, None]
    noises = -weighted.transpose(0, 2, 1) @ steps
    noises[:, diagonal, diagonal] += weighted.sum(axis=1)
    variances = [covariance.diagonal()]
    for step, noise in zip(steps, noises, strict=True):
        covariance = step.T @ covariance @ step + noise
        variances.append(covariance.diagonal())
    return np.array(shares), np.maximum(variances, 0)


def state_curves(changes: pd.DataFrame, times: Sequence[float] | None, level: float, method: str) -> pd.DataFrame:
    """One group's result. `changes` has the number n who enter, or who `leaves`, by time in beats, and from and to."""
    require_choice("method", method, CurveMethod)
    if not 0 < level < 1:
        raise SqlepiError(f"level must lie between 0 and 1, not {level!r}. For a 95% interval write 0.95.")
    states = pd.Index(sorted({*changes["from"].unique(), *changes["to"].dropna().unique()}))
    time, count, left = changes.time.to_numpy(), changes.n.to_numpy(float), states.get_indexer(changes["from"])
    is_move = changes["to"].notna().to_numpy()
    moments, place = np.unique(time[is_move], return_inverse=True)
    if len(states) > MOST_STATES or len(moments) * len(states) ** 2 > _MOST_NUMBERS:
        raise SqlepiError(
            f"that is past the limit of {MOST_STATES} states, or of {_MOST_NUMBERS:,} for their square times the "
            "number of times. Merge states, or round the times."
        )
    moves, net = np.zeros((len(moments), len(states), len(states))), np.zeros((len(moments) + 1, len(states)))
    np.add.at(moves, (place, left[is_move], states.get_indexer(changes["to"][is_move])), count[is_move])
    np.add.at(net, (np.searchsorted(moments, time, side="right"), left), np.where(changes.leaves, -count, count))
    at_risk = net.cumsum(axis=0)[:-1]
    first = at_risk[0] if len(moments) else np.bincount(left, count * ~changes.leaves, len(states))
    shares, variances = _occupancy(first, at_risk, moves)

    starts = np.append(time.min(), moments)
    asked = np.unique([*starts, time.max()]) if times is None else np.floor(np.array(times) * BEATS + 0.5)
    latest = np.maximum(np.searchsorted(starts, asked, side="right") - 1, 0)
    areas = np.vstack([0 * first, (shares[:-1] * np.diff(starts)[:, None]).cumsum(axis=0)])
    is_known = np.where((asked >= time.min()) & (asked <= time.max()), 1, np.nan)[:, None]
    if time.min() > 1500 * BEATS > asked.max():
        raise SqlepiError("the stays are in calendar time, and times are not. Give origin, which they count from.")
    estimate, error, mean_time = (
        (each * is_known).T.ravel()
        for each in (
            shares[latest].clip(0, 1),
            np.sqrt(variances[latest]),
            (areas[latest] + shares[latest] * (asked - starts[latest])[:, None]) / BEATS,
        )
    )
    margin = ndtri((1 + level) / 2) * error
    labels = {
        "state": states.repeat(len(asked)),
        "time": np.tile(asked / BEATS if times is None else times, len(states)),
    }
    limits = {"conf_low": _limit(estimate, -margin, method), "conf_high": _limit(estimate, margin, method)}
    rest = {"mean_time": mean_time, "level": level, "method": method}
    return pd.DataFrame({**labels, "estimate": estimate, "std_error": error, **limits, **rest})
