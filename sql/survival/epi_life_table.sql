-- Chiang (1984). In a band n years wide, the rate m gives the probability q of dying, and those who die live the
-- share a of it. Of l who start the band, lived is the years that they spend in it, and e is what remains to each.
-- Where the usual a would leave nobody alive, the rate is taken as constant instead.
CREATE OR REPLACE MACRO epi_life_table(
    t, events, person_time, age, "by" := [], level := 0.95, age_breaks := NULL, min_age := NULL, max_age := NULL,
    age_groups := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_aged_thrice(t, events, person_time, 0, NULL, age, age_groups)),
_epi_bands AS MATERIALIZED (
    FROM _epi_age_table('_epi_rows', "by", ['age', 'width', 'events', 'person_time', 'death_rate', 'risk', 'survivors',
        'years_lived', 'std_error'], age_breaks, min_age, max_age)
),
_epi_risks AS (
    SELECT *, d / nullif(y, 0) AS m, CASE WHEN x = 0 AND n <= 5 THEN 0.1e0 ELSE 0.5e0 END AS a,
        isfinite(n) AND a * n * m >= 1 AS is_steep,
        CASE WHEN m IS NULL THEN NULL WHEN is_steep THEN 1 - exp(-n * m)
            WHEN isfinite(n) THEN n * m / (1 + (1 - a) * n * m) ELSE 1 END AS q
    FROM _epi_bands WHERE (FROM _epi_note_endless('_epi_bands'))
),
_epi_survivors AS (
    SELECT *, coalesce(product(1 - q) OVER _epi_before, 1) AS l,
        coalesce(bool_and(y > 0) OVER _epi_before, true) AS is_counted,
        CASE WHEN l = 0 THEN 0 WHEN isfinite(n) AND NOT is_steep THEN n * l * (1 - q + a * q)
            ELSE l * q / nullif(m, 0) END AS lived
    FROM _epi_risks
    WINDOW _epi_before AS (PARTITION BY _epi_group ORDER BY x ASC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),
_epi_expectancies AS (
    SELECT *, CASE WHEN bool_and(lived IS NOT NULL) OVER _epi_after THEN sum(lived) OVER _epi_after / nullif(l, 0) END
        AS e
    FROM _epi_survivors
    WINDOW _epi_after AS (PARTITION BY _epi_group ORDER BY x DESC)
),
-- What each band adds to the variance of l e. The term of the open band is that of Silcocks, Jenner and Reza (2001).
_epi_variances AS (
    SELECT *, CASE WHEN d = 0 THEN 0 WHEN NOT isfinite(n) THEN l * l / (d * m * m)
        WHEN is_steep THEN pow(l * (q / m + (1 - q) * n * (m * next_e - 1)), 2) / d
        ELSE pow(l * ((1 - a) * n + next_e), 2) * q * q * (1 - q) / d END AS u
    FROM (
        SELECT *, coalesce(lead(e) OVER (PARTITION BY _epi_group ORDER BY x ASC), 0) AS next_e FROM _epi_expectancies
    )
),
_epi_table AS (
    SELECT *, CASE WHEN e IS NOT NULL THEN sum(u) OVER (PARTITION BY _epi_group ORDER BY x DESC) / l / l END AS v
    FROM _epi_variances
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), x AS age, n AS width, d AS events, y AS person_time, m AS death_rate, q AS risk,
        CASE WHEN is_counted THEN 100000 * l END AS survivors,
        CASE WHEN is_counted THEN 100000 * lived END AS years_lived, e AS estimate, sqrt(v) AS std_error,
        bounds[1] AS conf_low, bounds[2] AS conf_high, level::DOUBLE AS level, 'chiang' AS method
    FROM (SELECT *, _epi_wald_bounds(false, e, v, z) AS bounds FROM _epi_confidence(level, '', [''], 1), _epi_table)
)
ORDER BY ALL ASC NULLS LAST;
