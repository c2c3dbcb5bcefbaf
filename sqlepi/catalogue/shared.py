"""The arguments that operations of several kinds take."""

from typing import Any

from sqlepi.catalogue import choices
from sqlepi.catalogue.entries import REQUIRED, Argument, choice, group

LAZY = "A lazy Ibis table"
LIMITS = "estimate conf_low conf_high level method"


def first_table(name: str, help: str) -> Argument:
    return Argument(name, "table", help, REQUIRED, positional=True)


BY = Argument("by", "names", "Give results for each group of these columns.")
LEVEL = Argument("level", "number", "The confidence level.", 0.95)
SUPPRESS = Argument("suppress", "whole", "Blank each row that has a count above 0 and below this.", metavar="K")
FETCH_RECORDS = Argument(
    "fetch_records",
    "switch",
    "Allow individual records to be fetched from PostgreSQL or Spark, where sums of them will not do.",
    False,
    doors="python",
)
AGE_GROUPS = choice(
    "age_groups",
    choices.AgeGroups,
    "Whether the ages are years, or numbers of age groups (iarc: 1 is 0-4; seer: 0 is under 1, and 1 is 1-4).",
)
SIR_METHOD = choice("method", choices.SirMethod, "For the limits and the p-value.", "exact")


def _outside_sql(text: str) -> dict[str, Any]:
    return {"in_python": text, "in_command": text}


_FOUND = _outside_sql("A label will do, and the column is found by its name if it is not given.")
RATE_COLUMNS = group(
    "reference rates",
    Argument("rate", "value", "The rate.", **_outside_sql("The default is deaths over population, or the only rate.")),
    Argument("rate_age", "value", "The age band's lower bound.", **_FOUND),
    Argument("rate_period", "value", "The period's start. The last is as wide as the one before it.", **_FOUND),
    of="rates",
)
RATE_MEANINGS = group(
    "reference rates",
    Argument("per", "number", "The person-years that `rate` is per.", 1, metavar="YEARS"),
    Argument("match", "names", "Columns that both tables have, such as sex."),
    Argument(
        "match_values",
        "repeated",
        "The cohort's codes as the rates name them.",
        in_python='Such as {"sex": {1: "Male", 2: "Female"}}.',
        in_command="Such as sex:1=Male,2=Female.",
        doors="python command",
        metavar="COLUMN:CODES",
    ),
    AGE_GROUPS,
    choice("rate_kind", choices.RateKind, "Whether `rate` is a rate, or the chance of death or survival in its band."),
)
RATES = group(
    "reference rates",
    Argument("rates", "table", "The reference rates.", REQUIRED, **_outside_sql("A published table is tidied first.")),
    *RATE_COLUMNS,
    *RATE_MEANINGS,
    choice(
        "uncovered",
        choices.Uncovered,
        "Follow-up with no rate: refuse it, leave it out, use the closest rate, or expect nothing.",
        "error",
    ),
)

COUNTS_TABLE = first_table("t", "Totals or person records.")
EVENTS = Argument("events", "count", "The count of events, 0/1, or a condition.", REQUIRED)
PERSON_TIME = Argument("person_time", "count", "The person-time at risk.", REQUIRED)
PER = Argument("per", "number", "The person-time that rates are per.", 1, metavar="YEARS")
AGE = Argument("age", "value", "The age band: its lower bound, or a label such as 1-4.", REQUIRED)
MAX_AGE = Argument("max_age", "number", "The end of the age range, which is not included.", metavar="AGE")
AGE_BANDS = (
    AGE,
    AGE_GROUPS,
    Argument("age_breaks", "breaks", "The age bands' lower bounds, if not the ages in the table."),
    Argument("min_age", "number", "The start of the age range.", metavar="AGE"),
)
EXPOSURE = Argument("exposure", "value", "The level of exposure.", REQUIRED)
REFERENCE = Argument(
    "reference", "text", "The level of `exposure` to compare with, if not the lowest.", metavar="LEVEL"
)
NEEDS_PYTHON = "In SQL it needs sqlepi in Python too."
