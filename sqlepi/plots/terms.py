"""A model's terms as the rows of a paper's figure: variable and level, with each factor's reference."""

from __future__ import annotations

import pandas as pd

from sqlepi.output.labels import TIMES, term_labels
from sqlepi.plots import frames

VARIABLE, LEVEL, IS_REFERENCE = "_epi_variable", "_epi_level", "_epi_is_reference"


def as_rows(frame: pd.DataFrame, null: float | None) -> tuple[pd.DataFrame, list[str]]:
    """The table with VARIABLE and LEVEL for its terms, and what to say under it. References stand at `null`."""
    labels, notes = term_labels(frame), []
    curves = dict.fromkeys(label.variable for label in labels if label.is_curve)
    if leaves_curves := curves and not all(label.is_curve for label in labels):
        notes.append(f"Not shown: the coefficients of {', '.join(curves)}, which mean nothing alone.")
    if any(TIMES in label.variable for label in labels):
        notes.append("In an interaction, each variable's own rows hold where the other is at its reference or 0.")
    groups = [name for name in frames.label_columns(frame) if name != "term"]
    rows, last = [], None
    for row, label in zip(frame.to_dict("records"), labels, strict=True):
        if label.is_curve and leaves_curves:
            continue
        own = {name: row[name] for name in groups}
        block = (*map(frames.value_text, own.values()), label.variable)
        name = label.variable if block != last else ""
        if name and label.reference is not None and null is not None:
            rows.append(own | {VARIABLE: name, LEVEL: label.reference, IS_REFERENCE: True, "estimate": null})
            name = ""
        rows.append(row | {VARIABLE: name, LEVEL: label.level, IS_REFERENCE: False})
        last = block
    return pd.DataFrame(rows, columns=[*frame.columns, VARIABLE, LEVEL, IS_REFERENCE]), notes
