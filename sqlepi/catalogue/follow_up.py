"""The operations that follow a cohort up."""

from functools import partial

from sqlepi.catalogue import choices, references
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice, group
from sqlepi.catalogue.shared import BY, LAZY, LEVEL, RATES, SIR_METHOD, SUPPRESS, first_table

COHORT = first_table("cohort", "The records of follow-up: one or more for each person.")
BIRTH, ENTRY, EXIT, EVENT, ORIGIN, DATES = RECORDS = group(
    "records",
    Argument("birth", "value", "The date or decimal year of birth. Age bands need it."),
    Argument("entry", "value", "The start of follow-up, which is (entry, exit]: a date or a decimal year.", REQUIRED),
    Argument("exit", "value", "The end of follow-up.", REQUIRED),
    Argument("event", "value", "Whether follow-up ends in the event: 0/1, or a condition.", False),
    Argument("origin", "value", "What a third time scale counts from, such as the date of diagnosis."),
    choice("dates", choices.Dates, "Calendar dates count whole days, birthdays and 1 January.", "decimal"),
)
ID, INVALID, OVERLAPPING = group(
    "records",
    Argument("id", "value", "What tells people apart."),
    choice("invalid", choices.ErrorOrDrop, "What to do with records whose times are missing or out of order.", "error"),
    choice("overlapping", choices.Overlapping, "What to do with records that overlap under one `id`.", "error"),
)
WINDOW = group(
    "study window",
    Argument("first_date", "text", "Leave out what comes before this ISO date or decimal year.", metavar="DATE"),
    Argument("last_date", "text", "Leave out what comes after it. 2020 is the start of that year.", metavar="DATE"),
    Argument("youngest_age", "number", "Leave out what comes before this birthday.", metavar="AGE"),
    Argument("oldest_age", "number", "Leave out what comes after this birthday.", metavar="AGE"),
)
AGE_BREAKS, PERIOD_BREAKS, SINCE_BREAKS = group(
    "time scales",
    Argument("age_breaks", "breaks", "The age bands' lower bounds. Time below the first has band -inf."),
    Argument("period_breaks", "period_breaks", "The periods' starts: years or ISO dates."),
    Argument("since_breaks", "breaks", "The lower bounds of bands of years since `origin`, in a column called since."),
)
CHECK = Argument(
    "check",
    "switch",
    "False skips the query that checks the records now. A bad one then stops the result's query.",
    True,
    doors="python",
)
_STUDY = (INVALID, SINCE_BREAKS, *WINDOW, CHECK)
RATES_END = Argument(
    "max_age",
    "number",
    "The end of the last age band, which is otherwise open.",
    metavar="AGE",
    heading="reference rates",
)
_AGAINST_RATES = (
    BIRTH,
    ENTRY,
    EXIT,
    EVENT.required,
    ORIGIN,
    DATES,
    *_STUDY,
    *RATES,
    RATES_END,
)
_CAUSE, _CAUSE_MAP, _MOST_SPECIFIC, *_ = CAUSES = group(
    "causes",
    Argument("cause", "value", "The code of the event that ends a record."),
    Argument(
        "cause_map",
        "table",
        "Which codes make each cause: a table of cause and codes.",
        in_python='A dict will do, such as {"lung": "C33-C34, C39"}.',
        in_command='A list will do, such as "lung=162-163;nasal=160".',
        metavar="MAP",
    ),
    Argument("most_specific", "switch", "Give a code that several causes hold to the narrowest alone.", False),
    Argument("rate_cause", "value", "The cause, in rates with a row for each.", of="rates"),
    Argument("rate_columns", "names", "The causes, in rates with a column for each.", of="rates"),
    choice("unmapped", choices.ErrorOrDrop, "Events of no cause: refuse them, or only count them.", "error"),
    Argument("total", "text", "Add a row of this name for all the causes together.", metavar="NAME"),
)
_AMOUNTS = "person_time events expected uncovered_time uncovered_events"


_lazy = partial(Operation, returns=LAZY, run="follow_up:table")

