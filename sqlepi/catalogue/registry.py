"""What a cancer registry reports: net survival, life tables, prevalence and trends."""

from sqlepi.catalogue import choices, references
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice, group
from sqlepi.catalogue.follow_up import BIRTH, EXIT, ID, INVALID, RATES_END, WINDOW
from sqlepi.catalogue.measures import Measure
from sqlepi.catalogue.models import SHOWN, of_a_fit
from sqlepi.catalogue.shared import (
    AGE_BANDS,
    AGE_GROUPS,
    BY,
    COUNTS_TABLE,
    EVENTS,
    LEVEL,
    LIMITS,
    MAX_AGE,
    NEEDS_PYTHON,
    PER,
    PERSON_TIME,
    RATES,
    SUPPRESS,
    first_table,
)

_PATIENTS = (
    first_table("cohort", "A row for each diagnosis."),
    *group(
        "records",
        Argument("origin", "value", "The date or decimal year of diagnosis.", REQUIRED),
        EXIT.but(help="The date or decimal year of death, or of last being known alive."),
        Argument("event", "value", "Whether `exit` is a death, from any cause: 0/1, or a condition.", REQUIRED),
        INVALID,
    ),
    BY,
    LEVEL,
)
_NET = (
    *_PATIENTS,
    BIRTH.required.but(help="The date or decimal year of birth."),
    Argument("entry", "value", "When follow-up starts to count, if later than `origin`.", heading="records"),
    Argument("times", "breaks", "The years since diagnosis to report. The default is the end of every interval."),
    Argument("step", "number", "The width of the intervals, in years: by default a month.", 1 / 12, metavar="YEARS"),
    Argument(
        "standard",
        "text",
        "Standardise by age at diagnosis: icss1, icss2, icss3, or first ages with weights, such as 0=20,55=50,75=30.",
        in_python="A dict will do.",
    ),
    *WINDOW,
    *RATES,
    RATES_END,
)
_CURVE = "time at_risk events expected estimate std_error conf_low conf_high level method"
_WITH_ERROR = "estimate std_error conf_low conf_high level method"
_SERIES = (
    first_table("t", "A row for each year of each series."),
    Argument("rate", "value", "The rate.", REQUIRED),
    Argument("year", "value", "The year: a number, or a date in it.", REQUIRED),
    Argument("std_error", "value", "The rate's standard error. Without it, all years have the same weight."),
    BY.but(help="The columns that tell the series apart."),
)
_FIRST_YEAR = Argument("first_year", "number", "Average from this year on, and not from the start.", metavar="YEAR")
_CHANGE = Measure("Annual per cent change", 0)
_TESTED = f"{LIMITS} statistic df p_value"


def _show(*tables: str) -> Argument:
    return Argument("show", "text", "One of the fit's tables.", choices=tables, doors="command", heading=SHOWN)


