"""A simulated cancer register from 2000 to 2022, and its population, for the demo and the benchmarks.

Patients die of other causes at the reference rates of simulation.py. The truth below is that of first tumours.
"""

from __future__ import annotations

from sqlepi.studies.simulation import GROWTH, RATE_AT_BIRTH, uniform, with_death

# Site, sex, the rate per 100,000 at age 70 in 2012, its annual per cent changes before and after, 5-year net survival.
TRUTH = [
    ("breast", 2, 330, 1, 1, 0.86),
    ("colon", 1, 230, 0, 0, 0.62),
    ("colon", 2, 170, 0, 0, 0.62),
    ("lung", 1, 320, -2, -2, 0.16),
    ("lung", 2, 240, 4, -2, 0.22),
]
# Each of ten times the expected cases happens with this chance, which gives nearly Poisson counts.
_CHANCE = 0.1


def population_query(scale: float = 1) -> str:
    """Mid-year counts in five-year bands, the last open, which grow older. `deaths` are from all causes."""
    return f"""
SELECT sex, age, year, population, round(expected + sqrt(3 * expected) * (2 * {uniform(0)} - 1))::INTEGER AS deaths
FROM (
    SELECT (sex * 100 + age) * 10000 + year AS id, sex, age, year,
        round({scale} * 80000 * exp(-{RATE_AT_BIRTH} * pow({GROWTH}, age + 2.5) / 0.086)
            * pow(1 + age / 5000e0, year - 2022))::INTEGER AS population,
        population * {RATE_AT_BIRTH} * pow({GROWTH}, age + CASE WHEN age = 85 THEN 5 ELSE 2 END) AS expected
    FROM range(1, 3) AS s(sex), range(0, 90, 5) AS a(age), range(2000, 2023) AS y(year)
)
ORDER BY ALL"""


def register_query(scale: float = 1) -> str:
    """A row for each tumour. Each year, 1 patient in 200 gets another at the same site, and 1 in 500 emigrates."""
    return f"""
WITH cells AS (
    SELECT *, row_number() OVER (ORDER BY site, sex, age, year) AS cell,
        population * rate / 1e5 * pow((age + 2.5) / 70, 4)
            * pow(1 + CASE WHEN year < 2012 THEN early ELSE late END / 100e0, year - 2012) AS expected
    FROM ({population_query(scale)})
    JOIN (VALUES {", ".join(map(repr, TRUTH))}) AS truth(site, sex, rate, early, late, net) USING (sex)
    WHERE age >= 15
),
trials AS (
    SELECT *, (cell << 24) + unnest(range(ceil(expected / {_CHANCE})::BIGINT)) AS id FROM cells
),
patients AS (
    SELECT id, sex, site, net, make_date(year, 1, 1) + floor(365 * {uniform(1)})::INTEGER AS diagnosed,
        diagnosed - ceil(365.25 * (age + 5 * {uniform(2)}))::INTEGER AS born
    FROM trials WHERE {uniform(0)} < expected / ceil(expected / {_CHANCE})
),
fates AS (
    SELECT *,
        least(death, diagnosed + ceil(least(1826.25 * pow(ln({uniform(3)}) / ln(net), 1 / 0.7), 5e4))::INT) AS ends,
        least(DATE '2022-12-31', diagnosed + floor(least(-500 * 365.25 * ln({uniform(4)}), 5e4))::INTEGER) AS leaves,
        diagnosed + ceil(least(-200 * 365.25 * ln({uniform(6)}), 5e4))::INTEGER AS second
    FROM ({with_death("patients", "diagnosed")})
)
SELECT dense_rank() OVER (ORDER BY hash(id), id) AS id, tumour, sex, site, born,
    CASE WHEN tumour = 1 THEN diagnosed ELSE second END AS diagnosed, least(ends, leaves) AS last_seen,
    ends <= leaves AS died
FROM fates, range(1, 3) AS t(tumour)
WHERE tumour = 1 OR second < least(ends, leaves)
ORDER BY 1, 2"""
