"""A result's columns as a paper gives them: rounded, with each estimate beside its limits."""

from __future__ import annotations

import decimal
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from sqlepi.catalogue.measures import Measure, per_text
from sqlepi.output import rounding
from sqlepi.output.measures import fitting_measures

_TIME_SCALES = ("age", "period", "since")
_COUNTS = re.compile(
    r"(\w+_)?(observed|events|cases|noncases)|at_risk|censored|lost|deaths|population|survivors|years_lived|n|n_(dropped|missing|empty)|df_residual"
)
_AMOUNTS = re.compile(
    r"(\w+_)?(person_time|expected|statistic|deviance|life_expectancy|mean|mean_time)|uncovered_time|z|pearson|log_likelihood|aic|deviance_change"
)
_ESTIMATES = re.compile(
    r"(\w+_)?(estimate|conf_low|conf_high|std_error|residual)|coef|dispersion|fitted|reference_rate|empty_weight"
    r"|observed_survival|death_rate|risk|sse|weighted_bic"
)
# Line breaks would spoil the layout, and other control characters are commands to a terminal.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


class Column(NamedTuple):
    texts: list[str]  # The heading, then the values.
    is_number: bool
    is_label: bool


def printable(value: object) -> str:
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
    if _AMOUNTS.fullmatch(name) or (name == "df" and any(value % 1 for value in values if value)):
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


def interval_texts(estimates: Sequence[Any], lows: Sequence[Any], highs: Sequence[Any]) -> list[str]:
    """Lined up at the opening bracket."""
    parts = [
        rounding.interval(*row).partition(" ") for row in zip(*map(_floats, (estimates, lows, highs)), strict=True)
    ]
    width = max((len(estimate) for estimate, _, _ in parts), default=0)
    return [f"{estimate:>{width}} {limits}".rstrip() for estimate, _, limits in parts]


def _dull(same: Mapping[str, Any], has_limits: bool, count: int) -> set[str]:
    """The columns that say nothing, or what the heading and the footer say. `same` holds those of one value."""
    dull = {name for name in _TIME_SCALES if same.get(name, 0) is None and count > len(_TIME_SCALES)}
    said = {
        "df": same.get("df", 0) is None,
        "status": same.get("status") == "ok",
        "level": isinstance(same.get("level"), float) and 0 < same["level"] < 1,
        "method": isinstance(same.get("method"), str),
    }
    return dull | {name for name, is_said in said.items() if is_said and has_limits}


def _caption(named: Mapping[str, Sequence[Any]], measure: Measure | None) -> list[str]:
    """The unit, or what a model's terms are. A table that has lost its unit says what its numbers prove."""
    if measure is None and {"estimate", "person_time"} <= named.keys():
        only, *rivals = fitting_measures(named)
        measure = only if only.per and not rivals else None
    if measure is None or "estimate" not in named or not (measure.per or {"term", "first_year"} & named.keys()):
        return []
    text = f"Estimate: {measure.label[0].lower()}{measure.label[1:]}."
    if measure.per and measure.per_column != "estimate" and any(named.get(measure.per_column, ())):
        text += f" The {measure.per_column} is {per_text(measure.per)}."
    return [text + " The intercept is the baseline." * ("(Intercept)" in named.get("term", ()))]


def paper_columns(
    names: Sequence[str], rows: Sequence[Sequence[Any]], measure: Measure | None = None
) -> tuple[list[Column], list[str]]:
    """The columns to print, and the lines to put under them."""
    values = [[row[place] for row in rows] for place in range(len(names))]
    named = dict(zip(names, values, strict=True))
    numeric = [name for name, own in zip(names, values, strict=True) if _are_numbers(own)]
    limits = {name: pair for name in numeric if (pair := _limit_names(name, numeric))}
    same = {name: own[0] for name, own in named.items() if own and all(value == own[0] for value in own)}
    hidden = {name for pair in limits.values() for name in pair} | _dull(same, bool(limits), len(names))
    interval = "CI"
    if "level" in hidden:
        interval = f"{rounding.percent(same['level'])} {'PI' if same.get('method') == 'prediction' else 'CI'}"
    columns: list[Column] = []
    for name, own in zip(names, values, strict=True):
        if name in limits:
            texts = interval_texts(own, *(named[limit] for limit in limits[name]))
            columns.append(Column([f"{printable(name)} ({interval})", *texts], False, False))
        elif name not in hidden:
            columns.append(_plain_column(name, own, names, follows_labels=all(each.is_label for each in columns)))
    method = [f"Method: {printable(same['method'])}."] if "method" in hidden else []
    return columns, _caption(named, measure) + method


def _plain_column(name: str, values: Sequence[Any], names: Sequence[str], *, follows_labels: bool) -> Column:
    is_number = _are_numbers(values)
    # A column is rounded as its reference is.
    rounder = _rounder(f"reference_{name}" if f"reference_{name}" in names else name, values) if is_number else None
    texts = [rounder(float(value)) if rounder and value is not None else printable(value) for value in values]
    return Column([printable(name), *texts], is_number, follows_labels and rounder is None)
