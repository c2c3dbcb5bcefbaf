"""pandas and Polars frames, made fit for Arrow and the engines."""

from __future__ import annotations

from typing import Any

import pandas as pd
import pyarrow as pa

from sqlepi.errors import SqlepiError


def plain_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with text for what only pandas can hold: the bands of `pd.cut`, periods and columns of mixed types."""
    if len(repeated := frame.columns[frame.columns.duplicated()]):
        raise SqlepiError(f"the table has two columns called {repeated[0]}. Rename or drop one.")
    plain = frame.copy(deep=False)
    # Arrow would carry what this table measures over to the results made from it.
    plain.attrs = {}
    for name, values in frame.items():
        coded = isinstance(values.dtype, pd.CategoricalDtype)
        kind = pd.api.types.infer_dtype(values.cat.categories if coded else values)
        if kind in ("interval", "period"):
            plain[name] = values.astype("category").cat.rename_categories(str)
        elif kind.startswith("mixed") and not coded and any(isinstance(value, str) for value in values):
            plain[name] = values.map(str, na_action="ignore")
    return plain


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """What pandas has grouped by, it keeps in the index."""
    indexed = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(indexed) if indexed else frame


def from_polars(frame: Any) -> pa.Table:
    """Arrow spares us Ibis's Polars support, which needs further packages. An Enum has an order; a Categorical none."""
    table = frame.to_arrow()
    for place, field in enumerate(table.schema):
        if (
            pa.types.is_dictionary(field.type)
            and str(getattr(frame, "schema", {}).get(field.name))[:11] == "Categorical"
        ):
            table = table.set_column(place, field.name, table[place].cast(field.type.value_type))
    return table