OPERATIONS = [
    Operation(
        "cohort_sir",
        "Compare a cohort's events with reference rates (SIR or SMR).",
        (
            COHORT,
            BY.but(help=f"{BY.help} If the cohort has no age or period, those are the bands of the rates."),
            *_AGAINST_RATES,
            *CAUSES,
            *group(
                "estimate",
                LEVEL,
                SIR_METHOD,
                SUPPRESS,
                Argument("excess", "switch", "Add the excess absolute risk.", False),
                Argument(
                    "excess_per", "number", "The person-years that the excess is per, if not `per`.", metavar="YEARS"
                ),
            ),
        ),
        plots="forest funnel heat-map rates",
        doors="command",
        run="follow_up:sir",
        command_name="sir",
    ),
    _lazy(
        "person_time",
        "Tabulate person-years and events by group, age, period and time since an origin.",
        (COHORT, BY, *RECORDS, AGE_BREAKS, PERIOD_BREAKS, *_STUDY),
        "age period person_time events",
        plots="lexis heat-map rates",
        references=(references.BRESLOW_DAY_1987,),
    ),
    _lazy(
        "split",
        "Split follow-up at the breaks of each time scale, into a row for each piece.",
        (COHORT, *RECORDS, AGE_BREAKS, PERIOD_BREAKS, *_STUDY),
        "age period piece_entry piece_exit person_time events",
        "The cohort's own columns come first. The rows are in no set order.",
        plots="lexis",
    ),
    _lazy(
        "expected",
        "Tabulate person-years, observed and expected events in the bands of reference rates.",
        (
            COHORT,
            BY,
            *_AGAINST_RATES,
            Argument(
                "cells",
                "switch",
                "Give a row for each `match` group, age band and period. Totals alone are quicker for many groups.",
                True,
            ),
        ),
        f"age period {_AMOUNTS}",
        "The rates may be in another engine than the cohort.",
        plots="heat-map rates",
        references=(references.BRESLOW_DAY_1987,),
        run="follow_up:expected",
    ),
    _lazy(
        "expected_by_cause",
        "Give person-years, observed and expected events for each cause.",
        (
            COHORT,
            BY,
            *_AGAINST_RATES,
            _CAUSE.required,
            *CAUSES[1:],
            Argument("cells", "switch", "Give a row for each `match` group, age band and period too.", False),
        ),
        f"cause {_AMOUNTS} unmapped_events",
        "Without `cause_map`, the codes are the causes of the rates. Causes may overlap.",
        plots="heat-map rates",
        run="follow_up:expected",
    ),
    _lazy(
        "expected_by_person",
        "Give person-years, observed and expected events for each person, for models on individuals.",
        (COHORT, BY, ID.required, OVERLAPPING, *_AGAINST_RATES),
        f"id {_AMOUNTS}",
        "Name a person's covariates in `by`. One that changes between their records gives them several rows.",
        run="follow_up:expected",
    ),
    Operation(
        "map_codes",
        "List a table's codes, with the causes that a map gives them.",
        (COHORT, _CAUSE.required, _CAUSE_MAP.required, _MOST_SPECIFIC),
        "code cause records",
        run="follow_up:table",
    ),
    _lazy(
        "people",
        "Count the different people who are followed up in each group.",
        (COHORT, BY, ID.required, OVERLAPPING, *RECORDS, *_STUDY),
        "people records person_time events",
    ),
    _lazy(
        "flow",
        "Count the people, records, time and events that each rule removes, for a flow chart.",
        (COHORT, BY, ID, OVERLAPPING, *RECORDS, *WINDOW),
        "step rule people records person_time events",
        "The rules are a record's own problems, and then the limits of the study window. People are counted by `id`.",
    ),
    _lazy(
        "check",
        "List the records that cannot be followed up, each with its problem.",
        (COHORT, ID, *RECORDS),
        "problem",
        "Given an `id`, records that overlap are listed too. As a command, it exits with 1 if it lists any.",
        run="follow_up:check",
    ),
    Operation(
        "year",
        "Turn a date into a decimal year: 1970 + days since 1970-01-01 / 365.25.",
        (Argument("x", "value", "A date, a timestamp or ISO text. A number is unchanged.", REQUIRED),),
        doors="sql python",
        returns="A number, or an Ibis expression if it was given one",
    ),
]
