"""The commands that estimate from a table of counts, and their flags. Each flag is an argument of the macro."""

from __future__ import annotations

from typing import Any, NamedTuple

from sqlepi.cli.flags.common import VALUES, add_command, add_input_and_output
from sqlepi.cli.flags.files import AGE_GROUPS, RATE_KIND, add_match_values


class Estimator(NamedTuple):
    summary: str
    required: str
    optional: str
    methods: str = ""
    macro: str = ""

    @property
    def arguments(self) -> list[str]:
        return [*self.required.split(), *self.optional.split(), "by", *(["method"] if self.methods else [])]


COLUMNS = {
    "events": "count of events, 0/1, or a condition",
    "person_time": "person-time at risk",
    "cases": "count of cases, 0/1, or a condition",
    "noncases": "count of the others (not the total), 0/1, or a condition",
    "observed": "observed count",
    "expected": "expected count",
    "exposure": "the level of exposure; for a trend, its numeric score",
    "age": "the age band: its lower bound, or a label such as 1-4",
    "period": "start of the period",
    "weight": "the standard population of the row's age band",
    "case_exposed": "whether the pair's case was exposed",
    "control_exposed": "whether the pair's control was exposed",
    "entry": "start of follow-up, for late entry",
    "origin": "what time is counted from, such as the date of diagnosis; dates then give years",
    "exit": "end of follow-up, or the survival time",
    "event": "0/1, or a condition",
    "cause": "which kind of event it was",
    "count": "how many people the row stands for (default: 1)",
    "pairs": "how many pairs the row stands for (default: 1)",
}
COUNTS = ("events", "person_time", "cases", "noncases", "observed", "expected")
RATE_COLUMNS = {
    "rate": "the reference rate, per --per",
    "rate_events": "the reference's count of events, in place of --rate",
    "rate_person_time": "the reference's person-time",
    "rate_age": "lower bound of the reference's age band",
    "rate_period": "start of the reference's period",
}
LISTS = {
    "by": "give results for each group of these columns",
    "adjust": "pool over the strata of these columns",
    "match": "columns that both tables have, such as sex",
}
SUPPRESS: dict[str, Any] = {"type": int, "metavar": "K", "help": "blank each row that has a count from 1 to K - 1"}
_SETTINGS: dict[str, dict[str, Any]] = {
    "rates": {"metavar": "FILE", "help": "the reference table"},
    "reference": {"metavar": "LEVEL", "help": "the level of exposure to compare with (default: the lowest)"},
    "per": {"type": float, "metavar": "YEARS", "help": "person-time that rates are per (default: 1)"},
    "level": {"type": float, "help": "confidence level (default: 0.95)"},
    "correction": {"type": float, "help": "add this to the counts of any table with a zero (default: 0)"},
    "suppress": SUPPRESS,
    "age_groups": AGE_GROUPS,
    "rate_kind": RATE_KIND,
    "standard": {
        "choices": ["who2000", "segi", "european1976", "european2013", "us2000", "nordic2000"],
        "help": "the standard population",
    },
    "age_breaks": {"metavar": "BREAKS", "help": "lower bounds of the age bands (default: the ages in the table)"},
    "min_age": {"type": float, "metavar": "AGE", "help": "start of the age range"},
    "max_age": {"type": float, "metavar": "AGE", "help": "end of the age range, not included"},
    "empty": {"choices": ["null", "zero"], "help": "a band with no person-time: no estimate (default), or a rate of 0"},
    "uncovered": {"choices": ["error", "drop", "nearest", "zero"], "help": "cells with no rate (default: error)"},
}

_RATES, _RISKS, _SIRS = "events person_time", "cases noncases", "observed expected"
_LIMITS = "level suppress"
_COMPARE = f"reference adjust correction {_LIMITS}"
_AGES = f"age_groups age_breaks min_age empty {_LIMITS}"
_DIRECT = f"standard weight per max_age {_AGES}"
_POISSON, _POOLED, _GAMMA = "exact log byar midp", "wald mh inverse_variance", "gamma tiwari dobson log"
_CURVE, _CURVE_SCALES = "entry origin count level", "log log-log wald"
_EXACT = f"{_POOLED} exact midp"

