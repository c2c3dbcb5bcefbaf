"""Random numbers for the example data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from scipy.special import pdtrik


class Chance:
    """Everything comes from uniform numbers, since NumPy may change its other streams from version to version."""

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def uniform(self, size: int, low: Any = 0, high: Any = 1) -> np.ndarray:
        return np.asarray(low + (high - low) * ((self._bits.random_raw(size) >> 12) + 0.5) / 2**52)

    def normal(self, size: int) -> np.ndarray:
        return np.asarray(np.sqrt(-2 * np.log(self.uniform(size))) * np.cos(2 * np.pi * self.uniform(size)))

    def wait(self, rates: np.ndarray) -> np.ndarray:
        return np.asarray(-np.log(self.uniform(len(rates))) / rates)

    def count(self, means: np.ndarray) -> np.ndarray:
        """Poisson numbers, each the least whose cumulative chance passes a uniform one."""
        return np.ceil(pdtrik(self.uniform(len(means)), means)).astype(int)

    def pick(self, size: int, shares: dict[Any, float]) -> np.ndarray:
        return np.array(list(shares))[np.searchsorted(np.cumsum(list(shares.values()))[:-1], self.uniform(size))]


def day(date: str) -> int:
    return int(np.datetime64(date).astype(int))


def dates(days: np.ndarray) -> pa.Array:
    """From days since 1970. An infinite one is missing."""
    is_known = np.isfinite(days)
    return pa.array(np.where(is_known, days, 0).astype(np.int32), pa.date32(), mask=~is_known)
