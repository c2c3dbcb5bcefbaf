"""The sentences of a report's methods paragraph."""

from sqlepi.catalogue import references

_EXPECTED = "Expected events were the person-years in each band of the reference rates, times its rate."
_SIR = "The standardised ratio is the observed events over the expected."
_POOLED = "The {} of each level of exposure was estimated against the reference level."
_TREND = "A linear trend in the {} over the exposure was tested by a score test."

# What each operation does. Reading a file, and a fit's plain tables, need no words.
DONE = {
    "cohort_sir": f"{_EXPECTED} {_SIR}",
    "person_time": "Person-years and events were tabulated.",
    "split": "Follow-up was split into bands of time.",
    "expected": _EXPECTED,
    "expected_by_cause": f"{_EXPECTED} Each cause had its own rates.",
    "expected_by_person": f"{_EXPECTED} They were summed for each person.",
    "episodes": "Follow-up was cut into episodes of constant exposure.",
    "outcomes": "Follow-up was cut at each dated outcome.",
    "risk_sets": "Controls were drawn from those at risk at each case's event.",
    "matched_cohort": "Each exposed person was matched with people not yet exposed.",
    "population_time": "Person-years were estimated from counts of the population.",
    "rate": "Rates are events over person-time.",
    "proportion": "Proportions are cases over cases and noncases together.",
    **{
        name: _POOLED.format(name.replace("_", " "))
        for name in ("rate_ratio", "rate_difference", "risk_ratio", "risk_difference", "odds_ratio")
    },
    "sir_ratio": _POOLED.format("ratio of standardised ratios"),
    "mcnemar": "The odds ratio is the ratio of the two kinds of discordant pair, and was tested by McNemar's test.",
    "rate_trend": _TREND.format("rates"),
    "odds_trend": _TREND.format("odds"),
    "sir_trend": _TREND.format("standardised ratios"),
    "sir": _SIR,
    "sir_excess": f"{_SIR} The excess is their difference, over the person-time.",
    "sir_homogeneity": "Whether the levels of exposure share one standardised ratio was tested by a chi-squared test.",
    "direct_rate": "Rates were standardised directly for age.",
    "direct_rate_ratio": "Rates were standardised directly for age, and compared by their ratio.",
    "cumulative_rate": "The cumulative rate is the sum of the age-specific rates, each times its band's width.",
    "indirect_rate": f"{_EXPECTED} {_SIR}",
    "kaplan_meier": "Survival was estimated by the Kaplan-Meier method, with Greenwood's variance.",
    "nelson_aalen": "The cumulative hazard was estimated by the Nelson-Aalen method.",
    "median_survival": "Median survival is the time at which the Kaplan-Meier curve falls to a half.",
    "cumulative_incidence": "The cumulative incidence of each cause was estimated by the Aalen-Johansen method.",
    "actuarial": "Survival was estimated by the actuarial method, in which those lost count as half at risk.",
    "restricted_mean": "Restricted mean survival is the area under the Kaplan-Meier curve.",
    "restricted_mean_difference": "Areas under the Kaplan-Meier curves were compared by their difference.",
    "transitions": "The rate of each transition is its count over the time spent in the state that it leaves.",
    "state_probabilities": "The probability of each state was estimated by the Aalen-Johansen method.",
    "log_rank": "Survival was compared by the log-rank test.",
    "glm": "A generalised linear model was fitted.",
    "cox": "Cox's proportional hazards model was fitted.",
    "clogit": "A conditional logistic model was fitted to the matched sets.",
    "fine_gray": "Fine and Gray's model of the subdistribution hazard was fitted.",
    "case_series": "In a self-controlled case series, each case's rate after exposure was compared with their own "
    "rate at other times.",
    "excess_deaths": "Expected deaths came from a regression on the time before the event. The excess is the observed "
    "deaths less those.",
    "excess": "The excess is the observed events less those that the model expects.",
    "net_survival": "Net survival was estimated against the population's death rates.",
    "crude_probability": "The crude probabilities of death from the disease and from other causes were estimated "
    "against the population's death rates.",
    "prevalence": "Prevalent cases are the people alive with a diagnosis.",
    "life_table": "Life expectancy came from a life table, with Chiang's variance.",
    "years_lost": "Years of life lost are the reference's life expectancy less the cohort's.",
    "lifetime_risk": "The lifetime risk allows for death from other causes.",
    "annual_change": "The annual per cent change came from a straight line through the logs of the rates.",
    "joinpoint": "Joinpoint regression fitted joined straight lines to the logs of the rates. Its confidence intervals "
    "do not allow for the choice of the joins.",
    "age_period_cohort": "A Poisson model was fitted, with natural splines of age, period and birth cohort.",
    "anova": "Each model was tested against the one nested in it.",
    "Fit.contrast": "The table holds combinations of its coefficients.",
    "Fit.wald_test": "Its terms were tested by Wald's test.",
    "Fit.drop1": "Each term was tested by leaving it out.",
    "GlmFit.marginal": "Its predictions were averaged, at each level of the exposure.",
    "JoinpointFit.glance": "The table holds the average annual per cent change over its years.",
    "CoxFit.proportional_hazards": "Proportional hazards were tested by a score test on the Schoenfeld residuals.",
}

