"""Newton's method for the concave likelihoods of Cox and conditional logistic models."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sqlepi.models.expressions import Array

MOST_ITERATIONS = 60


class Point(NamedTuple):
    log_likelihood: float
    score: Array
    information: Array


@dataclass(frozen=True)
class Maximum:
    """`kept` marks the columns that are not aliased. The others have a coefficient and a covariance of 0."""

    coef: Array
    covariance: Array
    kept: Array
    infinite: Array
    null: Point
    best: Point
    iterations: int
    converged: bool


def _independent(information: Array, floor: Array) -> Array:
    """The columns with information beyond that of earlier ones, and beyond round-off."""
    rest, kept = information.copy(), np.zeros(len(information), bool)
    for place in range(len(rest)):
        if rest[place, place] > max(1e-10 * information[place, place], floor[place]):
            kept[place] = True
            rest -= np.outer(rest[place], rest[place]) / rest[place, place]
    return kept


def inverse(information: Array, kept: Array) -> Array:
    result, inner = np.zeros_like(information), np.ix_(kept, kept)
    scale = np.sqrt(np.maximum(np.diag(information)[kept], 1e-300))
    scales = np.outer(scale, scale)
    result[inner] = np.linalg.pinv(information[inner] / scales, rcond=1e-15, hermitian=True) / scales
    return result


def maximise(likelihood: Callable[[Array], Point], ranges: Array, events: float) -> Maximum:
    """`ranges` holds each column's largest minus smallest value, which gives a step its size."""
    coef = np.zeros(len(ranges))
    null = point = likelihood(coef)
    kept = _independent(null.information, 1e-15 * events * ranges**2 + 1e-300)
    iterations, settled = 0, 0
    while True:
        covariance = inverse(point.information, kept)
        step = covariance @ point.score
        # A finite estimate stops moving once the likelihood is flat. An infinite one keeps its stride.
        moving = np.abs(step) * ranges
        settled += bool(point.score @ step < 1e-8)
        if settled == 2 or (settled and moving.max(initial=0) < 1e-9) or iterations == MOST_ITERATIONS:
            # A term can also lose all its information to another's infinity, or to round-off on the way there.
            start = np.diag(inverse(null.information, kept))
            flat = (np.diag(covariance) > 1e6 * start) | (np.diag(point.information) < 1e-8 * np.diag(null.information))
            infinite = ((moving > 0.01) | flat) & kept & (settled > 0)
            return Maximum(coef, covariance, kept, infinite, null, point, iterations, settled > 0)
        least = point.log_likelihood - 1e-12 * abs(point.log_likelihood)
        for _ in range(40):
            trial = likelihood(coef + step)
            if trial.log_likelihood >= least and np.isfinite(trial.log_likelihood + trial.information.sum()):
                coef, point = coef + step, trial
                break
            step /= 2
        iterations += 1
