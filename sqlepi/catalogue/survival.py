"""The operations on survival times."""

from sqlepi.catalogue import choices, references
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice
from sqlepi.catalogue.measures import Measure
from sqlepi.catalogue.shared import BY, LEVEL, LIMITS, first_table

_LIVES = (
    first_table("t", "A row for each person, or for each `count` of people."),
    Argument("exit", "value", "The end of follow-up, which is (entry, exit], or the survival time.", REQUIRED),
    Argument("event", "value", "Whether follow-up ends in the event: 0/1, or a condition.", REQUIRED),
    Argument("entry", "value", "The start of follow-up, for late entry."),
    Argument("origin", "value", "What time is counted from, such as the date of diagnosis. Dates then give years."),
    Argument("count", "count", "How many people the row stands for.", 1),
    BY,
)
_METHOD = choice("method", choices.CurveMethod, "The scale of the confidence limits.", "log")
_TIMES = Argument("times", "breaks", "Give a row at each of these times only. Past the last exit it is NULL.")
_CURVE = "time at_risk events censored estimate std_error conf_low conf_high level method"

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
        example="patients.csv --origin diagnosed --exit last_seen --event died --times 1:5:1",
    ),
    Operation(
        "log_rank",
        "Test whether survival differs between the levels of an exposure (log-rank).",
        (
            *_LIVES,
            Argument("exposure", "value", "The level of exposure.", REQUIRED),
            Argument("adjust", "names", "Compare within the strata of these columns."),
        ),
        "exposure observed expected statistic df p_value",
        "Each level has a row, and each row has the test.",
        references=(references.MANTEL_1966,),
    ),
]
