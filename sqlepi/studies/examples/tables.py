"""The example data, by the name of its file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from sqlepi.library.session import bare_connection
from sqlepi.studies import register, simulation
from sqlepi.studies.examples import drug_study, small_studies, smelter

_LIFE_TABLE = f"""
SELECT ['Male', 'Female'][sex] AS Sex, age AS Age, round(1 - exp(-rate / 1e5), 6) AS qx
FROM ({simulation.RATES_QUERY}) WHERE year = 2000 ORDER BY sex, age"""
_CAUSES = """
FROM (VALUES ('lung', 'C33-C34'), ('heart', 'I20-I25'), ('other', 'A00-C32, C37-I19, I26-Y98')) AS v(cause, codes)"""
_DOCTORS = """
SELECT unnest([35, 45, 55, 65, 75]) AS age, smoker, unnest(deaths) AS deaths, unnest(years) AS years FROM (VALUES
    (true, [32, 104, 206, 186, 102], [52407, 43248, 28612, 12663, 5317]),
    (false, [2, 12, 28, 28, 31], [18790, 10673, 5710, 2585, 1462])) AS v(smoker, deaths, years)"""
_ALCOHOL = """
SELECT unnest(range(25, 85, 10)) AS age, alcohol, unnest(cases) AS cases, unnest(controls) AS controls FROM (VALUES
    ('heavy', [1, 4, 25, 42, 19, 5], [9, 26, 29, 27, 18, 0]),
    ('light', [0, 5, 21, 34, 36, 8], [106, 164, 138, 139, 88, 31])) AS v(alcohol, cases, controls)"""
_TOLBUTAMIDE = """
FROM (VALUES ('<55', 'tolbutamide', 8, 98), ('<55', 'placebo', 5, 115), ('55+', 'tolbutamide', 22, 76),
    ('55+', 'placebo', 16, 69)) AS v(age, arm, died, lived)"""


class Example(NamedTuple):
    source: str | Callable[[], pa.Table]  # A query, or a function.
    about: str
    delimiter: str = ","

    def table(self) -> pa.Table:
        if callable(self.source):
            return self.source()
        with bare_connection(None) as con:
            return con.sql(self.source).to_arrow_table()


EXAMPLES = {
    "cohort.parquet": Example(
        simulation.cohort_query(simulation.USUAL_PEOPLE),
        f"Simulated. A general cohort, in which the exposed die at {simulation.TRUE_SIR} times the rates in rates.csv.",
    ),
    "rates.csv": Example(
        simulation.RATES_QUERY, "Simulated. Deaths per 100,000 person-years, by sex (1 for men), age and year."
    ),
    "life_table.csv": Example(_LIFE_TABLE, "Simulated. The same as a life table: qx is the chance of dying in a year."),
    "cancers.parquet": Example(
        register.register_query(),
        "Simulated. A cancer register. Five-year net survival is 0.86 for breast, 0.62 for colon, "
        "and 0.16 in men and 0.22 in women for lung.",
    ),
    "population.csv": Example(register.population_query(), "Simulated. The register's mid-year population and deaths."),
    "workers.csv": Example(
        smelter.workers,
        "Simulated. The men of a smelter. Lung cancer trebles from ten years after a man's first job at the furnace, "
        "and heart disease is at 0.8 times the national rates. icd is the cause of death, and blank for the living.",
    ),
    "workers_extract.csv": Example(
        smelter.extract, "Simulated. The same with semicolons, day-first dates and three bad records.", ";"
    ),
    "jobs.csv": Example(smelter.jobs, "Simulated. The workers' jobs, with the dust in mg per cubic metre."),
    "mortality.csv": Example(
        smelter.mortality, "Simulated. Men's deaths per 100,000 person-years by cause, in five-year bands up to 2019."
    ),
    "causes.csv": Example(_CAUSES, "The ICD-10 codes of the causes in those simulated rates."),
    "patients.csv": Example(
        drug_study.patients, "Simulated. People followed for bleeding. After the first bleed, the death rate trebles."
    ),
    "prescriptions.csv": Example(
        drug_study.prescriptions, "Simulated. Each lasts 90 days, and doubles the rate of bleeding. The old get more."
    ),
    "admissions.csv": Example(drug_study.admissions, "Simulated. Stays in hospital. Codes in K are bleeds."),
    "bleeds.csv": Example(drug_study.bleeds, "Simulated. Those bleeds, each with its patient's period of observation."),
    "stays.csv": Example(drug_study.stays, "Simulated. The patients' stays in the states well and bled."),
    "trial.csv": Example(
        small_studies.trial,
        "Simulated. A cancer trial. The hazard of death from the cancer is 0.6 times as high on the drug, "
        "and doubles with each stage.",
    ),
    "matched_sets.csv": Example(
        small_studies.matched_sets,
        "Simulated. A case and three controls in each set. The odds ratio is 2.5 for smoking, and 1.3 for 10 mmHg.",
    ),
    "pairs.csv": Example(small_studies.pairs, "Simulated. Those cases, each with one of its controls."),
    "nation.csv": Example(small_studies.nation, "Simulated. A nation's deaths, first cancers and person-years."),
    "towns.csv": Example(
        small_studies.towns,
        "Simulated. Deaths in 30 towns, and those expected at the nation's rates. Each step of pollution adds 15%.",
    ),
    "lung_rates.csv": Example(
        small_studies.lung_rates, "Simulated. Rates fall by 2% a year, but in women rise by 4% a year until 2012."
    ),
    "weekly_deaths.csv": Example(
        small_studies.weekly_deaths, "Simulated. Deaths are 30% higher in the 12 weeks from 16 March 2020."
    ),
    "doctors.csv": Example(_DOCTORS, "Published. Coronary deaths in British doctors (Doll and Hill 1966)."),
    "alcohol.csv": Example(_ALCOHOL, "Published. Alcohol and cancer of the oesophagus (Tuyns and others 1977)."),
    "tolbutamide.csv": Example(_TOLBUTAMIDE, "Published. Deaths in the University Group Diabetes Program (1970)."),
}
NAMES = {Path(file).stem: each for file, each in EXAMPLES.items()}
