"""Exact quantiles of values that arrive in batches, in memory that does not grow with them."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from sqlepi.models.expressions import Array

Passes = Callable[[], Iterable[tuple[Array, Array]]]
_BINS = 8192


def extent(passes: Passes) -> tuple[float, float, float]:
    """The least value, the greatest and their number."""
    low, high, total = np.inf, -np.inf, 0.0
    for values, counts in passes():
        low, high, total = values.min(initial=low), values.max(initial=high), total + counts.sum()
    return low, high, total


def quantiles(passes: Passes, shares: Array) -> Array:
    """R's default quantiles of values with counts. Each pass narrows every wanted rank to one bin of a histogram."""
    least, greatest, total = extent(passes)
    places = (total - 1) * shares
    ranks = np.concatenate([np.floor(places), np.ceil(places)])
    low, high = np.full(len(ranks), least), np.full(len(ranks), greatest)
    while len(wide := np.flatnonzero(low < high)):
        shape = len(ranks), _BINS + 1
        tally, first, last = np.zeros(shape), np.full(shape, np.inf), np.full(shape, -np.inf)
        for values, counts in passes():
            for k in wide:
                inside = (values >= low[k]) & (values <= high[k])
                bins = ((values[inside] - low[k]) / (high[k] - low[k]) * _BINS).astype(int)
                tally[k] += np.bincount(bins, counts[inside], _BINS + 1)
                np.minimum.at(first[k], bins, values[inside])
                np.maximum.at(last[k], bins, values[inside])
        for k in wide:
            found = np.searchsorted(tally[k].cumsum(), ranks[k], side="right")
            ranks[k] -= tally[k, :found].sum()
            low[k], high[k] = first[k, found], last[k, found]
    below, above = np.split(low, 2)
    return below + (above - below) * (places % 1)
