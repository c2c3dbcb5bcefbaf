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
_POPULATION = rf"(mid year )?pop(ulation)?|{_PERSON_TIME}"
_RATE = r"mx|.*\b(rates?|incidence|mortality|hazard)\b.*|per \d.*"
_GROUP = rf"{_SEX}|cause|since|site|icd\d*|region|area|county|state|country|race|ethnicity"
_TOTAL = r"(grand |sub-?)?totals?"
# sql/estimators/total_rows.sql has the same words.
TOTAL_WORDS = (
    r"(grand |sub-?)?tota(a?l|le|li|lt|ls)( .*)?|all[ea]?( .*)?|overall|sum(me|ma)?|(ins)?gesamt|zusammen|ensemble|tous"
    r"|todos|tutti|i alt|samtliga|yhteensä|kokku|iš viso|kopā|ogółem|razem|celkem|spolu|összesen|skupaj|ukupno|toplam"
    r"|σύνολο|всего|итого|всього|общо|合計|総数|总计|合计|합계|전체"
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
    "survival": r"n?p ?x?|prob(ability)?( ?surv\w*)?|(.* )?surv(ival|iving)?( .*)?",
    "death_probability": r"n? ?q ?x?|prob ?death|.*\bprob(ability)? (of )?(death|dying).*|death prob(ability)?",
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


def is_measure(name: str) -> bool:
    return any(means(name, role) for role in ("rate", "events", "population", "spread"))


def is_all_of(column: str, value: object) -> bool:
    """Whether a value can only stand for all the other values of its column."""
    return names_a_total(column, value) and (means(column, "sex") or bool(re.fullmatch(_TOTAL, str(value).lower())))


def names_a_total(column: str, value: object) -> bool:
    """Whether a value is a word for a total. It may yet be a category: a total gastrectomy, or the leukaemia ALL."""
    words = f"{TOTAL_WORDS}|{BOTH_SEXES}" if means(column, "sex") else TOTAL_WORDS
    return bool(re.fullmatch(words, str(value).strip().lower()))


def sex_of(value: object) -> str:
    """One spelling for the English words for each sex, and any other value in lower case."""
    word = str(value).strip().lower()
    return next((sex for sex, words in _SEXES.items() if word in words), word)
