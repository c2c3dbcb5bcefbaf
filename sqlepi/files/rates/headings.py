"""What the names of a published table's columns mean."""

from __future__ import annotations

import re

_AGE = (
    r"((single|five|ten|\d+) year )?ages?( ?(group|band|class|grp|gp|gr|cat|category|range|interval)s?)?"
    r"( (in )?(years?|yrs))?"
)
_PERIOD = r"(calendar |time )?(years?|period)( of (death|diagnosis))?"
_SEX = r"sex|gender"
_EVENTS = r"(number of )?(deaths?|cases|counts?|events)"
_PERSON_TIME = r"person ?(years?|time)( at risk)?|py(rs?|ears)?|exposures?"
_POPULATION = rf"(mid year )?pop(ulation)?|{_PERSON_TIME}"
_RATE = r"mx|.*\b(rates?|incidence|mortality|hazard)\b.*|per \d.*"
_GROUP = rf"{_SEX}|cause|since|site|icd\d*|region|area|county|state|country|race|ethnicity"
_PATTERNS = {
    "age": _AGE,
    "period": _PERIOD,
    "cohort": r"(birth )?cohort|year of birth|birth year",
    "sex": _SEX,
    "events": _EVENTS,
    "population": _POPULATION,
    "person_time": _PERSON_TIME,
    "rate": _RATE,
    "group": _GROUP,
    "spread": r".*\b(lower|upper|low|high|ci|confidence|error|se)\b.*",
}


def means(name: str, role: str) -> bool:
    return bool(re.fullmatch(_PATTERNS[role], " ".join(re.findall(r"[a-z0-9]+", name.lower()))))


def unit_of(name: str) -> float | None:
    """The person-years in a name such as "Rate per 100,000"."""
    match = re.search(r"per[ _.]?(million|thousand|10*(?:[ ,._]000)*k?)(?![\d^e])", name.lower())
    if not match:
        return None
    words = {"million": 1e6, "thousand": 1e3}
    return words.get(match[1]) or float(re.sub(r"[ ,._]", "", match[1]).replace("k", "000"))


def is_all_of(column: str, value: object) -> bool:
    """Whether a value stands for all the other values of its column."""
    words = r"(grand |sub-?)?totals?"
    if means(column, "sex"):
        words += r"|t|b|both( sexes)?|all( sexes| persons)?|persons|males? and females?"
    return bool(re.fullmatch(words, str(value).lower()))
