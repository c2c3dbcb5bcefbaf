"""The groups of an absorbed model, each with an intercept that is not among the coefficients."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.models.expressions import Array
from sqlepi.privacy import shown


class Absorbed:
    """Give `learn` every fitted row and call `settle`. Then give `anchor` their design."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self.columns = {f"_epi_absorb_{place}": name for place, name in enumerate(names)}
        self._seen: list[pd.Index] = []

    def present(self, rows: pa.Table) -> Array:
        gaps = [rows[name].is_null(nan_is_null=True).to_numpy() for name in self.columns]
        return np.asarray(~np.any(gaps, axis=0))

    def _keys(self, rows: pa.Table, kept: Array) -> pd.Index:
        """Missing values go first, since pandas would turn whole numbers beside them into floats."""
        columns = [rows[name] if kept.all() else rows[name].filter(kept) for name in self.columns]
        plain = [c.cast(c.type.value_type) if pa.types.is_dictionary(c.type) else c for c in columns]
        arrays = [each.to_numpy() for each in plain]
        return pd.Index(arrays[0], arrays[0].dtype) if len(arrays) == 1 else pd.MultiIndex.from_arrays(arrays)

    def learn(self, rows: pa.Table, kept: Array) -> None:
        self._seen.append(self._keys(rows, kept))
        # Merging no sooner than this keeps the work linear.
        if sum(map(len, self._seen)) > 4 * len(self._seen[0]):
            self._seen = [self._merged()]

    def _merged(self) -> pd.Index:
        return self._seen[0].append(self._seen[1:]).unique()

    def settle(self, width: int) -> None:
        self._groups, self._seen = self._merged(), []
        self.count = len(self._groups)
        self.events, self._anchors = np.zeros(self.count), np.zeros((width, self.count))

    def numbers(self, rows: pa.Table, kept: Array) -> Array:
        keys = self._keys(rows, kept)
        numbers = self._groups.get_indexer(keys)
        if (numbers < 0).any():
            raise SqlepiError(
                f"{', '.join(self.names)} has {shown(keys[numbers < 0].tolist()[0])}, which the fit did not see."
            )
        return np.asarray(numbers)

    def anchor(self, parts: Iterable[tuple[Array, Array, Array]]) -> None:
        """From each row's group, design and events, note the groups' events and, in each, one row that has some."""
        for group, x, events in parts:
            np.add.at(self.events, group, events)
            self._anchors[:, group[events > 0]] = x[events > 0].T

    def centred(self, x: Array, group: Array) -> Array:
        """`x` less the rows of its groups' anchors, which the intercepts make up for.

        A column that is constant within groups is then 0, and so aliased. A direction that leads to infinity leaves
        all rows with events at 0, as it does in a model with no groups. A group with no events says nothing.
        """
        centred = x.T - self._anchors.take(group, axis=1)
        centred *= (abs(centred) > 1e-12 * abs(x.T)) & (self.events[group] > 0)
        return np.asarray(centred.T)
