-- The area between two survival curves, from each age to max_age: Andersen (2017). The cohort dies at the rate m1.
-- The reference dies at the rate m0, and at the rate i falls ill, after which it dies as the cohort does.
CREATE OR REPLACE MACRO epi_years_lost(
    t, events, expected, person_time, age, max_age, min_age := NULL, age_breaks := NULL, incidence := NULL, "by" := [],
    level := 0.95, method := 'exact', age_groups := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (
    FROM _epi_aged_thrice(t, events, person_time, expected, incidence, age, age_groups)
    WHERE _epi_require(isfinite(max_age::DOUBLE), 'years lost need max_age, the age at which they end, such as 90.')
),
-- Within a band, for someone who is ill at its start: the chance p1 of surviving it, and the years a1 in it.
-- For someone who is well: the chances p0 of staying so and p01 of being alive and ill at its end, and the years a0.
-- The rate k is m1, but kept apart from m0 + i, since their difference divides.
_epi_bands AS MATERIALIZED (
    SELECT *, d / nullif(y, 0) AS m1, c / nullif(y, 0) AS m0, exp(-n * m1) AS p1,
        exp(-n * (m0 + i)) AS p0, CASE WHEN abs(m0 + i - m1) < 1e-6 THEN m0 + i + 1e-6 ELSE m1 END AS k,
        CASE WHEN method = 'exact' THEN i * (exp(-n * k) - p0) / (m0 + i - k) ELSE i * n * p0 END AS p01,
        CASE WHEN method = 'exact' THEN _epi_years_in_band(m1, n) ELSE n * (1 + p1) / 2 END AS a1,
        CASE WHEN method = 'exact' THEN _epi_years_in_band(m0 + i, n)
            + i * (_epi_years_in_band(k, n) - _epi_years_in_band(m0 + i, n)) / (m0 + i - k)
            ELSE n * (1 + p0 + p01) / 2 END AS a0
    FROM _epi_age_table('_epi_rows', "by", ['age', 'max_age', 'events', 'expected', 'std_error', 'life_expectancy',
        'reference_life_expectancy'], age_breaks, min_age, max_age)
),
-- e1 is what remains to the ill at the start of a band. It falls by g for each rise in that band's m1.
_epi_of_the_ill AS MATERIALIZED (
    SELECT *, CASE WHEN n * m1 < 1e-4 THEN n * n / 2 ELSE (a1 - n * p1) / m1 END + n * (e1 - a1) AS g
    FROM (
        SELECT *, list_reduce(list([a1, p1]) OVER _epi_after,
            lambda _epi_later, _epi_band: [_epi_band[1] + _epi_band[2] * _epi_later[1]])[1] AS e1
        FROM _epi_bands
        WINDOW _epi_after AS (PARTITION BY _epi_group ORDER BY x DESC ROWS UNBOUNDED PRECEDING)
    )
),
-- From each first age to the start of each later band: the cohort's survival s1, and the chances that the reference is
-- well, s0, and alive and ill, s01.
_epi_survivors AS (
    SELECT *, coalesce(product(p1) OVER _epi_before, 1) AS s1, coalesce(product(p0) OVER _epi_before, 1) AS s0
    FROM _epi_of_the_ill JOIN (SELECT _epi_group, x AS first_age FROM _epi_bands) USING (_epi_group)
    WHERE x >= first_age
    WINDOW _epi_before AS (
        PARTITION BY _epi_group, first_age ORDER BY x ASC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),
_epi_from_each_age AS (
    SELECT *, s1 * coalesce(sum(s0 * p01 / greatest(s1 * p1, 1e-300)) OVER _epi_before, 0) AS s01
    FROM _epi_survivors
    WINDOW _epi_before AS (
        PARTITION BY _epi_group, first_age ORDER BY x ASC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),
-- The delta method, with the reference's rates taken as known.
_epi_areas AS (
    SELECT _epi_group, first_age, max(x + n) AS last_age, fsum(d) AS all_d, fsum(c) AS all_c,
        CASE WHEN min(y) > 0 THEN fsum(s1 * a1) END AS e1, CASE WHEN min(y) > 0 THEN fsum(s0 * a0 + s01 * a1) END AS e0,
        CASE WHEN min(y) > 0 THEN fsum(pow((s1 - s01 - s0 * p01 / 2) * g / y, 2) * d) END AS v
    FROM _epi_from_each_age GROUP BY _epi_group, first_age
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), first_age AS age, last_age AS max_age, all_d AS events, all_c AS expected,
        e1 AS life_expectancy, e0 AS reference_life_expectancy, e0 - e1 AS estimate, sqrt(v) AS std_error,
        bounds[1] AS conf_low, bounds[2] AS conf_high, level::DOUBLE AS level, method AS method
    FROM (
        SELECT *, _epi_wald_bounds(false, e0 - e1, v, z) AS bounds
        FROM _epi_confidence(level, method, ['exact', 'trapezoid'], 1), _epi_areas
    )
)
ORDER BY ALL ASC NULLS LAST;
