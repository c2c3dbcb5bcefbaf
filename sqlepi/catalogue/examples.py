"""A call of each operation, on the example data. It is written once, as flags, and shown in SQL too."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator

from sqlepi.catalogue.entries import Argument, Operation

_WORKERS = "demo/workers.csv --birth born --entry hired --exit last_seen"
_MORTALITY = "--rates demo/mortality.csv --per 1e5 --rate-age age --rate-period year --uncovered nearest"
_LUNG = f"""{_WORKERS} --event "(icd LIKE 'C3%') IS TRUE" {_MORTALITY} --rate lung"""
_PATIENTS = "demo/patients.csv --id id --entry date_in --exit date_out"
_DOCTORS = "demo/doctors.csv --events deaths --person-time years"
_ARMS = "demo/tolbutamide.csv --cases died --noncases lived"
_ALCOHOL = "demo/alcohol.csv --cases cases --noncases controls"
_TOWN_SIRS = "demo/towns.csv --observed deaths --expected expected"
_TOWNS = "demo/towns.csv --events deaths --person-time years --age age"
_TRIAL = "demo/trial.csv --exit years --event died"
_STAYS = "demo/stays.csv --id id --entry began --exit ended --from-state state --to-state next_state"
_CANCERS = "demo/cancers.parquet --origin diagnosed --exit last_seen --event died"
_NET = f"{_CANCERS} --birth born --rates demo/rates.csv --rate rate --per 1e5 --rate-age age --rate-period year"
_SERIES = "demo/lung_rates.csv --rate rate --year year --by sex"

FLAGS = {
    "cohort_sir": f"{_LUNG} --by first_job",
    "person_time": f"{_WORKERS} --age-breaks 15,45,65 --by first_job",
    "split": f"{_WORKERS} --age-breaks 15,45,65",
    "expected": _LUNG,
    "expected_by_cause": f'{_WORKERS} --event "icd IS NOT NULL" {_MORTALITY} --rate-columns lung,heart,other '
    "--cause icd --cause-map demo/causes.csv",
    "expected_by_person": f"{_LUNG} --id id",
    "map_codes": "demo/workers.csv --cause icd --cause-map demo/causes.csv",
    "people": f"{_WORKERS} --id id --by first_job",
    "flow": f"{_WORKERS} --id id --first-date 1980-01-01 --oldest-age 85",
    "check": f"{_WORKERS} --id id",
    "risk_sets": f"{_PATIENTS} --event died --origin born --match sex",
    "matched_cohort": f"{_PATIENTS} --event died --start first_bleed --match sex --caliper-on born --caliper 1",
    "episodes": f'{_PATIENTS} --history demo/prescriptions.csv --kind current --start dispensed --grace "90 days"',
    "outcomes": f"{_PATIENTS} --history demo/admissions.csv --onset admitted",
    "population_time": "demo/population.csv --population population --year year --counted mid-year --age age "
    "--events deaths --by sex",
    "rate": f"{_DOCTORS} --by smoker --per 1000",
    "proportion": f"{_ARMS} --by arm",
    "rate_ratio": f"{_DOCTORS} --exposure smoker --adjust age",
    "rate_difference": f"{_DOCTORS} --exposure smoker --adjust age --per 10000",
    "risk_ratio": f"{_ARMS} --exposure arm --adjust age",
    "risk_difference": f"{_ARMS} --exposure arm --adjust age",
    "odds_ratio": f"{_ALCOHOL} --exposure alcohol --reference light --adjust age",
    "sir_ratio": f"{_TOWN_SIRS} --exposure pollution",
    "mcnemar": "demo/pairs.csv --case-exposed case_smokes --control-exposed control_smokes",
    "rate_trend": f"{_DOCTORS} --exposure age --adjust smoker",
    "odds_trend": f"{_ALCOHOL} --exposure age --adjust alcohol",
    "sir_trend": f"{_TOWN_SIRS} --exposure pollution",
    "sir": f"{_TOWN_SIRS} --by pollution",
    "sir_excess": f"{_TOWN_SIRS} --person-time years --per 1000 --by pollution",
    "sir_homogeneity": f"{_TOWN_SIRS} --exposure town",
    "direct_rate": f"{_TOWNS} --standard european2013 --per 1e5 --by pollution",
    "direct_rate_ratio": f"{_TOWNS} --standard european2013 --exposure pollution",
    "cumulative_rate": f"{_TOWNS} --max-age 75 --by pollution",
    "indirect_rate": f"{_TOWNS} --rates demo/nation.csv --rate-age age --rate-events deaths --rate-person-time years "
    "--by pollution",
    "kaplan_meier": f"{_TRIAL} --by arm --times 1,5",
    "nelson_aalen": f"{_TRIAL} --by arm --times 1,5",
    "median_survival": f"{_TRIAL} --by arm",
    "cumulative_incidence": f"{_TRIAL} --cause cause --times 1,5",
    "actuarial": f"{_TRIAL} --times 1,2,5",
    "restricted_mean": f"{_TRIAL} --until 5 --by arm",
    "restricted_mean_difference": f"{_TRIAL} --until 5 --exposure arm",
    "transitions": f"{_STAYS} --per 1000",
    "state_probabilities": f"{_STAYS} --origin date_in --times 5,10",
    "log_rank": f"{_TRIAL} --exposure arm",
    "glm": 'demo/doctors.csv --formula "deaths ~ factor(age) + smoker" --person-time years',
    "poisson": f"{_DOCTORS} --factors age,smoker",
    "cox": 'demo/trial.csv --formula "Surv(years, died) ~ arm + stage + age"',
    "clogit": 'demo/matched_sets.csv --formula "is_case ~ smoker + strata(set_id)"',
    "fine_gray": 'demo/trial.csv --formula "Surv(years, died) ~ arm + stage" --cause cause --of cancer',
    "case_series": "demo/bleeds.csv --history demo/prescriptions.csv --id id --entry date_in --exit date_out "
    "--onset admitted --start dispensed --windows 1,91",
    "excess_deaths": "demo/weekly_deaths.csv --date week --deaths deaths --population population --strata age "
    "--event 2020-03-16",
    "net_survival": f"{_NET} --match sex --times 1,5 --by site",
    "crude_probability": f"{_NET} --match sex --times 5",
    "prevalence": f"{_CANCERS} --id id --date 2022-12-31 --durations 5 --by site",
    "life_table": "demo/nation.csv --events deaths --person-time years --age age",
    "years_lost": f"{_TOWNS} --expected expected --min-age 60 --max-age 85 --by pollution",
    "lifetime_risk": "demo/nation.csv --events cancers --deaths deaths --person-time years --age age",
    "annual_change": _SERIES,
    "joinpoint": _SERIES,
    "age_period_cohort": "demo/population.csv --events deaths --person-time population --age age --period year",
    "convert": "demo/workers_extract.csv workers.parquet",
    "read_rates": "demo/life_table.csv --rate-kind death",
    "query": """"FROM epi_rate('doctors', deaths, years)" --table doctors=demo/doctors.csv""",
    "shell": "--table doctors=demo/doctors.csv",
    "macros": "--temp",
    "demo": "--save demo",
}
# Of the macros that take no table.
_ARGUMENTS = {
    "year": "DATE '1934-04-01'",
    "band": "'1-4 years'",
    "help": "'sir'",
    "sir_ci": "137, 26.62",
    "rate_ci": "14, 843.7, per := 1000",
    "proportion_ci": "4, 21",
    "rate_ratio_ci": "28, 632.3, 14, 843.7",
    "rate_difference_ci": "28, 632.3, 14, 843.7, per := 1000",
    "risk_ratio_ci": "30, 174, 21, 184",
    "risk_difference_ci": "30, 174, 21, 184",
    "odds_ratio_ci": "35, 51, 637, 625",
}


def _given(operation: Operation) -> Iterator[tuple[Argument, str]]:
    first, *flags = shlex.split(FLAGS[operation.name])
    yield operation.arguments[0], first
    by_flag = {each.flag: each for each in operation.arguments}
    yield from ((by_flag[flag], text) for flag, text in zip(flags[::2], flags[1::2], strict=True))


def _as_sql(argument: Argument, text: str) -> str:
    if argument.kind in ("names", "breaks", "period_breaks"):
        return "[" + ", ".join(f"'{each}'" if argument.kind == "names" else each for each in text.split(",")) + "]"
    return text if argument.kind in ("value", "count") or re.fullmatch(r"\d[\de]*", text) else f"'{text}'"


def sql_arguments(operation: Operation) -> list[str]:
    if operation.name not in FLAGS:
        return [_ARGUMENTS.get(operation.name, "")]
    named = [(each, _as_sql(each, text)) for each, text in _given(operation)]
    tables = [text for each, text in named if each.kind == "table" and each.is_required and each.name != "cause_map"]
    return [*tables, *(f"{each.name} := {text}" for each, text in named if text not in tables)]
