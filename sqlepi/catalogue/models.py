"""The models, what can be asked of their fits, and excess deaths."""

from typing import Any

from sqlepi.catalogue import choices, references
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice, group
from sqlepi.catalogue.measures import Measure
from sqlepi.catalogue.shared import BY, FETCH_RECORDS, LEVEL, NEEDS_PYTHON, first_table

SHOWN = "the table to show (one of these)"
_TABLE = first_table("t", "The rows to fit.")
_FORMULA = Argument("formula", "text", "The model, written as in R.", REQUIRED)
# In Python, the level and the method belong to the fit's tables.
_OF_THE_TERMS = (
    BY.but(help="Fit each group of these columns apart.", in_python="The result then holds a fit for each group."),
    LEVEL.but(doors="sql command"),
)
_TERM_METHOD = choice("method", choices.TermMethod, "Wald's limits, or those of the profile likelihood.", "wald")
_SANDWICH = (
    Argument("robust", "switch", "Use sandwich standard errors, taking each row as independent.", False),
    Argument("cluster", "value", "Use sandwich standard errors, taking each of these clusters as independent."),
)
_ORIGIN = Argument("origin", "value", "What time is counted from. The times may then be dates, and give years.")
_TRANSFORM = choice("transform", choices.Transform, "The scale of time in the test of proportional hazards.", "km")
_TEST = choice("test", choices.NestedTest, "Likelihood ratio or F, the default where the dispersion is estimated.")
_NEW_ROWS = Argument("new_rows", "table", "Rows with the model's covariates.", REQUIRED)
_TERMS = "term estimate conf_low conf_high coef std_error statistic df p_value level method status"
_MACRO_COLUMNS = f"{_TERMS} n n_dropped deviance df_residual"
_GLANCE = "n deviance df_residual null_deviance pearson dispersion log_likelihood aic iterations converged"
_BOOTSTRAP = (
    Argument("draws", "whole", "The number of the bootstrap's draws.", 10_000),
    Argument("seed", "whole", "The bootstrap's seed.", 0),
    choice(
        "method",
        choices.ExcessMethod,
        "Allow for the count's own noise too, or for the baseline's alone.",
        "prediction",
    ),
    LEVEL,
)
_EXCESS = ["observed", "expected", "excess", "conf_low", "conf_high", "percent", "percent_low", "percent_high"]
_EXCESS_COLUMNS = " ".join([*_EXCESS, *(f"cumulative_{name}" for name in _EXCESS), "level", "method"])


def _shown(own_tables: str, predicted: str = "") -> tuple[Argument, ...]:
    predict = Argument("predict", "table", f"Give {predicted} for the rows of this file.")
    return group(
        SHOWN,
        Argument(
            "show", "text", "One of the fit's tables.", choices=("tidy", "glance", "wald-test", *own_tables.split())
        ),
        *[predict] * bool(predicted),
        Argument("contrast", "repeated", 'A combination of terms, such as "male + 5 * male:mid".', metavar="TERMS"),
        Argument(
            "wald_test",
            "repeated",
            "A term or combination to test. Give it again to test several jointly.",
            metavar="TERM",
        ),
        doors="command",
    )


def of_a_fit(name: str, summary: str, columns: str, *arguments: Argument, **others: Any) -> Operation:
    return Operation(name, summary, arguments, columns, doors="python", **others)