# What an argument that was given adds. {} is its value.
GIVEN = {
    "formula": "The formula was {}.",
    "absorb": "Each combination of {} had an intercept of its own.",
    "background": "Expected events were added to the fitted ones, as in the excess-hazard model.",
    "weights": "The rows were weighted.",
    "match": "The reference was matched on {}.",
    "adjust": "The analysis was stratified by {}.",
    "standard": 'The standard was "{}".',
    "first_date": "Time before {} was left out.",
    "last_date": "Time after {} was left out.",
    "of": "The cause of interest was {}, and the others competed with it.",
    "youngest_age": "Time before the age of {} was left out.",
    "oldest_age": "Time after the age of {} was left out.",
}
_AGES = {"min_age": "Ages below {} were left out.", "max_age": "Ages from {} up were left out."}
_LATE_ENTRY = {"entry": "Each record was at risk only from its entry."}
_MEANS = _LATE_ENTRY | {"until": "The area ran up to time {}.", "since": "It began at time {}, for those alive then."}
# The arguments that mean something of their own to an operation.
GIVEN_TO = {
    **dict.fromkeys(("direct_rate", "direct_rate_ratio"), _AGES | {"adjust": "They were standardised for {} too."}),
    **dict.fromkeys(("cumulative_rate", "life_table", "years_lost", "lifetime_risk"), _AGES),
    **dict.fromkeys(
        ("kaplan_meier", "nelson_aalen", "median_survival", "cumulative_incidence", "log_rank"), _LATE_ENTRY
    ),
    **dict.fromkeys(("restricted_mean", "restricted_mean_difference"), _MEANS),
    **{name: {"match": "They were matched on {}."} for name in ("risk_sets", "matched_cohort")},
    "prevalence": {"match": "The population was matched on {}."},
    "GlmFit.marginal": {"new_rows": "The average was over rows that were given for it, and not over those fitted."},
}
CHOSEN = {
    ("dates", "calendar"): "Time was counted in whole days, by the calendar.",
    ("invalid", "drop"): "Records with missing or disordered times were left out.",
    ("uncovered", "drop"): "Follow-up with no reference rate was left out.",
    ("uncovered", "nearest"): "Follow-up with no reference rate was given the nearest one.",
    ("uncovered", "zero"): "Follow-up with no reference rate was given a rate of 0.",
    ("ties", "efron"): "Ties were handled by Efron's method.",
    ("ties", "breslow"): "Ties were handled by Breslow's method.",
}
# How the values in a result's column `method` end "The 95% confidence intervals ...".
INTERVALS = {
    "exact": "are exact",
    "midp": "are mid-p",
    "byar": "use Byar's approximation",
    "wilson": "are Wilson's",
    "wald": "use the normal approximation (Wald)",
    "log": "use the normal approximation on the log scale",
    "log-log": "use the normal approximation on the log-log scale",
    "logit": "use the normal approximation on the logit scale",
    "chiang": "use the normal approximation",
    "t": "use Student's t",
    "profile": "come from the profile likelihood",
    "robust": "use robust (sandwich) standard errors",
    "clustered": "use cluster-robust (sandwich) standard errors",
    "gamma": "use the gamma method",
    "tiwari": "use Tiwari's modified gamma method",
    "dobson": "use Dobson's method",
    "mh": "are those of the Mantel-Haenszel estimate",
    "mh_greenland_robins": "are those of the Mantel-Haenszel estimate, with Greenland and Robins's variance",
    "mh_rothman": "are those of the Mantel-Haenszel estimate, with the variance that Rothman gives",
    "inverse_variance": "are those of the strata's estimates, weighted by their inverse variances",
    "pohar_perme": "are those of Pohar Perme's estimator, on the log scale",
    "ederer2": "are those of the Ederer II estimator, on the log scale",
    "prediction": "come from a bootstrap",
    "baseline": "come from a bootstrap of the expected count alone",
}
# A source that is for one of an operation's methods, or one of its arguments, is cited only when that is used.
CITED_FOR = {
    references.GARWOOD_1936: "exact",
    references.CLOPPER_PEARSON_1934: "exact",
    references.WILSON_1927: "wilson",
    references.FAY_FEUER_1997: "gamma",
    references.TIWARI_2006: "tiwari",
    references.DOBSON_1991: "dobson",
    references.GREENLAND_ROBINS_1985: "mh mh_greenland_robins",
    references.ROBINS_1986: "mh",
    references.SATO_1989: "mh",
    references.TARONE_1985: "adjust",
    references.POHAR_PERME_2012: "pohar_perme",
    references.CORAZZIARI_2004: "standard",
    references.DICKMAN_2004: "background",
    references.EFRON_1977: "efron",
    references.WOOD_2011: "s",
}
