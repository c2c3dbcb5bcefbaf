"""pandas frames, made fit for Arrow and the engines."""

from __future__ import annotations

import pandas as pd

from sqlepi.errors import SqlepiError


def plain_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with text for what only pandas can hold: the bands of `pd.cut`, periods and columns of mixed types."""
    if len(repeated := frame.columns[frame.columns.duplicated()]):
        raise SqlepiError(f"the table has two columns called {repeated[0]}. Rename or drop one.")
    plain = frame.copy(deep=False)
    for name, values in frame.items():
        coded = isinstance(values.dtype, pd.CategoricalDtype)
        kind = pd.api.types.infer_dtype(values.cat.categories if coded else values)
        if kind in ("interval", "period"):
            plain[name] = values.astype("category").cat.rename_categories(str)
        elif kind.startswith("mixed") and not coded and any(isinstance(value, str) for value in values):
            plain[name] = values.map(str, na_action="ignore")
    return plain
