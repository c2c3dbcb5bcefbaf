"""A result as text that reads like a paper's table."""

from __future__ import annotations

import decimal
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from wcwidth import wcswidth

from sqlepi.output import rounding

_GAP = "  "
_TIME_SCALES = ("age", "period", "since")
_COUNTS = re.compile(
    r"(\w+_)?(observed|events|cases|noncases)|at_risk|censored|n|n_(dropped|missing|empty)|df_residual"
)
_AMOUNTS = re.compile(
    r"(\w+_)?(person_time|expected|statistic|deviance)|uncovered_time|z|pearson|log_likelihood|aic|deviance_change"
)
_ESTIMATES = re.compile(
    r"(\w+_)?(estimate|conf_low|conf_high|std_error|residual)|coef|dispersion|fitted|reference_rate|empty_weight"
)
# Line breaks would spoil the layout, and other control characters are commands to a terminal.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


class _Column(NamedTuple):
    texts: list[str]  # The heading, then the values.
    is_number: bool
    is_label: bool


def _text(value: object) -> str:
    if value is None or isinstance(value, bool):
        return rounding.UNDEFINED if value is None else str(value).lower()
    text = rounding.label(value) if isinstance(value, float) else str(value)
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], text)


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(value is None or type(value) in (int, float, decimal.Decimal) for value in values)


def _floats(values: Sequence[Any]) -> list[float | None]:
    return [None if value is None else float(value) for value in values]


def _rounder(name: str, values: Sequence[Any]) -> Callable[[float], str] | None:
    """How to round a column of the glossary. Any other may hold codes or years, and keeps ten digits."""
    if name.endswith("p_value"):
        return rounding.p_value
    if _COUNTS.fullmatch(name):
        is_fractional = any(value % 1 for value in values if value)
        return rounding.amount if is_fractional else lambda value: rounding.fixed(value, 0)
    if _AMOUNTS.fullmatch(name):
        return rounding.amount
    return (lambda value: rounding.fixed(value, rounding.decimals(value))) if _ESTIMATES.fullmatch(name) else None


def _limit_names(name: str, names: Sequence[str]) -> tuple[str, str] | None:
    """The columns that hold the limits of the column `name`."""
    pairs = [(f"{name}_conf_low", f"{name}_conf_high")]
    if name.endswith("percent"):
        pairs.append((f"{name}_low", f"{name}_high"))
    for ending in ("estimate", "excess"):
        prefix = name.removesuffix(ending)
        if prefix != name and (ending == "estimate" or f"{prefix}estimate" not in names):
            pairs.append((f"{prefix}conf_low", f"{prefix}conf_high"))
    return next((pair for pair in pairs if all(names.count(each) == 1 for each in (name, *pair))), None)


def _width(text: str) -> int:
    return len(text) if text.isascii() else max(wcswidth(text), 0)


def _interval_texts(estimates: Sequence[Any], lows: Sequence[Any], highs: Sequence[Any]) -> list[str]:
    """Lined up at the opening bracket."""
    parts = [
        rounding.interval(*row).partition(" ") for row in zip(*map(_floats, (estimates, lows, highs)), strict=True)
    ]
    width = max((len(estimate) for estimate, _, _ in parts), default=0)
    return [f"{estimate:>{width}} {limits}".rstrip() for estimate, _, limits in parts]


def _columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> tuple[list[_Column], list[str]]:
    """The columns to print, and the lines for what is the same in every row."""
    values = [[row[place] for row in rows] for place in range(len(names))]
    named = dict(zip(names, values, strict=True))
    numeric = [name for name, own in zip(names, values, strict=True) if _are_numbers(own)]
    limits = {name: pair for name in numeric if (pair := _limit_names(name, numeric))}
    same = {name: own[0] for name, own in named.items() if own and all(value == own[0] for value in own)}
    hidden = {name for pair in limits.values() for name in pair}
    hidden |= {name for name in _TIME_SCALES if same.get(name, 0) is None and len(names) > len(_TIME_SCALES)}
    interval, footer = "CI", []
    if limits:
        hidden |= {name for name, dull in {"df": None, "status": "ok"}.items() if same.get(name, 0) == dull}
        if isinstance(same.get("level"), float) and 0 < same["level"] < 1:
            interval = f"{rounding.percent(same['level'])} {'PI' if same.get('method') == 'prediction' else 'CI'}"
            hidden.add("level")
        if isinstance(same.get("method"), str):
            footer.append(f"Method: {_text(same['method'])}.")
            hidden.add("method")
    columns: list[_Column] = []
    for name, own in zip(names, values, strict=True):
        is_number = _are_numbers(own)
        rounder = _rounder(name, own) if is_number else None
        if name in limits:
            texts = _interval_texts(own, *(named[limit] for limit in limits[name]))
            columns.append(_Column([f"{_text(name)} ({interval})", *texts], False, False))
        elif name not in hidden:
            texts = [rounder(float(value)) if rounder and value is not None else _text(value) for value in own]
            is_label = rounder is None and all(column.is_label for column in columns)
            columns.append(_Column([_text(name), *texts], is_number, is_label))
    return columns, footer


def _padded(column: _Column) -> list[str]:
    widths = list(map(_width, column.texts))
    room = max(widths)
    texts = [
        " " * (room - width) + text if column.is_number else text + " " * (room - width)
        for text, width in zip(column.texts, widths, strict=True)
    ]
    return [texts[0], "-" * room, *texts[1:]]


def _blocks(columns: list[_Column], width: int | None) -> list[list[list[str]]]:
    """The columns in runs that fit the width. Each run repeats the labels, if they are narrow."""
    padded = list(map(_padded, columns))

    def span(run: list[list[str]]) -> int:
        return sum(len(texts[1]) + len(_GAP) for texts in run) - len(_GAP)

    labels = padded[: sum(column.is_label for column in columns)]
    repeated = labels if width and span(labels) <= width / 2 else []
    blocks = [padded[:1]]
    for texts in padded[1:]:
        if width and span([*blocks[-1], texts]) > width:
            blocks.append(list(repeated))
        blocks[-1].append(texts)
    return blocks


def table_text(names: Sequence[str], rows: Sequence[Sequence[Any]], width: int | None = None) -> str:
    """A table that is wider than `width` goes on in further blocks below.

    Examples
    --------
    >>> print(table_text(["sex", "estimate", "conf_low", "conf_high", "level"], [("F", 5.146, 4.320, 6.083, 0.95)]))
    sex  estimate (95% CI)
    ---  -------------------
    F    5.15 (4.32 to 6.08)
    <BLANKLINE>
    """
    columns, footer = _columns(names, rows)
    blocks = ["\n".join(_GAP.join(line).rstrip() for line in zip(*run, strict=True)) for run in _blocks(columns, width)]
    return "\n".join(["\n\n".join(blocks), *footer]) + "\n"
