"""A simulated cohort with a known SIR, and its reference rates, for the demo and the benchmarks.

Mortality is constant within a year of age and grows by a fixed factor from one to the next, so the cumulative hazard
and its inverse have closed forms. The rates are the same in every calendar year.
"""

from __future__ import annotations

from sqlepi.errors import SqlepiError

TRUE_SIR = 1.5
USUAL_PEOPLE, MOST_PEOPLE = 200_000, 1_000_000_000
GROWTH = "1.09e0"
RATE_AT_BIRTH = "CASE sex WHEN 1 THEN 9e-5 ELSE 6e-5 END"

RATES_QUERY = f"""
SELECT sex, age, year, 1e5 * {RATE_AT_BIRTH} * pow({GROWTH}, age) AS rate
FROM range(1, 3) AS s(sex), range(101) AS a(age), range(1980, 2024) AS y(year)
ORDER BY ALL"""


def uniform(stream: int) -> str:
    """A number in (0, 1) that depends on the person alone, whatever the number of threads."""
    return f"((hash(hash(id * 8 + {stream})) >> 12) + 0.5e0) / 4503599627370496e0"


def with_death(people: str, start: str, ratio: str = "1") -> str:
    """A query that adds the date of `death` of those alive on `start`, under `ratio` times the reference rates."""
    return f"""
WITH ages AS (SELECT *, ({start} - born) / 365.25e0 AS age_in FROM {people}),
hazards AS (
    SELECT *, (pow({GROWTH}, floor(age_in)) * (1 + ({GROWTH} - 1) * (age_in - floor(age_in))))
        - ({GROWTH} - 1) * ln({uniform(5)}) / ({RATE_AT_BIRTH} * {ratio}) AS reached
    FROM ages
),
years AS (SELECT *, floor(ln(reached) / ln({GROWTH})) AS whole FROM hazards)
SELECT *, born + round(365.25 * (whole + (reached / pow({GROWTH}, whole) - 1) / ({GROWTH} - 1)))::INTEGER AS death
FROM years"""


def cohort_query(people: int) -> str:
    """Born from 1920 to 1979, entering from 1980 to 2010, followed to death, age 100 or the end of 2022."""
    if not 0 < people <= MOST_PEOPLE:
        raise SqlepiError(f"the number of people must lie between 1 and {MOST_PEOPLE:,}, not {people}.")
    return f"""
WITH people AS (
    SELECT id, (1 + ({uniform(0)} < 0.5)::INTEGER) AS sex, {uniform(1)} < 0.3 AS exposed,
        floor(200 * {uniform(2)})::INTEGER AS region,
        DATE '1920-01-01' + floor(21915 * {uniform(3)})::INTEGER AS born,
        DATE '1980-01-02' + floor(11322 * {uniform(4)})::INTEGER AS date_in
    FROM range({people}) AS r(id)
),
deaths AS (
    SELECT *, least(DATE '2022-12-31', born + 36525) AS study_end
    FROM ({with_death("people", "date_in", f"CASE WHEN exposed THEN {TRUE_SIR} ELSE 1 END")})
)
SELECT id, sex, exposed, region, born, date_in, least(death, study_end) AS date_out, death <= study_end AS died
FROM deaths"""
