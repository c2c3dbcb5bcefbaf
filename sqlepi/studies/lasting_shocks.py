"""Intervals for excess deaths that allow for shocks, such as influenza, that last and that strike all strata.

The strata are summed, so that what strikes them all is in the sum. Its relative departures from the baseline are taken
as the noise of counts plus a first-order autoregressive shock, much as in Acosta and Irizarry (2022). A few years say
little about how large and long the shocks are, so the draws range over all sizes and lengths, each in proportion to
its restricted likelihood and its prior.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from sqlepi.models.expressions import Array
from sqlepi.studies.excess import drawn_counts, require_finite, summary, with_cumulative

# The shock's variance as a multiple of the noise's, and the noise's as a multiple of Poisson's.
_SIZES = np.append(1e-9, np.geomspace(1e-3, 1e3, 25))
# Before the data are seen, having no shocks gets a chance of 1 in 4. Without that, calm series would overcover.
_LOG_PRIOR = np.log(np.append((len(_SIZES) - 1) / 3, np.ones(len(_SIZES) - 1)))[:, None]
_DISPERSION_STEPS = 400
_LENGTHS = 10


@dataclass(frozen=True)
class Series:
    """One group's periods. `step` numbers them, with gaps where some are left out. `x` is the baseline's design."""

    step: Array
    observed: Array
    expected: Array
    x: Array

    def __getitem__(self, rows: Array | slice) -> Series:
        return Series(self.step[rows], self.observed[rows], self.expected[rows], self.x[rows])


def _restricted_likelihood(past: Series, length: float, size: float) -> tuple[float, float]:
    """The log-determinants and the sum of squares that make it up, for noise of dispersion 1.

    The shock's precision matrix has three diagonals, which keeps the time linear in the periods.
    """
    link, weight = np.exp(-np.diff(past.step) / length), past.expected
    spread, variance = 1 - link**2, size / weight.mean()
    diagonal = np.append(1, 1 / spread) + np.append(link**2 / spread, 0)
    root = cholesky_banded(np.array([np.append(0, -link / spread) / variance, diagonal / variance + weight]))
    both = np.column_stack([past.x, past.observed / weight - 1])
    weighted = both * weight[:, None]
    products = both.T @ weighted - weighted.T @ cho_solve_banded((root, False), weighted)
    design, cross = products[:-1, :-1], products[:-1, -1]
    determinants = 2 * np.log(root[1]).sum() + np.log(spread).sum() + len(weight) * np.log(variance)
    return determinants + np.linalg.slogdet(design)[1], max(
        products[-1, -1] - cross @ np.linalg.solve(design, cross), 0
    )


def _drawn_shocks(past: Series, lengths: Array, draws: int, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """For each draw: its length's place in `lengths`, the shock's variance, and the noise's dispersion."""
    parts = np.array([[_restricted_likelihood(past, length, size) for size in _SIZES] for length in lengths])
    determinants, squares, df = parts[..., :1], parts[..., 1:], len(past.step) - past.x.shape[1]
    # Counts vary at least as much as Poisson's.
    widest = max(squares.max() / df, 1) * np.exp(12 / np.sqrt(df))
    dispersions = np.geomspace(1 + 1e-6, widest, _DISPERSION_STEPS)
    logs = _LOG_PRIOR - (determinants + df * np.log(dispersions) + squares / dispersions) / 2
    chances = np.exp(logs - logs.max()).ravel()
    length, size, dispersion = np.unravel_index(
        random.choice(chances.size, draws, p=chances / chances.sum()), logs.shape
    )
    return length, dispersions[dispersion] * _SIZES[size] / past.expected.mean(), dispersions[dispersion]


def _carried(values: Array, step: Array, lengths: Array) -> Array:
    """For each length, the running sum of the rows of `values`, in which each fades as a shock does."""
    links = np.exp(-np.diff(step, prepend=step[0])[:, None] / lengths)
    sums, running = np.empty((len(values), len(lengths), values.shape[1])), 0.0
    for place, (link, row) in enumerate(zip(links, values, strict=True)):
        sums[place] = running = running * link[:, None] + row
    return sums


def _own_variance(rows: Series, lengths: Array) -> Array:
    """Of the deaths that a shock of variance 1 adds from the first row to each, for each length."""
    mass = rows.expected[:, None]
    return np.cumsum(mass * (2 * _carried(mass, rows.step, lengths)[..., 0] - mass), axis=0)


def intervals(
    past: Series,
    future: Series,
    reports: Sequence[slice],
    periods_in_year: float,
    options: tuple[int, str, float],
    random: np.random.Generator,
) -> Iterator[dict[str, float]]:
    """The columns of `excess` for each of the `reports`, which divide `future`. `options`: draws, method and tail."""
    draws, method, share = options
    lengths = np.geomspace(0.5, max(periods_in_year / 2, 2), _LENGTHS)
    length, variance, dispersion = _drawn_shocks(past, lengths, draws, random)
    # How each period's departure moves the coefficients, and so how a shock does.
    noise = np.linalg.inv(past.x.T @ (past.x * past.expected[:, None]))
    pull = past.x * past.expected[:, None] @ noise
    carried = _carried(pull, past.step, lengths)
    half = np.einsum("ti,tlj->lij", pull, carried)
    shaken = half + half.transpose(0, 2, 1) - pull.T @ pull
    # A shock at the end of the baseline goes on after it.
    fading = np.exp(-(future.step - past.step[-1])[:, None] / lengths) * future.expected[:, None]
    so_far = _own_variance(future, lengths)

    def columns(rows: slice, own: Array) -> dict[str, float]:
        expected = future.expected[rows].sum()
        slope = future.expected[rows] @ future.x[rows]
        lasting = shaken @ slope @ slope
        if method == "prediction":
            lasting = lasting + own - 2 * fading[rows].sum(axis=0) * (carried[-1] @ slope)
        error = np.sqrt(dispersion * (slope @ noise @ slope) + variance * np.maximum(lasting, 0)[length])
        with np.errstate(over="ignore"):
            drawn = expected * np.exp(random.standard_normal(draws) * error / (expected or 1))
        require_finite(drawn)
        drawn = drawn_counts(drawn, dispersion, random) if method == "prediction" else drawn
        return summary(float(future.observed[rows].sum()), float(expected), drawn, share)

    for rows in reports:
        now = columns(rows, _own_variance(future[rows], lengths)[-1])
        yield with_cumulative(now, columns(slice(rows.stop), so_far[rows.stop - 1]) if rows.start else now)
