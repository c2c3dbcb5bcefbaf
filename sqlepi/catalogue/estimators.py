"""The operations that estimate from sums."""

from typing import Any

from sqlepi.catalogue import choices, references
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice
from sqlepi.catalogue.measures import SIR, Measure
from sqlepi.catalogue.shared import (
    AGE,
    AGE_BANDS,
    BY,
    COUNTS_TABLE,
    EVENTS,
    EXPOSURE,
    LEVEL,
    LIMITS,
    MAX_AGE,
    PER,
    PERSON_TIME,
    RATES,
    REFERENCE,
    SIR_METHOD,
    SUPPRESS,
)

_RATES = (COUNTS_TABLE, EVENTS, PERSON_TIME)
_RISKS = (
    COUNTS_TABLE,
    Argument("cases", "count", "The count of cases, 0/1, or a condition.", REQUIRED),
    Argument("noncases", "count", "The count of the others (not the total), 0/1, or a condition.", REQUIRED),
)
_SIRS = (
    COUNTS_TABLE,
    Argument("observed", "count", "The observed count.", REQUIRED),
    Argument("expected", "count", "The expected count.", REQUIRED),
)
_ADJUST = Argument("adjust", "names", "Pool over the strata of these columns.")
_REPORTING = (BY, LEVEL, SUPPRESS)
_AGE_BANDS = (
    *AGE_BANDS,
    choice("empty", choices.Empty, "A band with no person-time leaves no estimate, or has a rate of 0.", "null"),
)
_STANDARD = (
    *_AGE_BANDS,
    MAX_AGE,
    choice("standard", choices.Standard, "The standard population."),
    Argument("weight", "value", "The standard population of the row's age band, in place of `standard`."),
    Argument("adjust", "names", "Standardise by these columns too, such as sex. `standard` gives them equal shares."),
    PER,
)
_DIRECT_SOURCES = (references.FAY_FEUER_1997, references.TIWARI_2006, references.DOBSON_1991)
_SIR_SOURCES = (references.BRESLOW_DAY_1987, references.GARWOOD_1936)
_SIR_COLUMNS = f"observed expected {LIMITS} p_value"
_TEST = "statistic df p_value"
_EMPTY = "bands empty_bands empty_weight"


def _method(literal: Any, default: str) -> Argument:
    return choice("method", literal, "For the confidence limits.", default)


def _comparison(name: str, measure: Measure, counts: tuple[Argument, ...], methods: Any, *sources: str) -> Operation:
    totals = [each.name for each in counts[1:]]
    method = choice("method", methods, "For the limits. The default is wald, or mh (Mantel-Haenszel) with `adjust`.")
    correction = Argument("correction", "number", "Add this to the counts of any table that has a zero.", 0)
    return Operation(
        name,
        f"Estimate the {measure.name[0].lower()}{measure.name[1:]} of each level of exposure, crude or adjusted.",
        (*counts, EXPOSURE, REFERENCE, _ADJUST, *[PER] * bool(measure.per), *_REPORTING, method, correction),
        f"exposure reference {' '.join(totals)} {' '.join(f'reference_{total}' for total in totals)} {LIMITS} {_TEST} "
        "crude_estimate strata homogeneity_statistic homogeneity_df homogeneity_p_value",
        measure=measure,
        plots="forest",
        references=(references.ROTHMAN_2002, references.MANTEL_HAENSZEL_1959, *sources),
    )


def _trend(name: str, subject: str, counts: tuple[Argument, ...], source: str) -> Operation:
    return Operation(
        name,
        f"Test for a trend in {subject} over a numeric exposure.",
        (*counts, EXPOSURE.but(help="The numeric score of each level of exposure."), _ADJUST, BY),
        f"levels z {_TEST} method",
        references=(source,),
    )


def _interval(name: str, subject: str, totals: str, *settings: Argument) -> Operation:
    """A scalar macro, for a query with its own GROUP BY."""
    numbers = [
        Argument(total, "number", f"The total of {total.replace('_', ' ')}.", REQUIRED) for total in totals.split()
    ]
    summary = f"Estimate {subject} from totals, as a struct."
    return Operation(f"{name}_ci", summary, (*numbers, LEVEL, *settings), "estimate conf_low conf_high", doors="sql")


_TWO_RATES = "events person_time reference_events reference_person_time"
_TWO_RISKS = "cases noncases reference_cases reference_noncases"
_GREENLAND = references.GREENLAND_ROBINS_1985

