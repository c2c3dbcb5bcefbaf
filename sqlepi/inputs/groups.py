"""The groups of `by`, each to be worked out apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa

from sqlepi.errors import SqlepiError
from sqlepi.privacy import shown


class Groups:
    """`labels` has a row for each group, in order, and `members` the numbers of its rows in the table."""

    def __init__(self, table: pa.Table, by: Sequence[str]) -> None:
        if not table.num_rows:
            raise SqlepiError("there are no rows to fit. If the table was filtered, check the filter.")
        keys = table.select(by).to_pandas(integer_object_nulls=True) if by else pd.DataFrame(index=range(len(table)))
        grouped = keys.groupby(list(by) or np.zeros(len(keys)), observed=True, dropna=False)
        numbers = grouped.ngroup().to_numpy()
        order = np.argsort(numbers, kind="stable")
        self.members = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        self.labels = keys.iloc[[rows[0] for rows in self.members]].reset_index(drop=True)

    def name(self, place: int) -> str:
        return shown(", ".join(f"{key} = {values.iloc[place]}" for key, values in self.labels.items()))

    def naming(self, place: int, message: str) -> str:
        return f"{message} Group: {self.name(place)}." if len(self.labels.columns) else message

    @contextmanager
    def within(self, place: int) -> Iterator[None]:
        """An error says which group it arose in."""
        try:
            yield
        except SqlepiError as error:
            raise SqlepiError(self.naming(place, str(error))) from None

    def stacked(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """The groups' tables, each after its labels."""
        rows = pd.concat(tables, ignore_index=True)
        labels = self.labels.iloc[np.repeat(np.arange(len(tables)), list(map(len, tables)))].reset_index(drop=True)
        stacked = pd.concat([labels, rows.drop(columns=labels.columns, errors="ignore")], axis=1)
        stacked.attrs = tables[0].attrs
        return stacked