OPERATIONS = [
    Operation(
        "glm",
        "Fit a Poisson, binomial or Gaussian regression.",
        (
            _TABLE,
            _FORMULA,
            choice("family", choices.FamilyName, "The distribution of the response.", "poisson"),
            choice("link", choices.Link, "The default is log for rates, logit for risks, and otherwise identity."),
            Argument("person_time", "value", "What a row's rate is multiplied by to give its count."),
            Argument("weights", "value", "Prior weights: person-time for a rate as response, trials for a proportion."),
            *_SANDWICH,
            Argument(
                "absorb",
                "names",
                "In a Poisson model, each combination of these columns has its own intercept, which is not reported.",
            ),
            Argument("background", "value", "Expected events, added to the fitted ones: the excess-hazard model."),
            Argument("max_iterations", "whole", "Give up after this many iterations.", 200),
            choice(
                "strategy",
                choices.Strategy,
                "Pool the rows in their engine, read them at each iteration, or read them once. The results are the "
                "same. The last two imply `fetch_records`.",
                "auto",
                doors="python",
            ),
            FETCH_RECORDS,
            *_OF_THE_TERMS,
            _TERM_METHOD.but(doors="sql command"),
            *_shown("drop1 goodness-of-fit augment smooths", "the fitted means"),
            Argument(
                "marginal",
                "text",
                "Give standardised predictions for each value of a column, or for some, as in dose:0,10.",
                doors="command",
                heading=SHOWN,
                metavar="COLUMN",
            ),
        ),
        _MACRO_COLUMNS,
        NEEDS_PYTHON,
        plots="forest curve residuals",
        references=(references.MCCULLAGH_NELDER_1989, references.DICKMAN_2004, references.WOOD_2011),
        returns="GlmFit",
        run="models:fit",
    ),
    Operation(
        "poisson",
        "Fit a Poisson model of rates or SIRs in plain SQL, with no Python.",
        (
            _TABLE,
            Argument("events", "count", "The count of events.", REQUIRED),
            Argument("person_time", "count", "The person-time, or for SIRs the expected events.", REQUIRED),
            Argument("factors", "names", "Columns whose levels are each compared with the lowest."),
            Argument("covariates", "names", "Columns of numbers, each with one slope."),
            BY.but(help="Fit each group of these columns apart."),
            LEVEL,
        ),
        _MACRO_COLUMNS,
        "It takes up to 200 terms. For an interaction, make a column of it first.",
        references=(references.MCCULLAGH_NELDER_1989,),
        doors="sql",
    ),
    Operation(
        "cox",
        "Fit Cox's proportional hazards model.",
        (
            _TABLE,
            _FORMULA.but(help="The model, as in Surv(entry, exit, died) ~ x + strata(sex)."),
            choice("ties", choices.CoxTies, "The approximation for tied event times.", "efron"),
            Argument("weights", "value", "Positive case weights. For sampling weights, ask for `robust` as well."),
            *_SANDWICH,
            _ORIGIN,
            FETCH_RECORDS,
            *_OF_THE_TERMS,
            _TRANSFORM.but(default=None, doors="command", help=f"{_TRANSFORM.help} The default is km."),
            *_shown("drop1 tests baseline-hazard schoenfeld proportional-hazards", "survival curves"),
        ),
        _MACRO_COLUMNS,
        NEEDS_PYTHON,
        plots="forest curve residuals survival",
        references=(references.COX_1972, references.EFRON_1977),
        returns="CoxFit",
        run="models:fit",
    ),
    Operation(
        "clogit",
        "Fit a conditional logistic model to matched sets of any shape.",
        (
            _TABLE,
            _FORMULA.but(help="The model, as in case ~ x + strata(set)."),
            FETCH_RECORDS,
            *_OF_THE_TERMS,
            *_shown("drop1 tests"),
        ),
        _MACRO_COLUMNS,
        f"The likelihood is the exact conditional one. {NEEDS_PYTHON}",
        plots="forest curve",
        references=(references.BRESLOW_DAY_1980,),
        returns="ClogitFit",
        run="models:fit",
    ),
    Operation(
        "fine_gray",
        "Fit Fine and Gray's model of the cumulative incidence of one cause, under competing risks.",
        (
            _TABLE,
            _FORMULA.but(help="The model, as in Surv(exit, event) ~ x, where the event is of any cause."),
            Argument("cause", "value", "Which kind of event it was.", REQUIRED),
            Argument("of", "text", "The `cause` to model.", REQUIRED, metavar="CAUSE"),
            _SANDWICH[1],
            _ORIGIN,
            FETCH_RECORDS,
            *_OF_THE_TERMS,
            *_shown("tests", "incidence curves"),
        ),
        _MACRO_COLUMNS,
        f"The errors are sandwich errors, and allow for the estimated censoring. {NEEDS_PYTHON}",
        plots="forest curve survival",
        references=(references.FINE_GRAY_1999,),
        returns="FineGrayFit",
        run="models:fit",
    ),
    Operation(
        "case_series",
        "Compare each case's rate in windows after an exposure with their own rate at other times.",
        (
            first_table("cohort", "A row for each event. Times are dates or whole days, and both ends count."),
            Argument("history", "table", "A row for each exposure.", REQUIRED),
            Argument("id", "value", "The person, in both tables.", REQUIRED),
            Argument("entry", "value", "The first day of observation.", REQUIRED),
            Argument("exit", "value", "The last day of observation.", REQUIRED),
            Argument("onset", "value", "The day of the event.", REQUIRED),
            Argument(
                "start", "value", "The day of the exposure. A missing one is no exposure.", REQUIRED, of="history"
            ),
            Argument(
                "windows",
                "breaks",
                "The days after it on which windows start, and then the day after the last.",
                REQUIRED,
            ),
            Argument("birth", "value", "The day of birth, unless the times are ages."),
            Argument("age_breaks", "breaks", "The ages, in days, at which new age bands start."),
            choice(
                "result", choices.SeriesResult, "The fit, or each person's days and events by window and age.", "fit"
            ),
            LEVEL.but(doors="sql command"),
            FETCH_RECORDS,
        ),
        _MACRO_COLUMNS,
        "In SQL the fit needs sqlepi in Python too.",
        measure=Measure("Rate ratio", 1),
        plots="forest",
        references=(references.FARRINGTON_1995,),
        returns="A lazy table of the cells, or a GlmFit",
        run="models:in_sql",
    ),
    Operation(
        "excess_deaths",
        "Estimate the excess deaths in each period after an event.",
        (
            first_table("t", "A count of deaths for each date and stratum."),
            Argument(
                "date", "value", "A date in the day, ISO week, month or year, or a label such as 2020-W05.", REQUIRED
            ),
            Argument("week", "value", "The number of the week, if `date` is its year."),
            Argument("month", "value", "The number of the month, if `date` is its year."),
            Argument("deaths", "value", "The count.", REQUIRED),
            Argument("population", "value", "The number of people."),
            Argument("strata", "names", "Each group of these columns gets its own level and trend."),
            BY.but(help="The strata to report apart."),
            Argument("event", "text", "The baseline ends before the period of this date.", REQUIRED, metavar="DATE"),
            Argument("since", "text", "The start of the baseline, if not that of the data.", metavar="DATE"),
            Argument("until", "text", "The end of the report, if not that of the data.", metavar="DATE"),
            Argument("exclude", "text", "Pairs of dates to leave out of the baseline.", (), metavar="FROM:TO,..."),
            choice("every", choices.Every, "Report in these periods, which may be longer than the data's."),
            choice("trend", choices.Trend, "The baseline's trend.", "linear"),
            Argument("harmonics", "whole", "The number of waves in the season.", 2),
            choice("errors", choices.Errors, "Allow for shocks that last and strike all strata, or not.", "correlated"),
            *_BOOTSTRAP,
        ),
        f"period {_EXCESS_COLUMNS}",
        "The baseline is a quasi-Poisson model: a level and a trend for each stratum, a shared season, and for daily "
        "data the day of the week.",
        plots="excess",
        references=(references.ACOSTA_IRIZARRY_2022,),
        doors="python command",
        run="models:excess_deaths",
    ),
    Operation(
        "excess",
        "Give observed, expected and excess events in new rows, under a fitted baseline.",
        (
            Argument("fit", "text", "A Poisson or quasi-Poisson fit from glm.", REQUIRED),
            _NEW_ROWS,
            BY.but(help=f"{BY.help} The cumulative columns run along the last, within the others."),
            *_BOOTSTRAP,
        ),
        _EXCESS_COLUMNS,
        "Rows are taken as independent. For a series in time, excess_deaths allows for shocks that last.",
        doors="python",
    ),
    of_a_fit(
        "anova",
        "Test each of several nested fits against the one before, from the smallest to the largest.",
        "formula df_residual deviance deviance_change statistic df p_value method",
        Argument("fits", "repeated", "Two or more fits. A test uses the dispersion of its larger one.", REQUIRED),
        _TEST,
    ),
    of_a_fit("Fit.tidy", "Give a row for each term, with Wald intervals.", _TERMS, LEVEL),
    of_a_fit(
        "Fit.contrast",
        "Give a row like those of tidy for each combination of terms.",
        _TERMS,
        Argument("combinations", "repeated", 'Texts such as "male + 5 * male:mid".', REQUIRED),
        LEVEL,
    ),
    of_a_fit(
        "Fit.wald_test",
        "Test that several terms are all 0, by Wald's test. With none, test each term of the formula in turn.",
        "term statistic df p_value method",
        Argument("terms", "repeated", 'Terms of the formula, coefficients, or combinations such as "a - b".', REQUIRED),
    ),
    of_a_fit("Fit.covariance", "Give the covariance of the coefficients, on the link scale.", ""),
    of_a_fit(
        "Fit.drop1",
        "Test the dropping of each term that is not part of a higher one.",
        "term deviance aic deviance_change statistic df p_value method",
        _TEST,
    ),
    of_a_fit("GlmFit.tidy", "Give a row for each term.", _TERMS, LEVEL, _TERM_METHOD),
    of_a_fit(
        "GlmFit.glance",
        "Sum the fit up in one row. Every figure is that of the rows as given, pooled or not.",
        f"{_GLANCE} boundary separated n_missing n_empty family link strategy",
    ),
    of_a_fit(
        "GlmFit.goodness_of_fit",
        "Give the deviance and Pearson tests, which need rows with several expected events each.",
        "method statistic df p_value",
    ),
    of_a_fit(
        "GlmFit.predict",
        "Add the fitted mean and its limits to some rows.",
        "estimate conf_low conf_high",
        _NEW_ROWS.but(default=None, help="Rows with the model's covariates, if not those that were fitted."),
        choice(
            "scale", choices.Scale, "A count, risk or value; its link; or a rate, without Poisson offsets.", "response"
        ),
        Argument("per", "number", "Multiply by this.", 1),
        LEVEL,
    ),
    of_a_fit(
        "GlmFit.marginal",
        "Give the mean prediction if every row had each value of an exposure, and compare each with the first.",
        "measure exposure reference estimate std_error conf_low conf_high level method p_value",
        Argument("exposure", "text", "A column of the model.", REQUIRED),
        Argument("values", "repeated", "The values to give it, if not all those that it has."),
        _NEW_ROWS.but(default=None, help="The rows to average over, if not those that were fitted."),
        Argument("per", "number", "Multiply the means and differences by this.", 1),
        LEVEL,
    ),
    of_a_fit("GlmFit.smooths", "Give the effective degrees of freedom of each penalised spline.", "term df max_df"),
    of_a_fit("FineGrayFit.tests", "Give Wald's test that all coefficients are 0.", "method statistic df p_value"),
    of_a_fit(
        "FineGrayFit.predict_incidence",
        "Give each row, numbered from 0, its cumulative incidence at each time of an event.",
        "row time estimate",
        _NEW_ROWS,
    ),
    of_a_fit(
        "GlmFit.augment",
        "Add fitted values and residuals to the table. They are NaN in rows that were left out.",
        "fitted deviance_residual pearson_residual",
    ),
    of_a_fit(
        "ConditionalFit.glance",
        "Sum a Cox or matched fit up in one row. The deviance is -2 times the log-likelihood.",
        f"{_GLANCE} separated n_missing events",
        details="A Cox fit adds ties and cells, and a matched one sets and uninformative_sets.",
    ),
    of_a_fit(
        "ConditionalFit.tests",
        "Give the likelihood-ratio, Wald and score tests that all coefficients are 0.",
        "method statistic df p_value",
        details="With sandwich errors, Wald's test uses them, and a robust score test is added.",
    ),
    of_a_fit(
        "CoxFit.baseline_hazard",
        "Give the cumulative hazard at each event time, by stratum, with all covariates and offsets at 0.",
        "time events estimate",
    ),
    of_a_fit(
        "CoxFit.predict_survival",
        "Give each row, numbered from 0, its survival at the event times of its stratum.",
        "row time estimate conf_low conf_high level method",
        _NEW_ROWS,
        LEVEL,
    ),
    of_a_fit("CoxFit.schoenfeld", "Give each event's covariates less their mean in its risk set.", "time"),
    of_a_fit(
        "CoxFit.proportional_hazards",
        "Test each term, and all together, for an effect that changes with time.",
        "term statistic df p_value",
        _TRANSFORM,
        references=(references.GRAMBSCH_THERNEAU_1994,),
    ),
]
