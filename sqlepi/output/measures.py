"""What a table's estimate may be, by its columns and numbers, once SQL or a file has lost what it was."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sqlepi.catalogue import OPERATIONS
from sqlepi.catalogue.measures import Measure

_Columns = Mapping[str, Sequence[Any]]
_UNKNOWN = Measure("Estimate")
# Each comparison's counts, and its crude value from them: a and c of the exposed, b and d of the reference.
_CRUDE: dict[str, tuple[str, str, Callable[..., float]]] = {
    "rate_ratio": ("events", "person_time", lambda a, c, b, d: _over(a * d, b * c)),
    "rate_difference": ("events", "person_time", lambda a, c, b, d: _over(a, c) - _over(b, d)),
    "sir_ratio": ("observed", "expected", lambda a, c, b, d: _over(a * d, b * c)),
    "odds_ratio": ("cases", "noncases", lambda a, c, b, d: _over(a * d, b * c)),
    "risk_ratio": ("cases", "noncases", lambda a, c, b, d: _over(a * (b + d), b * (a + c))),
    "risk_difference": ("cases", "noncases", lambda a, c, b, d: _over(a, a + c) - _over(b, b + d)),
}
# The first whose columns a table has is its operation.
_SIGNS = [
    ("mcnemar", {"case_only"}),
    ("net_survival", {"observed_survival"}),
    ("restricted_mean_difference", {"reference_mean"}),
    ("life_table", {"survivors"}),
    ("years_lost", {"reference_life_expectancy"}),
    ("lifetime_risk", {"deaths", "max_age"}),
    ("prevalence", {"duration", "lost"}),
    ("annual_change", {"first_year", "last_year"}),
    ("direct_rate_ratio", {"reference", "reference_rate"}),
    ("sir", {"observed", "expected"}),
    ("cumulative_rate", {"risk", "empty_bands"}),
    ("cumulative_rate", {"risk", "max_age"}),
    ("direct_rate", {"empty_bands"}),
    ("direct_rate", {"bands", "crude_estimate"}),
    ("proportion", {"cases", "noncases"}),
    ("rate", {"events", "person_time"}),
]


def _over(top: float, bottom: float) -> float:
    return top / bottom if bottom else top * math.inf


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _each(columns: _Columns, formula: Callable[..., float], *names: str) -> list[float]:
    return [formula(*map(_number, row)) for row in zip(*(columns[name] for name in names), strict=True)]


def _multiple(columns: _Columns, name: str, base: list[float]) -> float | None:
    """The one number that `base` is multiplied by to give a column: NaN if any would do, and None if none does."""
    pairs = [pair for pair in zip(map(_number, columns[name]), base, strict=True) if not math.isnan(pair[0])]
    times = next((value / own for value, own in pairs if value and own and math.isfinite(value / own)), None)
    if not pairs or not all(math.isclose(value, abs(times or 1) * own, rel_tol=1e-5) for value, own in pairs):
        return None
    return math.nan if times is None else float(f"{times:.6g}")


def _is_round(times: float) -> bool:
    return math.log10(times) % 1 == 0


def _in_unit(measure: Measure, columns: _Columns, times: float | None) -> Measure:
    """The crude values prove the unit `times`. It holds for the estimates only if they are of a like size."""
    crude = "crude_estimate" if "crude_estimate" in columns else "estimate"
    sizes = sorted(size for size in map(abs, _each(columns, _over, "estimate", crude)) if 0 < size < math.inf)
    holds = times and not math.isnan(times) and (not sizes or 1 / 5 < sizes[len(sizes) // 2] < 5)
    return measure._replace(per=times if holds and measure.per else None)


def _measure(name: str) -> Measure:
    return OPERATIONS[name].measure or _UNKNOWN


def _comparisons(columns: _Columns) -> list[Measure] | None:
    """None if the table is no comparison."""
    multiples = {}
    for name, (count, base, formula) in _CRUDE.items():
        counts = (count, base, f"reference_{count}", f"reference_{base}")
        if {*counts, "crude_estimate"} <= {*columns}:
            multiples[_measure(name)] = _multiple(columns, "crude_estimate", _each(columns, formula, *counts))
    if not multiples:
        return None
    is_negative = any(_number(limit) < 0 for limit in columns.get("conf_low", ()))
    fitting = {each: times for each, times in multiples.items() if times and not (each.is_ratio and is_negative)}
    exact = [each for each, times in fitting.items() if times == 1 or math.isnan(times)]
    # Some unit always turns one row's difference into its ratio. Only a power of ten is a rival to a measure that fits.
    scaled = [
        each for each, times in fitting.items() if each.per and each not in exact and (not exact or _is_round(times))
    ]
    return [_in_unit(each, columns, fitting[each]) for each in exact + scaled]


def fitting_measures(columns: _Columns) -> list[Measure]:
    """Usually one. Two ratios that fit are a plain ratio, since either is drawn the same."""
    if "coef" in columns:
        logs = _each(
            columns, lambda value, coef: (math.log(value) if value > 0 else -math.inf) - coef, "estimate", "coef"
        )
        is_ratio = not any(abs(gap) > 1e-5 for gap in logs)
        return [Measure("Ratio", 1) if is_ratio else Measure("Coefficient", 0)]
    if (found := _comparisons(columns)) is not None:
        are_ratios = len(found) > 1 and all(each.is_ratio for each in found)
        return [Measure("Ratio", 1)] if are_ratios else found or [_UNKNOWN._replace(null=0)]
    name = next((name for name, signs in _SIGNS if signs <= {*columns}), None)
    measure, crude = _measure(name) if name else _UNKNOWN, "crude_estimate" if name == "direct_rate" else "estimate"
    if name in ("rate", "direct_rate") and {"events", "person_time", crude} <= {*columns}:
        rates = _each(columns, _over, "events", "person_time")
        times = _multiple(columns, crude, rates)
        # Any one number is some multiple of another.
        is_sure = times and (_is_round(times) or len({rate for rate in rates if rate > 0}) > 1)
        return [_in_unit(measure, columns, times if is_sure else None)]
    return [measure._replace(per=None)]
