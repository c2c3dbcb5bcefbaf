"""The tables that figures are drawn from."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sqlepi.catalogue.measures import Measure, known_measure
from sqlepi.engines.fetching import fetch
from sqlepi.errors import SqlepiError
from sqlepi.inputs.frames import with_index_as_columns
from sqlepi.inputs.tables import Names, TableLike, as_table, given_names
from sqlepi.output import rounding
from sqlepi.output.measures import fitting_measures
from sqlepi.plots.canvas import MOST_GROUPS
from sqlepi.privacy import shown

MOST_ROWS = 2_000_000
MANY = MOST_GROUPS**2  # Groups, when there are several panels.
# Results put their labels first. One of these columns ends the labels.
_FIRST_NUMBERS = {"observed", "events", "cases", "estimate", "person_time", "min_age", "standard", "case_only", "pairs"}
_FIRST_NUMBERS |= {"at_risk", "years", "joins", "mean"}


def as_frame(t: TableLike, picture: str, *needed: str) -> pd.DataFrame:
    """The table in memory, with the `needed` columns as floats."""
    frame = t if isinstance(t, pd.DataFrame) else fetch(as_table(t).limit(MOST_ROWS + 1), levels=True).to_pandas()
    frame = with_index_as_columns(frame)
    if not 0 < len(frame) <= MOST_ROWS:
        problem = f"is past the limit of {MOST_ROWS:,} rows. Aggregate it first" if len(frame) else "has no rows"
        raise SqlepiError(f"the table for {picture} {problem}.")
    if absent := [name for name in needed if name not in frame.columns]:
        raise SqlepiError(
            f"{picture} needs the columns {', '.join(needed)}, but the table lacks {', '.join(absent)}. "
            f"Its columns are: {', '.join(map(str, frame.columns))}."
        )
    return frame.assign(**{name: numbers(frame, name) for name in needed}).reset_index(drop=True)


def numbers(frame: pd.DataFrame, name: str) -> Any:
    try:
        return frame[name].astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise SqlepiError(f"{name} must hold numbers to be drawn, not {shown(repr(frame[name].iloc[0]))}.") from None


def measures(frame: pd.DataFrame) -> list[Measure]:
    """What the table knows its estimate to be, or else each measure that its numbers fit."""
    known = known_measure(frame)
    return [known] if known else fitting_measures(dict(frame.items()))


def count_name(frame: pd.DataFrame) -> str:
    """Cells have `events`, and estimates of SIRs have `observed`."""
    return "observed" if "observed" in frame.columns else "events"


def named(frame: pd.DataFrame, names: Names, argument: str) -> list[str]:
    spellings = {str(name).lower(): name for name in frame.columns}
    listed = given_names(frame, names, argument)
    if absent := [name for name in listed if name.lower() not in spellings]:
        raise SqlepiError(
            f"{argument} names a column that the table does not have: {absent[0]}. "
            f"Its columns are: {', '.join(map(str, frame.columns))}."
        )
    return [name if name in frame.columns else spellings[name.lower()] for name in listed]


def label_columns(frame: pd.DataFrame, given: Names = None, argument: str = "by") -> list[str]:
    if given is not None:
        return named(frame, given, argument)
    return list(itertools.takewhile(lambda name: name not in _FIRST_NUMBERS, frame.columns))


def row_labels(frame: pd.DataFrame, given: Names) -> list[str]:
    """If the numbers come first, the columns of text that tell the rows apart."""
    if (keys := label_columns(frame, given)) or given is not None:
        return keys
    texts = [name for name in frame.columns if pd.api.types.infer_dtype(frame[name]) in ("string", "categorical")]
    return [name for name in texts if frame[name].nunique(dropna=False) > 1]


def value_text(value: Any) -> str:
    if pd.isna(value):
        return rounding.UNDEFINED
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return rounding.label(float(value)) if isinstance(value, float | np.floating) else str(value)


def groups(
    frame: pd.DataFrame, keys: Sequence[str], *, sort: bool = False, most: int = MOST_GROUPS
) -> dict[str, pd.DataFrame]:
    """The rows of each group under its label. A missing value is a group of its own."""
    if not keys:
        return {"": frame}
    grouped = frame.groupby(list(keys), dropna=False, observed=True, sort=sort)
    if grouped.ngroups > most:
        raise SqlepiError(
            f"{', '.join(keys)} makes {grouped.ngroups} groups, and a figure has room for {MOST_GROUPS}. "
            "Use fewer or wider groups."
        )
    labelled: dict[str, pd.DataFrame] = {}
    for values, rows in grouped:
        label = ", ".join(map(value_text, values))
        labelled[repr(values) if label in labelled else label] = rows
    return labelled


def panel_titles(keys: Sequence[str], grouped: dict[str, pd.DataFrame], *, named: bool = True) -> list[str]:
    return [", ".join(f"{key}: " * named + value_text(rows[key].iloc[0]) for key in keys) for rows in grouped.values()]


def interval_name(frame: pd.DataFrame) -> str:
    """Such as "95% CI", or "CI" if the table does not give one level."""
    levels = frame["level"].dropna().unique() if "level" in frame.columns else []
    is_level = len(levels) == 1 and isinstance(levels[0], float) and 0 < levels[0] < 1
    return f"{rounding.percent(levels[0])} CI" if is_level else "CI"


def log_label(label: str) -> str:
    return f"{label} (log scale)"


def wrapped(label: str) -> str:
    """A panel is too low for a longer line."""
    return textwrap.fill(label, 44) if len(label) > 48 else label
