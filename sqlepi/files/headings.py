"""What the names of a published table's columns mean."""

from __future__ import annotations

import re

_AGE = (
    r"((single|five|ten|\d+) year )?ages?( ?(group|band|class|grp|gp|gr|cat|category|range|interval)s?)?"
    r"( (in )?(years?|yrs))?"
)
_PERIOD = r"(calendar |time )?(years?|period)( of (death|diagnosis))?"
_SEX = r"sex[eo]?|gender|geschlecht|geslacht|sesso|sukupuoli"
_EVENTS = r"(number of )?(deaths?|cases|counts?|events)"
_PERSON_TIME = r"person ?(years?|time)( at risk)?|py(rs?|ears)?|exposures?"
_POPULATION = rf"(mid year )?pop(ulation)?( (in )?(thousands?|1?000s?|millions?))?|{_PERSON_TIME}"
_AMOUNT = r"(million|thousand|10*(?:[ ,._]000)*k?)(?![\d^e])"
_RATE = r"mx|.*\b(rates?|incidence|mortality|hazard)\b.*|per \d.*"
_PLACE_OR_PEOPLE = rf"{_SEX}|region|area|county|state|country|race|ethnicity"
_GROUP = rf"{_PLACE_OR_PEOPLE}|cause|since|site|icd\d*"
_TOTAL = r"(grand |sub-?)?totals?"
# sql/inputs/total_rows.sql has the same words.
TOTAL_WORDS = (
    r"(grand |sub-?)?tota(a?l|le|li|lt|ls)|all[ea]?|overall|sum(me|ma)?|(ins)?gesamt|zusammen|ensemble|tous"
    r"|todos|tutti|i alt|samtliga|yhteensä|kokku|iš viso|kopā|ogółem|razem|celkem|spolu|összesen|skupaj|ukupno|toplam"
    r"|σύνολο|всего|итого|всього|общо|合計|総数|总计|合计|합계|전체"
)
# What may follow one of them. Anything else makes a category, as in "total hip replacement" and "all other sites".
_OF_EVERYTHING = (
    r"causes?( of death)?|(cancer )?sites|cancers?|ages?( groups)?|races|origins|persons|people|sexes|genders"
    r"|population|regions|areas|counties|states|countries|years|groups|deaths|cases|general|aldre|åldrar|âges"
)
BOTH_SEXES = r"t|b|both( sexes)?|persons|people|males? and females?|ambos( sexos)?|beide.*|begge.*|båda.*"
_SEXES = {"male": ("m", "male", "males", "man", "men"), "female": ("f", "female", "females", "woman", "women")}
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
    "survival": r"(n|\d+)? ?p ?x|n?p|px .*|prob(ability)?( ?surv\w*)?|(.* )?surv(ival|iving|ive)?( .*)?",
    "death_probability": r"n? ?q|(\d+|n|.* )? ?q ?x( .*)?"
    r"|.*\bprob(ability)? ?(of )?(death|dying).*|death prob(ability)?",
    "spread": r".*\b(lower|upper|low|high|ci|confidence|error|se)\b.*",
}


def means(name: str, role: str) -> bool:
    return bool(re.fullmatch(_PATTERNS[role], " ".join(re.findall(r"[a-z0-9]+", name.lower()))))


def unit_of(name: str) -> float | None:
    """The person-years in a name such as "Rate per 100,000"."""
    match = re.search(r"(?:per[ _.]?|/ ?|rate[ _.](?=10+k|100[ ,._]?000))" + _AMOUNT, name.lower())
    if not match:
        return 100.0 if re.search(r"\(%\)|per ?cent", name.lower()) else None
    words = {"million": 1e6, "thousand": 1e3}
    return words.get(match[1]) or float(re.sub(r"[ ,._]", "", match[1]).replace("k", "000"))


def people_in(name: str) -> float:
    """How many people a 1 stands for, in a population with a name such as "Population (thousands)"."""
    return 1e6 if "million" in name.lower() else 1e3 if re.search("thousand|000s?\\b", name.lower()) else 1


def is_measure(name: str) -> bool:
    return any(means(name, role) for role in ("rate", "events", "population", "spread"))


def is_all_of(column: str, value: object) -> bool:
    """Whether a value can only stand for all the other values of its column."""
    return names_a_total(column, value) and (means(column, "sex") or bool(re.fullmatch(_TOTAL, str(value).lower())))


def names_a_total(column: str, value: object) -> bool:
    """Whether a value is a word for a total. Among diagnoses, ALL is a leukaemia."""
    if value == "ALL" and not (means(column, "age") or re.fullmatch(_PLACE_OR_PEOPLE, column.lower())):
        return False
    words = f"({TOTAL_WORDS})( ({_OF_EVERYTHING}|{re.escape(column.lower())}(e?s)?))?( combined)?"
    return bool(re.fullmatch(f"{words}|{BOTH_SEXES}" if means(column, "sex") else words, str(value).strip().lower()))


def sex_of(value: object) -> str:
    """One spelling for the English words for each sex, and any other value in lower case."""
    word = str(value).strip().lower()
    return next((sex for sex, words in _SEXES.items() if word in words), word)
