"""Number the distinct values of times, strata and clusters, in sorted order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sqlepi.models.expressions import Array


def ranked(values: Array) -> tuple[Array, Array]:
    """The distinct values and the place of each value among them. Whole numbers close together need no sort."""
    low, high = values.min(), values.max()
    if float(high) - float(low) < 4 * len(values):
        steps = values.astype(np.int64) if abs(low) < 2**53 else None
        if steps is not None and (steps == values).all():
            steps -= int(low)
            used = np.bincount(steps) > 0
            return np.flatnonzero(used) + low, steps if used.all() else (np.cumsum(used) - 1)[steps]
    distinct, places = np.unique(values, return_inverse=True)
    return distinct, places


def codes(column: pa.ChunkedArray) -> Array:
    """Numbers in the order of a column's values, NaN where one is missing. Large whole ids keep every digit."""
    values = column.combine_chunks()
    if pa.types.is_floating(values.type) or pa.types.is_integer(values.type) or pa.types.is_null(values.type):
        numbers: Array = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        if not (abs(numbers) >= 2**53).any():
            return numbers
    if pa.types.is_dictionary(values.type):
        places = values.indices
    else:
        encoded = values.cast(pa.string() if pa.types.is_string_view(values.type) else values.type).dictionary_encode()
        places = pc.rank(encoded.dictionary).take(encoded.indices)
    numbers = places.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(values.is_null(nan_is_null=True).to_numpy(zero_copy_only=False), np.nan, numbers)


def numbered(parts: Sequence[Array], length: int) -> Array:
    """A number from 0 up for each combination of the parts' values."""
    number = np.zeros(length, np.int64)
    for place, part in enumerate(parts):
        distinct, ranks = ranked(part)
        number = ranked(number * len(distinct) + ranks)[1] if place else ranks
    return number
