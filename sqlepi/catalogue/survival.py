"""The operations on survival times."""

from sqlepi.catalogue import choices, references
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice
from sqlepi.catalogue.measures import Measure
from sqlepi.catalogue.shared import BY, EXPOSURE, LEVEL, LIMITS, NEEDS_PYTHON, PER, REFERENCE, SUPPRESS, first_table

_ORIGIN = Argument(
    "origin", "value", "What time is counted from, such as the date of diagnosis. Dates then give years."
)
_LIVES = (
    first_table("t", "A row for each person, or for each `count` of people."),
    Argument("exit", "value", "The end of follow-up, which is (entry, exit], or the survival time.", REQUIRED),
    Argument("event", "value", "Whether follow-up ends in the event: 0/1, or a condition.", REQUIRED),
    Argument("entry", "value", "The start of follow-up, for late entry."),
    _ORIGIN,
    Argument("count", "count", "How many people the row stands for.", 1),
    BY,
)
_METHOD = choice("method", choices.CurveMethod, "The scale of the confidence limits.", "log")
_TIMES = Argument("times", "breaks", "Give a row at each of these times only. Past the last exit it is NULL.")
_CURVE = "time at_risk events censored estimate std_error conf_low conf_high level method"

_RESTRICTED = (
    *_LIVES,
    Argument("until", "number", "The end of the time that counts.", REQUIRED, metavar="TIME"),
    Argument("since", "number", "Its start, for those alive then, if not 0.", metavar="TIME"),
    LEVEL,
)
_STAYS = (
    first_table("t", "A row for each stay of a person in a state."),
    Argument("id", "value", "What tells people apart.", REQUIRED),
    Argument("entry", "value", "The start of the stay, which is (entry, exit].", REQUIRED),
    Argument("exit", "value", "The end of the stay.", REQUIRED),
    Argument("from_state", "value", "The state.", REQUIRED),
    Argument("to_state", "value", "The state that comes next. It is missing, or the same, for censoring.", REQUIRED),
    BY,
    LEVEL,
)

OPERATIONS = [
    Operation(
        "kaplan_meier",
        "Estimate the Kaplan-Meier survival curve, with Greenwood's limits and the numbers at risk.",
        (*_LIVES, LEVEL, _METHOD, _TIMES),
        _CURVE,
        measure=Measure("Survival probability"),
        plots="survival",
        references=(references.KAPLAN_MEIER_1958,),
    ),
    Operation(
        "nelson_aalen",
        "Estimate the Nelson-Aalen cumulative hazard.",
        (*_LIVES, LEVEL, choice("method", choices.HazardMethod, _METHOD.help, "log"), _TIMES),
        _CURVE,
        measure=Measure("Cumulative hazard"),
        plots="survival",
        references=(references.AALEN_1978,),
    ),
    Operation(
        "median_survival",
        "Find the times at which the Kaplan-Meier curve and its limits fall to a half.",
        (*_LIVES, LEVEL, _METHOD),
        f"events {LIMITS}",
        measure=Measure("Median survival time"),
        plots="forest",
        references=(references.KAPLAN_MEIER_1958,),
    ),
    Operation(
        "cumulative_incidence",
        "Estimate the Aalen-Johansen incidence of each cause, under competing risks.",
        (*_LIVES, Argument("cause", "value", "Which kind of event it was.", REQUIRED), LEVEL, _METHOD, _TIMES),
        f"cause {_CURVE}",
        "`event` is true for an exit from any cause.",
        measure=Measure("Cumulative incidence"),
        plots="survival",
        references=(references.AALEN_JOHANSEN_1978,),
    ),
    Operation(
        "actuarial",
        "Draw up an actuarial table: the numbers at risk, dead and lost in each interval, and survival to its end.",
        (
            *(each for each in _LIVES if each.name != "entry"),
            _TIMES.required.but(help="The ends of the intervals. The first starts at 0."),
            LEVEL,
            _METHOD,
        ),
        "since time at_risk events censored effective_at_risk risk estimate std_error conf_low conf_high level method",
        "An interval runs from since up to time, which it does not hold. Those censored in it count as half.",
        measure=Measure("Survival probability"),
        plots="survival",
        references=(references.CUTLER_EDERER_1958,),
    ),
    Operation(
        "restricted_mean",
        "Estimate the mean time alive up to a set time: the area under the Kaplan-Meier curve.",
        _RESTRICTED,
        "events estimate std_error conf_low conf_high level method",
        measure=Measure("Restricted mean survival time"),
        plots="forest",
        references=(references.ROYSTON_PARMAR_2013,),
    ),
    Operation(
        "restricted_mean_difference",
        "Compare the restricted mean survival time of each level of an exposure with that of a reference.",
        (*_RESTRICTED, EXPOSURE, REFERENCE),
        "exposure reference mean reference_mean estimate std_error conf_low conf_high level method p_value",
        measure=Measure("Difference in restricted mean survival time", 0),
        plots="forest",
        references=(references.ROYSTON_PARMAR_2013,),
    ),
    Operation(
        "transitions",
        "Count the moves between states, with the time in the state left and the rate.",
        (*_STAYS, PER, choice("method", choices.RateMethod, "For the confidence limits.", "exact"), SUPPRESS),
        f"from_state to_state events person_time {LIMITS}",
        measure=Measure("Rate", per=1),
        plots="forest",
        references=(references.GARWOOD_1936,),
    ),
    Operation(
        "state_probabilities",
        "Estimate the chance of being in each state over time (Aalen-Johansen), and the mean time spent in it.",
        (*_STAYS, _TIMES, _ORIGIN, _METHOD),
        "state time estimate std_error conf_low conf_high mean_time level method",
        NEEDS_PYTHON,
        measure=Measure("Probability of being in the state"),
        plots="survival",
        references=(references.AALEN_JOHANSEN_1978,),
        run="models:in_sql",
    ),
    Operation(
        "log_rank",
        "Test whether survival differs between the levels of an exposure (log-rank).",
        (
            *_LIVES,
            EXPOSURE,
            Argument("adjust", "names", "Compare within the strata of these columns."),
        ),
        "exposure observed expected statistic df p_value",
        "Each level has a row, and each row has the test.",
        references=(references.MANTEL_1966,),
    ),
]