OPERATIONS = [
    Operation(
        "rate",
        "Estimate a rate, with Poisson limits.",
        (*_RATES, PER, *_REPORTING, _method(choices.RateMethod, "exact")),
        f"events person_time {LIMITS}",
        measure=Measure("Rate", per=1),
        plots="forest rates heat-map",
        references=(references.GARWOOD_1936,),
    ),
    Operation(
        "proportion",
        "Estimate a proportion, with binomial limits.",
        (*_RISKS, *_REPORTING, _method(choices.ProportionMethod, "wilson")),
        f"cases noncases {LIMITS}",
        measure=Measure("Proportion"),
        plots="forest",
        references=(references.WILSON_1927, references.CLOPPER_PEARSON_1934),
    ),
    _comparison("rate_ratio", Measure("Rate ratio", 1), _RATES, choices.RatioMethod, _GREENLAND),
    _comparison("rate_difference", Measure("Rate difference", 0, per=1), _RATES, choices.PooledMethod, _GREENLAND),
    _comparison("risk_ratio", Measure("Risk ratio", 1), _RISKS, choices.PooledMethod, _GREENLAND),
    _comparison(
        "risk_difference",
        Measure("Risk difference", 0),
        _RISKS,
        choices.RiskDifferenceMethod,
        references.SATO_1989,
        _GREENLAND,
    ),
    _comparison(
        "odds_ratio",
        Measure("Odds ratio", 1),
        _RISKS,
        choices.RatioMethod,
        references.ROBINS_1986,
        references.TARONE_1985,
    ),
    _comparison("sir_ratio", Measure("Ratio of SIRs", 1), _SIRS, choices.RatioMethod, references.BRESLOW_DAY_1987),
    Operation(
        "mcnemar",
        "Estimate the odds ratio from matched pairs, with McNemar's test.",
        (
            COUNTS_TABLE,
            Argument("case_exposed", "value", "Whether the pair's case was exposed.", REQUIRED),
            Argument("control_exposed", "value", "Whether the pair's control was exposed.", REQUIRED),
            Argument("pairs", "count", "How many pairs the row stands for.", 1),
            *_REPORTING,
            _method(choices.PairsMethod, "exact"),
        ),
        f"case_only control_only {LIMITS} {_TEST}",
        measure=Measure("Odds ratio", 1),
        plots="forest",
        references=(references.MCNEMAR_1947,),
    ),
    _trend("rate_trend", "rates", _RATES, references.ARMITAGE_1955),
    _trend("odds_trend", "odds", _RISKS, references.MANTEL_1963),
    _trend("sir_trend", "SIRs", _SIRS, references.BRESLOW_DAY_1987),
    Operation(
        "sir",
        "Estimate an SIR or SMR from observed and expected counts.",
        (*_SIRS, *_REPORTING, SIR_METHOD),
        _SIR_COLUMNS,
        measure=SIR,
        plots="forest funnel heat-map",
        references=_SIR_SOURCES,
        command_name="sir-counts",
    ),
    Operation(
        "sir_excess",
        "Estimate an SIR and the excess absolute risk, (observed - expected) / person_time.",
        (*_SIRS, PERSON_TIME, PER, *_REPORTING, SIR_METHOD),
        f"{_SIR_COLUMNS} person_time excess excess_conf_low excess_conf_high",
        measure=SIR._replace(per=1, per_column="excess"),
        plots="forest funnel heat-map",
        references=_SIR_SOURCES,
    ),
    Operation(
        "sir_homogeneity",
        "Test whether the levels of an exposure share one SIR.",
        (*_SIRS, EXPOSURE, BY),
        f"levels {_TEST} method",
        references=(references.BRESLOW_DAY_1987,),
    ),
    Operation(
        "direct_rate",
        "Standardise a rate directly, to a built-in standard or a column of weights.",
        (
            *_RATES,
            *_STANDARD,
            *_REPORTING,
            _method(choices.DirectMethod, "gamma"),
            Argument("with_std_error", "switch", "Add the column std_error, as the weights of a trend need.", False),
        ),
        f"events person_time {LIMITS} crude_estimate {_EMPTY}",
        measure=Measure("Age-standardised rate", per=1),
        plots="forest rates line",
        references=_DIRECT_SOURCES,
    ),
    Operation(
        "direct_rate_ratio",
        "Compare directly standardised rates by their ratio, the comparative mortality figure (CMF).",
        (*_RATES, EXPOSURE, REFERENCE, *_STANDARD, *_REPORTING),
        f"exposure reference events reference_events rate reference_rate {LIMITS} {_TEST} crude_estimate empty_bands",
        measure=Measure("Ratio of standardised rates", 1, per=1, per_column="rate"),
        plots="forest",
        references=(references.BRESLOW_DAY_1987,),
    ),
    Operation(
        "cumulative_rate",
        "Sum the age-specific rates times their bands' widths, and give the cumulative risk.",
        (*_RATES, *_AGE_BANDS, MAX_AGE.required, *_REPORTING, _method(choices.DirectMethod, "gamma")),
        f"min_age max_age events person_time {LIMITS} risk risk_conf_low risk_conf_high {_EMPTY}",
        measure=Measure("Cumulative rate"),
        plots="forest",
        references=_DIRECT_SOURCES,
    ),
    Operation(
        "indirect_rate",
        "Standardise grouped data indirectly, for an SIR and a rate.",
        (
            *_RATES,
            AGE.but(default=None),
            Argument("period", "value", "The start of the period."),
            *RATES,
            Argument("rate_events", "value", "The reference's count of events, in place of `rate`.", of="rates"),
            Argument("rate_person_time", "value", "The reference's person-time.", of="rates"),
            *_REPORTING,
            SIR_METHOD,
        ),
        f"{_SIR_COLUMNS} person_time rate rate_conf_low rate_conf_high reference_rate uncovered_time uncovered_events",
        "The rates must have the table's bands. The standardised rate needs `rate_person_time`, and is per `per`.",
        measure=SIR._replace(per=1, per_column="rate"),
        plots="forest funnel heat-map",
        references=_SIR_SOURCES,
    ),
    Operation(
        "standard_populations",
        "List the built-in standard populations, with the lower bound and published weight of each age band.",
        (),
        "standard age weight",
        doors="sql",
    ),
    _interval("sir", "an SIR", "observed expected", _method(choices.SirMethod, "exact")),
    _interval("rate", "a rate", "events person_time", PER, _method(choices.RateMethod, "exact")),
    _interval("proportion", "a proportion", "cases noncases", _method(choices.ProportionMethod, "wilson")),
    _interval("rate_ratio", "a crude rate ratio with Wald limits", _TWO_RATES),
    _interval("rate_difference", "a crude rate difference with Wald limits", _TWO_RATES, PER),
    _interval("risk_ratio", "a crude risk ratio with Wald limits", _TWO_RISKS),
    _interval("risk_difference", "a crude risk difference with Wald limits", _TWO_RISKS),
    _interval("odds_ratio", "a crude odds ratio with Wald limits", _TWO_RISKS),
]