OPERATIONS = [
    Operation(
        "net_survival",
        "Estimate the survival that patients would have if they could die of their disease alone.",
        (*_NET, choice("method", choices.NetMethod, "Pohar Perme's estimator, or Ederer II.", "pohar_perme")),
        f"{_CURVE} observed_survival",
        "`first_date` and `last_date` give a period analysis, and `entry` a hybrid one. Limits are on the log scale.",
        measure=Measure("Net survival"),
        plots="survival forest",
        references=(references.POHAR_PERME_2012, references.CORAZZIARI_2004),
        run="registry:net_survival",
    ),
    Operation(
        "crude_probability",
        "Estimate patients' chances of dying of their disease, and of other causes, with no causes of death.",
        _NET,
        f"cause {_CURVE}",
        measure=Measure("Crude probability of death"),
        plots="survival forest",
        references=(references.CRONIN_FEUER_2000,),
        run="registry:net_survival",
    ),
    Operation(
        "prevalence",
        "Count the people who are alive with a diagnosis, on a date or at some time in a period.",
        (
            *_PATIENTS,
            ID.required,
            BIRTH,
            Argument(
                "date", "text", "The ISO date or decimal year, or the end of the period.", REQUIRED, metavar="DATE"
            ),
            Argument("first_date", "text", "The start of the period, if there is one.", metavar="DATE"),
            Argument("durations", "breaks", "Also count those who had a diagnosis within each of these years."),
            Argument("age_breaks", "breaks", "The lower bounds of bands of age on `date`."),
            SUPPRESS,
            *group(
                "population",
                Argument("counts", "table", "The population, for proportions."),
                Argument("population", "value", "The number of people."),
                Argument("year", "value", "The year of the count, if it is not that of `date` itself."),
                choice("counted", choices.Counted, "When in the year."),
                Argument("age", "value", "The age band's lower bound."),
                AGE_GROUPS,
                Argument("match", "names", "The other columns that tell its rows apart. Those not in `by` are summed."),
                Argument("per", "number", "The number of people that proportions are per.", 1, metavar="PEOPLE"),
                of="counts",
            ),
        ),
        "duration cases lost",
        f"`age_breaks` adds age. `counts` adds population, {', '.join(LIMITS.split())}.",
        measure=Measure("Prevalence", per=1, unit="person"),
        plots="forest",
        references=(references.WILSON_1927,),
        run="registry:prevalence",
    ),
    Operation(
        "life_table",
        "Draw up a life table, complete or abridged, with the life expectancy at each age.",
        (COUNTS_TABLE, EVENTS.but(help="The count of deaths."), PERSON_TIME, *AGE_BANDS, MAX_AGE, BY, LEVEL),
        f"age width events person_time death_rate risk survivors years_lived {_WITH_ERROR}",
        "The last band is open, unless `max_age` ends the table.",
        measure=Measure("Life expectancy (years)"),
        plots="line",
        references=(references.CHIANG_1984,),
    ),
    Operation(
        "years_lost",
        "Estimate the years of life that a cohort loses against a reference, from each age.",
        (
            COUNTS_TABLE,
            EVENTS.but(help="The cohort's deaths."),
            Argument("expected", "count", "The deaths expected in its person-time at the reference rates.", REQUIRED),
            PERSON_TIME,
            *AGE_BANDS,
            MAX_AGE.required,
            Argument("incidence", "value", "The rate per person-year at which the reference falls ill, if it can."),
            BY,
            LEVEL,
            choice("method", choices.AreaMethod, "For the areas under the curves. R's Epi uses trapezoids.", "exact"),
        ),
        f"age max_age events expected life_expectancy reference_life_expectancy {_WITH_ERROR}",
        measure=Measure("Years of life lost", 0),
        plots="line",
        references=(references.ANDERSEN_2017,),
    ),
    Operation(
        "lifetime_risk",
        "Estimate the risk of falling ill in a lifetime, or between two ages, allowing for death from other causes.",
        (
            COUNTS_TABLE,
            EVENTS.but(help="The count of first diagnoses."),
            Argument("deaths", "count", "The count of deaths from other causes.", REQUIRED),
            PERSON_TIME,
            *AGE_BANDS,
            MAX_AGE,
            BY,
            LEVEL,
            SUPPRESS,
        ),
        f"min_age max_age events deaths person_time {_WITH_ERROR}",
        measure=Measure("Lifetime risk"),
        plots="forest",
        references=(references.SASIENI_2011,),
    ),
    Operation(
        "annual_change",
        "Estimate the annual per cent change in a series of rates.",
        (*_SERIES, LEVEL),
        f"first_year last_year years {_TESTED}",
        measure=_CHANGE,
        plots="forest",
        references=(references.KIM_2000,),
    ),
    Operation(
        "joinpoint",
        "Find the years in which a trend changes, and the annual per cent change between them.",
        (
            *_SERIES,
            Argument("max_joins", "whole", "The most joins. The default is 1 from 7 years, 2 from 12, and so on to 5."),
            Argument("joins", "whole", "The number of joins, if the weighted BIC is not to choose it."),
            LEVEL.but(doors="sql command"),
            _FIRST_YEAR.but(doors="command", help=f"With `show` glance: {_FIRST_YEAR.help.lower()}"),
            _show("tidy", "glance", "candidates", "augment"),
        ),
        f"first_year last_year {_TESTED} joins average_estimate average_conf_low average_conf_high",
        NEEDS_PYTHON,
        measure=_CHANGE,
        plots="trend forest",
        references=(references.KIM_2000, references.CLEGG_2009),
        returns="JoinpointFit",
        run="models:fit",
    ),
    of_a_fit("JoinpointFit.tidy", "Give each segment's annual change.", f"first_year last_year {_TESTED}", LEVEL),
    of_a_fit(
        "JoinpointFit.glance",
        "Give the number of joins, and the average annual per cent change.",
        f"first_year last_year joins {_TESTED}",
        _FIRST_YEAR,
        LEVEL,
    ),
    of_a_fit("JoinpointFit.candidates", "Give the best fit for each number of joins.", "joins years sse weighted_bic"),
    of_a_fit("JoinpointFit.augment", "Give each year's rate and fitted rate.", "year rate fitted"),
    Operation(
        "age_period_cohort",
        "Fit a Poisson model with smooth effects of age, period and birth cohort, and their drift.",
        (
            COUNTS_TABLE,
            EVENTS,
            PERSON_TIME,
            Argument("age", "value", "The mean age in the cell, such as the middle of its band.", REQUIRED),
            Argument("period", "value", "The mean calendar time in the cell, in years.", REQUIRED),
            *(
                Argument(f"{scale}_knots", "breaks", f"The knots of {scale}, if not five at quantiles of the events.")
                for scale in ("age", "period", "cohort")
            ),
            choice("drift_in", choices.DriftIn, "The effect that gets the linear trend.", "cohort"),
            choice("drift_weights", choices.DriftWeights, "The cells' weights in finding that trend.", "person_time"),
            Argument("reference", "number", "Where that effect is 1, if not at the events' median.", metavar="YEAR"),
            PER,
            BY,
            LEVEL.but(doors="sql command"),
            _show("tidy", "glance", "tests"),
        ),
        f"term years {LIMITS} deviance df_residual",
        NEEDS_PYTHON,
        plots="age-period-cohort",
        references=(references.CARSTENSEN_2007,),
        returns="AgePeriodCohortFit",
        run="models:fit",
    ),
    of_a_fit(
        "AgePeriodCohortFit.tidy",
        "Give the drift, the rates by age, and the rate ratios by period and by cohort.",
        f"term years {LIMITS}",
        LEVEL,
    ),
    of_a_fit(
        "AgePeriodCohortFit.glance",
        "Sum the fit up in one row. The estimate is the drift, as a rate ratio for each year.",
        f"n deviance df_residual aic reference {LIMITS}",
        LEVEL,
    ),
    of_a_fit(
        "AgePeriodCohortFit.tests",
        "Test each effect given others, by the likelihood ratio. The deviance is that of the model with both.",
        "term given deviance df_residual statistic df p_value method",
    ),
]
