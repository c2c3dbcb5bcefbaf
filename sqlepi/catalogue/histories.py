"""The operations on histories and on population counts."""

from sqlepi.catalogue import choices, references
from sqlepi.catalogue.entries import REQUIRED, Argument, Operation, choice, group
from sqlepi.catalogue.follow_up import CHECK, DATES, EVENT, ID, INVALID
from sqlepi.catalogue.shared import AGE_GROUPS, LAZY, first_table

_SUBJECTS = (
    first_table("cohort", "The records of follow-up, or the episodes of an earlier step."),
    *group(
        "records",
        ID.required.but(help="The person, in both tables."),
        Argument("entry", "value", "The start of follow-up. For episodes it defaults to their own."),
        Argument("exit", "value", "The end of follow-up. For episodes it defaults to their own."),
        Argument("origin", "value", "What episode_time_in and episode_time_out count from, if not the first entry."),
        DATES.but(help="Calendar dates count whole days, with both ends."),
        INVALID.but(help="What to do with bad rows of either table."),
    ),
    choice(
        "result", choices.HistoryResult, "The episodes, what each rule removed, or the history's bad rows.", "episodes"
    ),
    CHECK,
    *group(
        "history",
        Argument("history", "table", "The dated rows of each person.", REQUIRED),
        Argument("history_id", "text", "The person, if the column's name is not that of `id`.", metavar="COLUMN"),
        Argument("include", "value", "A condition that picks the rows to use.", True),
        choice("ties", choices.HistoryTies, "Which of different values at one time counts.", "error"),
        choice("unmatched", choices.ErrorOrDrop, "What to do with rows of people who are not in the cohort.", "error"),
        of="history",
    ),
)
_EPISODE = "episode_entry episode_exit episode_event episode_cause episode_time_in episode_time_out"
_DETAILS = (
    "The cohort's own columns come first, and the rows are in no set order. "
    "A span of time is a number of years, or text such as 30 days or 6 months."
)
_SAMPLING = (
    first_table("cohort", "The records of follow-up."),
    *group(
        "records",
        ID.required,
        Argument("entry", "value", "The start of follow-up, if not time 0."),
        Argument("exit", "value", "The end of follow-up.", REQUIRED),
        Argument("origin", "value", "What time is counted from, such as birth, if it is not calendar time."),
    ),
    *group(
        "sample",
        Argument("match", "names", "Columns in which all members of a set agree."),
        Argument("caliper_on", "value", "A number or date in which they are close, such as birth."),
        Argument("caliper", "text", "How close: for dates years, or text such as 30 days.", metavar="SPAN"),
        Argument(
            "controls",
            "whole",
            "How many to draw for each set.",
            5,
            in_python="None takes everyone at risk.",
            in_command="all takes everyone at risk.",
        ),
        Argument("seed", "whole", "The same seed gives the same sample, on any engine.", 0),
    ),
    CHECK.but(help="False skips the queries that count short sets, which draw the sample a second time."),
)