ESTIMATORS = {
    "rate": Estimator("estimate a rate", _RATES, f"per {_LIMITS}", f"{_POISSON} wald"),
    "proportion": Estimator("estimate a proportion", _RISKS, _LIMITS, "wilson logit wald exact midp"),
    "rate-ratio": Estimator("compare rates by their ratio", f"{_RATES} exposure", _COMPARE, _EXACT),
    "rate-difference": Estimator("compare rates by their difference", f"{_RATES} exposure", f"per {_COMPARE}", _POOLED),
    "risk-ratio": Estimator("compare risks by their ratio", f"{_RISKS} exposure", _COMPARE, _POOLED),
    "risk-difference": Estimator(
        "compare risks by their difference", f"{_RISKS} exposure", _COMPARE, f"{_POOLED} mh_greenland_robins mh_rothman"
    ),
    "odds-ratio": Estimator("compare odds by their ratio", f"{_RISKS} exposure", _COMPARE, _EXACT),
    "mcnemar": Estimator(
        "analyse matched pairs", "case_exposed control_exposed", f"pairs {_LIMITS}", "exact midp wald"
    ),
    "rate-trend": Estimator("test for a trend in rates", f"{_RATES} exposure", "adjust"),
    "odds-trend": Estimator("test for a trend in odds", f"{_RISKS} exposure", "adjust"),
    "sir-counts": Estimator("estimate an SIR from observed and expected counts", _SIRS, _LIMITS, _POISSON, "epi_sir"),
    "sir-excess": Estimator(
        "estimate an SIR and the excess absolute risk", f"{_SIRS} person_time", f"per {_LIMITS}", _POISSON
    ),
    "sir-ratio": Estimator("compare SIRs by their ratio", f"{_SIRS} exposure", _COMPARE, _EXACT),
    "sir-trend": Estimator("test for a trend in SIRs", f"{_SIRS} exposure", "adjust"),
    "sir-homogeneity": Estimator("test whether SIRs differ", f"{_SIRS} exposure", ""),
    "direct-rate": Estimator("standardise a rate directly", f"{_RATES} age", _DIRECT, _GAMMA),
    "direct-rate-ratio": Estimator(
        "compare directly standardised rates (CMF)", f"{_RATES} age exposure", f"reference {_DIRECT}"
    ),
    "cumulative-rate": Estimator("estimate the cumulative rate and risk", f"{_RATES} age max_age", _AGES, _GAMMA),
    "indirect-rate": Estimator(
        "standardise grouped data indirectly",
        f"rates {_RATES}",
        f"age period {' '.join(RATE_COLUMNS)} match per age_groups rate_kind uncovered {_LIMITS}",
        _POISSON,
    ),
    "kaplan-meier": Estimator("estimate a survival curve", "exit event", _CURVE, _CURVE_SCALES),
    "nelson-aalen": Estimator("estimate the cumulative hazard", "exit event", _CURVE, "log wald"),
    "median-survival": Estimator("estimate the median survival time", "exit event", _CURVE, _CURVE_SCALES),
    "cumulative-incidence": Estimator(
        "estimate incidence with competing risks", "exit event cause", _CURVE, _CURVE_SCALES
    ),
    "log-rank": Estimator("test whether survival differs", "exit event exposure", "entry origin count adjust"),
}


def _options(name: str, estimator: Estimator) -> dict[str, Any]:
    if name == "method":
        default = "wald, or mh with --adjust" if "mh" in estimator.methods else estimator.methods.split()[0]
        return {"choices": estimator.methods.split(), "help": f"default: {default}"}
    if name in LISTS:
        return {"metavar": "COLUMNS", "help": LISTS[name]}
    return _SETTINGS.get(name) or {"metavar": "VALUE", "help": (COLUMNS | RATE_COLUMNS)[name]}


def add_estimator_commands(commands: Any) -> None:
    for name, estimator in ESTIMATORS.items():
        required = estimator.required.split()
        shown = {"rates": "rates.csv --rate rate --match age", "max_age": "75", "age": "age"}
        if "standard" in estimator.arguments:
            shown["age"] += " --standard who2000"
        example = " ".join(f"--{each.replace('_', '-')} {shown.get(each, each)}" for each in required)
        command = add_command(
            commands, name, "estimators:estimate", estimator.summary, f"sqlepi {name} table.csv {example}", VALUES
        )
        command.add_argument("table", metavar="FILE", help="totals or person records: a file, or a table of --db")
        for each in estimator.arguments:
            command.add_argument("--" + each.replace("_", "-"), required=each in required, **_options(each, estimator))
        if "rates" in estimator.arguments:
            add_match_values(command)
        add_input_and_output(command)
