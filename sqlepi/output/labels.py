"""Words for the rows of a model's tables, which travel in a frame's `attrs`.

They are kept as JSON text, since pandas copies `attrs` at every step and writes them to Parquet.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

TIMES = " \N{MULTIPLICATION SIGN} "  # Between the variables of an interaction.
MOST_LABELS = 400  # More than any figure has room for.
_FACTOR = re.compile(r"(?:relevel\(|(?:as\.)?factor\()+([\w.]+|`[^`]+`)(?:[^()]|\([^()]*\))*\)(?:,[^()]*\))?([^:]+)")
_CURVE = re.compile(r"(?:ns|bs|Ns|s|poly)\(.*\)\.?\d+")


class TermLabel(NamedTuple):
    variable: str
    level: str = ""
    reference: str | None = None  # The level that a factor's others are compared with.
    is_curve: bool = False


def with_terms(frame: Any, labels: Mapping[str, TermLabel]) -> Any:
    frame.attrs["terms"] = json.dumps(labels)
    return frame


def _known_terms(frame: Any) -> dict[str, TermLabel]:
    return {term: TermLabel(*parts) for term, parts in json.loads(frame.attrs.get("terms", "{}")).items()}


def label_from_name(term: str) -> TermLabel:
    """A table from SQL or a file has only the names, and those show where a level begins only after a bracket."""
    factor = _FACTOR.fullmatch(term)
    return TermLabel(factor[1].strip("`"), factor[2]) if factor else TermLabel(term, is_curve=bool(_CURVE.match(term)))


def term_labels(frame: Any) -> list[TermLabel]:
    known = _known_terms(frame)
    return [known.get(term) or label_from_name(term) for term in map(str, frame["term"])]


def with_terms_of_all(frame: Any, parts: Sequence[Any]) -> Any:
    """For the tables of several fits as one. A variable whose reference differs between them is given none."""
    pairs = [pair for part in parts for pair in _known_terms(part).items()]
    references = {(label.variable, label.reference) for _, label in pairs}
    varying = {name for name, _ in references if sum(other == name for other, _ in references) > 1}
    labels = {term: label._replace(reference=None) if label.variable in varying else label for term, label in pairs}
    return with_terms(frame, labels) if labels else frame


def with_covariates(frame: Any, rows: Any) -> Any:
    """`rows` is the Arrow table that the frame's column `row` numbers."""
    if len(rows) <= MOST_LABELS:
        frame.attrs["covariates"] = json.dumps(rows.to_pydict(), default=str)
    return frame


def known_covariates(frame: Any) -> dict[str, list[Any]]:
    return dict(json.loads(frame.attrs.get("covariates", "{}")))
