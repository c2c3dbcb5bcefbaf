"""The exact conditional likelihood of matched sets."""

from __future__ import annotations

import numpy as np

from sqlepi.errors import SqlepiError
from sqlepi.models.conditional.newton import Limit, Point
from sqlepi.models.conditional.numbering import numbered
from sqlepi.models.expressions import Array

_BLOCK_NUMBERS = 200_000  # Few enough to stay in the processor's cache.
MOST_SET_WORK = 25_000_000


def _one_case(x: Array, linear: Array) -> Point:
    top = linear.max(axis=0)
    share = np.exp(linear - top)
    total = share.sum(axis=0)
    share /= total
    weighted = x * share
    means = weighted.sum(axis=1)
    second = weighted.reshape(len(x), -1) @ x.reshape(len(x), -1).T if len(x) else np.zeros((0, 0))
    return Point((top + np.log(total)).sum(), means.sum(axis=1), second - means @ means.T)


def _several_cases(x: Array, linear: Array, cases: int) -> Point:
    """Members join one by one. For each number chosen so far, keep the log of the summed odds and the mean and
    covariance of the chosen covariates: these mix, and so never overflow."""
    width, _, sets = x.shape
    log_sum = np.full((cases + 1, sets), -np.inf)
    log_sum[0] = 0
    mean, spread = np.zeros((width, cases + 1, sets)), np.zeros((width, width, cases + 1, sets))
    for member, odds in enumerate(linear):
        low, high = max(1, cases - len(linear) + member + 1), min(member + 1, cases) + 1
        now, fewer = slice(low, high), slice(low - 1, high - 1)
        chosen = log_sum[fewer] + odds
        log_sum[now] = np.logaddexp(log_sum[now], chosen)
        chance = np.exp(chosen - log_sum[now])
        gap = mean[:, fewer] + x[:, member, None] - mean[:, now]
        spread[:, :, now] += chance * (spread[:, :, fewer] - spread[:, :, now] + (1 - chance) * gap * gap[:, None])
        mean[:, now] += chance * gap
    return Point(log_sum[-1].sum(), mean[:, -1].sum(axis=1), spread[:, :, -1].sum(axis=2))


class MatchedSets:
    """Sets of one shape are stacked as (covariate, member, set), with their cases first."""

    def __init__(self, x: Array, offset: Array, case: Array, number: Array) -> None:
        self._given = x, offset, case, number
        sizes, cases = np.bincount(number), np.bincount(number, case).astype(np.int64)
        # Choosing the controls is the same problem with the signs turned, and is quicker when they are fewer.
        turned = 2 * cases > sizes
        chosen = np.where(turned, sizes - cases, cases)
        if (chosen * sizes).max() > MOST_SET_WORK:
            raise SqlepiError(
                f"a matched set is past the limit of {MOST_SET_WORK:,} for its size times its cases. "
                "With sets so large, use glm with a term for the set."
            )
        order = np.argsort(2 * number + (case == turned[number]), kind="stable")
        starts = np.cumsum(sizes) - sizes
        shapes = np.where(chosen > 0, sizes * (chosen.max() + 1) + chosen, 0)
        self.blocks = []
        self.sets, self.informative, self.ranges = int((sizes > 0).sum()), 0, np.zeros(len(x))
        for shape in np.unique(shapes[shapes > 0]):
            alike = np.flatnonzero(shapes == shape)
            size, picks = int(sizes[alike[0]]), int(chosen[alike[0]])
            numbers = len(alike) * max(size * len(x), (picks > 1) * picks * len(x) ** 2)
            for some in np.array_split(alike, min(len(alike), numbers // _BLOCK_NUMBERS + 1)):
                rows, sign = order[starts[some] + np.arange(size)[:, None]], np.where(turned[some], -1.0, 1.0)
                values, offsets = x.take(rows, axis=1), offset[rows]
                values = (values - values[:, :1]) * sign
                self.informative += int(values.any(axis=(0, 1)).sum())
                self.ranges = np.maximum(self.ranges, np.abs(values).max(axis=(1, 2)))
                self.blocks.append((values, (offsets - offsets[0]) * sign, picks))

    def _cases_lead(self, place: int, sign: int) -> bool:
        spans = ((sign * x[place, :cases], sign * x[place, cases:]) for x, _, cases in self.blocks)
        return all((chosen.min(axis=0) >= others.max(axis=0)).all() for chosen, others in spans)

    def limit(self, columns: Array) -> Limit | None:
        """If a column puts the cases first in every set, members are in the end compared only with their equals."""
        signs = np.zeros(len(columns))
        for place in np.flatnonzero(columns):
            signs[place] = next((sign for sign in (1, -1) if self._cases_lead(int(place), sign)), 0)
        if not signs.any():
            return None
        x, offset, case, number = self._given
        return Limit(signs, MatchedSets(x, offset, case, numbered([number, *x[signs != 0]], len(case))))

    def point(self, coef: Array) -> Point:
        log_likelihood, score, information = 0.0, np.zeros(len(coef)), np.zeros((len(coef), len(coef)))
        for x, offset, cases in self.blocks:
            linear = np.tensordot(coef, x, 1) + offset
            normaliser = _one_case(x, linear) if cases == 1 else _several_cases(x, linear, cases)
            log_likelihood += linear[:cases].sum() - normaliser.log_likelihood
            score += x[:, :cases].sum(axis=(1, 2)) - normaliser.score
            information += normaliser.information
        return Point(log_likelihood, score, information)