OPERATIONS = [
    Operation(
        "risk_sets",
        "Draw controls for each case from those then at risk, for a nested case-control study.",
        (*_SAMPLING, EVENT.required),
        "set_id is_case index_time",
        "The cohort's own columns come first. A person may be a control in many sets, and later a case.",
        references=(references.BRESLOW_DAY_1987,),
        returns=LAZY,
        run="histories:sample",
    ),
    Operation(
        "matched_cohort",
        "Draw comparators for each person who becomes exposed from those not yet exposed.",
        (
            *_SAMPLING,
            Argument("start", "value", "When exposure begins. It is missing if it never does.", REQUIRED),
            EVENT,
            Argument("censor", "switch", "End a comparator's follow-up when they become exposed.", True),
        ),
        "set_id is_exposed index_time follow_up_time follow_up_event",
        "The cohort's own columns come first. Follow-up runs from the set's index time.",
        returns=LAZY,
        run="histories:sample",
    ),
    Operation(
        "episodes",
        "Cut follow-up into episodes of constant exposure, from dated spells, doses or measurements.",
        (
            *_SUBJECTS,
            EVENT.but(default=None),
            *group("records", Argument("cause", "value", "The event's cause, which is kept in episode_cause.")),
            Argument("name", "text", "The name of the exposure's column.", "exposure"),
            *group(
                "history",
                choice(
                    "kind",
                    choices.ExposureKind,
                    "Ever exposed; never, current or former; the latest `value`; or cumulative duration or dose.",
                    "ever",
                ),
                Argument("start", "value", "When each spell begins, or the date of a measurement.", REQUIRED),
                Argument("stop", "value", "When each spell ends, if not at its start."),
                Argument("value", "value", "The measurement, for the kind latest."),
                Argument("dose", "value", "A spell's total dose."),
                Argument("intensity", "value", "A spell's dose per year, in place of `dose`."),
                Argument("breaks", "breaks", "The thresholds of duration, in years, or of dose."),
                Argument("lag", "text", "Exposure counts this much later.", 0, metavar="SPAN"),
                Argument(
                    "grace", "text", "Exposure outlasts each spell or measurement by this much.", 0, metavar="SPAN"
                ),
                choice(
                    "overlap",
                    choices.Overlap,
                    "Spells that overlap count once (the default), add up (the default for doses) or queue.",
                ),
                of="history",
            ),
        ),
        f"exposure {_EPISODE}",
        _DETAILS,
        returns=LAZY,
        run="histories:episodes",
    ),
    Operation(
        "outcomes",
        "End follow-up at the first event in a table of dated events, or cut it at each.",
        (
            *_SUBJECTS,
            *group(
                "history",
                Argument("onset", "value", "The date of each event.", REQUIRED),
                Argument("stop", "value", "When each event ends, if `recovery` and `washout` are to count from then."),
                Argument("cause", "value", "The event's cause, which is kept in episode_cause."),
                Argument(
                    "washout", "text", "Leave out people with an event this long before entry, or all.", metavar="SPAN"
                ),
                Argument("recurrent", "switch", "Go on after the first event.", False),
                Argument("recovery", "text", "The time not at risk after each recurrent event.", 0, metavar="SPAN"),
                of="history",
            ),
        ),
        f"prior_events {_EPISODE}",
        _DETAILS,
        returns=LAZY,
        run="histories:episodes",
    ),
    Operation(
        "population_time",
        "Tabulate person-years and events from yearly population counts.",
        (
            first_table("counts", "A row for each group, age band and year."),
            Argument("population", "value", "The number of people.", REQUIRED),
            Argument("year", "value", "The year of the count.", REQUIRED),
            choice(
                "counted",
                choices.Counted,
                "When in the year. With January or December, a year has the mean of the counts at its ends.",
                REQUIRED,
            ),
            Argument("age", "value", "The age band's lower bound."),
            AGE_GROUPS,
            Argument("by", "names", "The other columns that tell rows apart, such as sex."),
            Argument(
                "events",
                "value",
                "The number of events in a row of the counts, or of `cases` (by default 1).",
                of="cases",
            ),
            Argument("age_breaks", "breaks", "Wider age bands to sum into."),
            Argument("period_breaks", "breaks", "Wider periods to sum into."),
            Argument("interpolate", "switch", "Fill in the years between the counts, on straight lines.", False),
            choice("uncovered", choices.ErrorOrDrop, "What to do with events that have no population.", "error"),
            *group(
                "cases",
                Argument("cases", "table", "The cases, with the `by` columns."),
                Argument("case_age", "value", "The age at the event."),
                Argument("case_year", "value", "The year or date of the event."),
                Argument("case_by", "names", "Columns that the counts lack, such as site. Each level has everyone."),
                of="cases",
            ),
        ),
        "age period person_time events",
        returns=LAZY,
        run="histories:population_time",
    ),
]
