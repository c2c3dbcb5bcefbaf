"""What a table's `estimate` is. Ratios and differences share their columns, so the numbers must tell."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqlepi.plots.frames import numbers


class Measure(NamedTuple):
    name: str
    null: float | None = None  # The value of no effect.

    @property
    def is_ratio(self) -> bool:
        return self.null == 1


SIR = Measure("Observed / expected", 1)
_FAMILIES = {
    ("poisson", "log"): Measure("Rate ratio", 1),
    ("binomial", "logit"): Measure("Odds ratio", 1),
    ("binomial", "log"): Measure("Risk ratio", 1),
    ("poisson", "identity"): Measure("Rate difference", 0),
    ("binomial", "identity"): Measure("Risk difference", 0),
}


def per_text(per: float) -> str:
    return "per person-year" if per == 1 else f"per {per:,.10g} person-years"


def measure_of_fit(fit: Any) -> Measure:
    if hasattr(fit, "data"):
        return _FAMILIES.get((fit.data.family.kind, fit.data.family.link), Measure("Coefficient", 0))
    return Measure("Hazard ratio" if hasattr(fit, "schoenfeld") else "Odds ratio", 1)


def measure_of_terms(fit: Any) -> Measure:
    """Without an intercept, a GLM's first factor gives rates, odds or means, and not comparisons."""
    if hasattr(fit, "data") and "(Intercept)" not in fit.terms:
        return Measure("exp(coefficient)", 1) if fit.ratios else Measure("Coefficient", 0)
    return measure_of_fit(fit)


def _multiple(values: Any, base: Any) -> float | None:
    """The one number that `base` is multiplied by to give `values`, if there is one."""
    quotients = (values / base)[np.isfinite(values / base) & (values != 0)]
    return float(f"{quotients[0]:.6g}") if len(quotients) and np.allclose(quotients, quotients[0], rtol=1e-5) else None


def _comparison(frame: pd.DataFrame, count: str, base: str) -> Measure:
    names = (count, base, f"reference_{count}", f"reference_{base}", "crude_estimate")
    a, b, c, d, crude = (numbers(frame, name) for name in names)
    ratio = {"events": "Rate ratio", "observed": "Ratio of SIRs", "cases": "Odds ratio"}[count]
    candidates = {Measure(ratio, 1): a * d / (b * c)}
    if count == "cases":
        candidates[Measure("Risk ratio", 1)] = a / (a + b) / (c / (c + d))
        candidates[Measure("Risk difference", 0)] = a / (a + b) - c / (c + d)
    known = ~np.isnan(crude)
    fitting = [measure for measure, values in candidates.items() if np.allclose(values[known], crude[known], atol=0)]
    if fitting and known.any():
        return fitting[0] if len(fitting) == 1 else Measure("Ratio", 1)
    if count == "events" and (per := _multiple(crude, a / b - c / d)):
        return Measure(f"Rate difference {per_text(per)}", 0)
    return Measure("Estimate", 0)


@np.errstate(all="ignore")
def measure_of(frame: pd.DataFrame) -> Measure:
    def has(*names: str) -> bool:
        return set(names) <= set(frame.columns)

    estimate = numbers(frame, "estimate")
    if has("coef"):
        is_ratio = np.allclose(np.exp(numbers(frame, "coef")), estimate, equal_nan=True)
        return Measure("Ratio", 1) if is_ratio else Measure("Coefficient", 0)
    for count, base in (("events", "person_time"), ("cases", "noncases"), ("observed", "expected")):
        if has(count, base, f"reference_{count}", f"reference_{base}", "crude_estimate"):
            return _comparison(frame, count, base)
    named_by_column = {
        ("case_only",): Measure("Odds ratio", 1),
        ("reference", "reference_rate"): Measure("Ratio of standardised rates", 1),
        ("observed", "expected"): SIR,
        ("risk", "empty_bands"): Measure("Cumulative rate"),
        ("empty_bands",): Measure("Age-standardised rate"),
        ("cases", "noncases"): Measure("Proportion"),
    }
    for names, measure in named_by_column.items():
        if has(*names):
            return measure
    if has("events", "person_time"):
        per = _multiple(estimate, numbers(frame, "events") / numbers(frame, "person_time"))
        return Measure(f"Rate {per_text(per)}" if per else "Rate")
    return Measure("Estimate")
