"""Tables with sexes, periods or ages side by side, made long."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from sqlepi.errors import SqlepiError
from sqlepi.files.headings import means
from sqlepi.files.labels import age_label, period_label
from sqlepi.inputs.small_tables import Row, Rows

_SEXES = r"males?|females?|men|women|m|f"
_BOTH = r"total|both(?:[ _.]sexes)?|persons|all|t"
_APART = r"[ _.,:-]+"
_PARSERS = {"period": period_label, "age": age_label}


class Heading(NamedTuple):
    """A name such as "Male deaths 1990-94", taken apart."""

    measure: str
    sex: str | None = None
    period: str | None = None
    age: str | None = None


def _split_sex(name: str) -> tuple[str | None, str]:
    words = f"{_SEXES}|{_BOTH}"
    if match := re.fullmatch(rf"({words})(?:{_APART}(.*))?", name, re.IGNORECASE):
        return match[1], (match[2] or "").strip("()")
    if match := re.fullmatch(rf"(.*?){_APART}\(?({words})\)?", name, re.IGNORECASE):
        return match[2], match[1]
    return None, name


def _heading(name: str, axes: Collection[str]) -> Heading:
    sex, rest = _split_sex(name) if "sex" in axes else (None, name)
    prefixed = re.fullmatch(r"([A-Za-z]+)[ _.]*(.+)", rest)
    readings = [("", rest)]
    if prefixed and any(means(prefixed[1], role) for role in ("rate", "events", "population")):
        readings.append((prefixed[1], prefixed[2]))
    for measure, label in readings:
        for axis, parse in _PARSERS.items():
            if axis in axes and parse(label):
                return Heading(measure, sex)._replace(**{axis: label})
    return Heading(rest, sex)


def _spread_axes(headings: Collection[Heading]) -> list[str]:
    """The axes that the names run over. One lone M, or a Total, makes none."""
    sexes = {heading.sex.lower() for heading in headings if heading.sex and re.fullmatch(_SEXES, heading.sex.lower())}
    axes = ["sex"] if len(sexes) > 1 or sexes - {"m", "f"} else []
    for axis, parse in _PARSERS.items():
        labels = [parse(text) for heading in headings if (text := getattr(heading, axis))]
        axes += [axis] if any(label and label.kind not in ("total", "unknown") for label in labels) else []
    return axes


def lengthen(table: Rows, absent: Collection[str], keep: Collection[str], values: str) -> Rows:
    """A row for each cell. `absent` lists those of sex, age and period that no column holds yet.

    Cells whose heading names no measure go in the column `values`. Columns of totals are left out.
    """
    names = [name for name in table.types if name not in keep]
    axes = _spread_axes([_heading(name, absent) for name in names])
    if not axes:
        return table
    groups: dict[tuple[str, ...], dict[str, str]] = {}
    spellings: dict[str, str] = {}
    others = [name for name in table.types if name in keep]
    for name in names:
        heading = _heading(name, axes)
        parts = [getattr(heading, axis) for axis in axes]
        if not any(parts):
            others.append(name)
        elif heading.sex and re.fullmatch(_BOTH, heading.sex.lower()):
            continue
        elif not all(parts):
            raise SqlepiError(f"the rates' columns run over {' and '.join(axes)}, but {name} does not name each.")
        else:
            measure, *key = (spellings.setdefault(part.lower(), part) for part in [heading.measure or values, *parts])
            if groups.setdefault(tuple(key), {}).setdefault(measure, name) != name:
                raise SqlepiError(f"{name} and {groups[tuple(key)][measure]} in the rates mean the same cells.")
            table.require_numbers(name)
    measures = list(dict.fromkeys(measure for sources in groups.values() for measure in sources))
    if clash := {name.lower() for name in others} & {name.lower() for name in [*axes, *measures]}:
        raise SqlepiError(f"the rates have {min(clash)} both as a column and across columns. Rename the column.")
    rows: list[Row] = [
        {name: row[name] for name in others}
        | dict(zip(axes, key, strict=True))
        | {measure: row[sources[measure]] if measure in sources else None for measure in measures}
        for row in table.rows
        for key, sources in groups.items()
    ]
    types = {name: table.types[name] for name in others} | dict.fromkeys(axes, "VARCHAR")
    return Rows(types | dict.fromkeys(measures, "DOUBLE"), rows)
