"""Newton's method for the concave likelihoods of Cox and conditional logistic models."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from sqlepi.models.expressions import Array
from sqlepi.models.matrices import unit_diagonal

MOST_ITERATIONS = 60
_HALVINGS = 25


class Point(NamedTuple):
    log_likelihood: float
    score: Array
    information: Array


class Likelihood(Protocol):
    def point(self, coef: Array) -> Point: ...

    def limit(self, columns: Array) -> Limit | None:
        """The likelihood that is left when those of the columns that are known to be infinite get there."""


class Limit(NamedTuple):
    signs: Array
    likelihood: Likelihood


@dataclass(frozen=True)
class Maximum:
    """`kept` marks the columns that are not aliased. The others have a coefficient and a covariance of 0.

    `signs` is 1 or -1 for a coefficient that is `infinite`, or 0 if any value would then do.
    """

    coef: Array
    covariance: Array
    kept: Array
    infinite: Array
    signs: Array
    likelihood: Likelihood  # The one that `coef` maximises: the limit, if one was found.
    null: Point
    best: Point
    iterations: int
    converged: bool


def independent(information: Array, floor: Array) -> Array:
    """The columns with information beyond that of earlier ones, and beyond round-off."""
    rest, kept = information.copy(), np.zeros(len(information), bool)
    for place in range(len(rest)):
        if rest[place, place] > max(1e-10 * information[place, place], floor[place]):
            kept[place] = True
            rest -= np.outer(rest[place], rest[place]) / rest[place, place]
    return kept


def inverse(information: Array, kept: Array) -> Array:
    result, inner = np.zeros_like(information), np.ix_(kept, kept)
    unit, scale = unit_diagonal(information[inner])
    result[inner] = np.linalg.pinv(unit, rcond=1e-15, hermitian=True) / np.outer(scale, scale)
    return result


def maximise(likelihood: Likelihood, columns: Array, ranges: Array, events: float) -> Maximum:
    """Over the chosen `columns`. `ranges` holds each one's largest minus smallest value, which sizes a step."""
    # A trial step may overflow; its likelihood is then not finite, and it is halved.
    with np.errstate(all="ignore"):
        null = likelihood.point(np.zeros(len(ranges)))
        kept = independent(null.information, np.where(columns, 1e-15 * events * ranges**2 + 1e-300, np.inf))
        limit = likelihood.limit(kept)
        if limit is None:
            return _climb(likelihood, null, kept, ranges)
    rest = maximise(limit.likelihood, kept & (limit.signs == 0), ranges, events)
    # Columns that only the limit cannot tell apart are undetermined, and so are those that they depend on.
    lost = kept & ~rest.kept & (limit.signs == 0)
    leaning = inverse(rest.null.information, rest.kept) @ rest.null.information[:, lost]
    undetermined = lost | (abs(leaning) * ranges[:, None] > 1e-6 * ranges[lost]).any(axis=1)
    infinite = rest.infinite | undetermined | (limit.signs != 0)
    return replace(rest, kept=kept, infinite=infinite, signs=rest.signs + limit.signs, null=null)


def _climb(likelihood: Likelihood, null: Point, kept: Array, ranges: Array) -> Maximum:
    coef, point = np.zeros(len(ranges)), null
    iterations, settled = 0, 0
    while True:
        covariance = inverse(point.information, kept)
        step = covariance @ point.score
        # A finite estimate stops moving once the likelihood is flat. An infinite one keeps its stride.
        moving = np.abs(step) * ranges
        settled += bool(point.score @ step < 1e-8)
        if settled == 2 or (settled and moving.max(initial=0) < 1e-9) or iterations == MOST_ITERATIONS:
            break
        iterations += 1
        least = point.log_likelihood - 1e-12 * abs(point.log_likelihood)
        for _ in range(_HALVINGS):
            trial = likelihood.point(coef + step)
            if trial.log_likelihood >= least and np.isfinite(trial.log_likelihood + trial.information.sum()):
                coef, point = coef + step, trial
                break
            step /= 2
        else:
            break
    # A term can also lose all its information to another's infinity, or to round-off on the way there.
    start = np.diag(inverse(null.information, kept))
    flat = (np.diag(covariance) > 1e6 * start) | (np.diag(point.information) < 1e-8 * np.diag(null.information))
    infinite = ((moving > 0.01) | flat) & kept & (settled > 0)
    signs = np.sign(coef) * infinite
    return Maximum(coef, covariance, kept, infinite, signs, likelihood, null, point, iterations, settled > 0)
