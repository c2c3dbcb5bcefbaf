-- In each band, the share f = d / (d + c) of those who leave the healthy do so by falling ill: Sasieni and
-- others (2011).
CREATE OR REPLACE MACRO epi_lifetime_risk(
    t, events, deaths, person_time, age, min_age := NULL, max_age := NULL, age_breaks := NULL, "by" := [],
    level := 0.95, suppress := NULL, age_groups := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_aged_thrice(t, events, person_time, deaths, NULL, age, age_groups)),
_epi_bands AS MATERIALIZED (
    FROM _epi_age_table('_epi_rows', "by", ['min_age', 'max_age', 'events', 'deaths', 'person_time', 'std_error'],
        age_breaks, min_age, max_age)
),
-- s is the chance of being alive and well at the start of a band, and p that of staying so to its end.
_epi_leaving AS (
    SELECT *, coalesce(d / nullif(d + c, 0), 0) AS f, CASE WHEN isfinite(n) THEN exp(-n * (d + c) / y) ELSE 0 END AS p,
        coalesce(product(p) OVER (PARTITION BY _epi_group ORDER BY x ASC
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 1) AS s
    FROM _epi_bands WHERE (FROM _epi_note_endless('_epi_bands'))
),
-- The risk changes by g for one more death in a band, and by g + w for one more case. Both counts are Poisson.
_epi_slopes AS (
    SELECT *, s * f * (1 - p) AS share, coalesce(s * (1 - p) / nullif(d + c, 0), 0) AS w,
        CASE WHEN isfinite(n) THEN n / y * (s * f * p - sum(share) OVER _epi_after + share) ELSE 0 END - f * w AS g
    FROM _epi_leaving
    WINDOW _epi_after AS (PARTITION BY _epi_group ORDER BY x DESC)
),
_epi_risks AS (
    SELECT _epi_group, min(x) AS first_age, max(x + n) AS last_age, fsum(d) AS all_d, fsum(c) AS all_c,
        fsum(y) AS all_y,
        CASE WHEN bool_and(y > 0 AND (isfinite(n) OR d + c > 0)) THEN fsum(share) END AS risk,
        CASE WHEN risk IS NOT NULL THEN fsum(d * pow(g + w, 2) + c * g * g) END AS v
    FROM _epi_slopes GROUP BY _epi_group
),
_epi_answer AS (
    SELECT _epi_group, [all_d, all_c] AS _epi_counts, first_age AS min_age, last_age AS max_age, all_d AS events,
        all_c AS deaths, all_y AS person_time, risk AS estimate, sqrt(v) AS std_error,
        bounds[1] / (1 + bounds[1]) AS conf_low, bounds[2] / (1 + bounds[2]) AS conf_high,
        level::DOUBLE AS level, 'logit' AS method
    FROM (
        SELECT *, _epi_wald_bounds(true, risk / (1 - risk), v / nullif(pow(risk * (1 - risk), 2), 0), z) AS bounds
        FROM _epi_confidence(level, '', [''], 1), _epi_risks
    )
)
FROM _epi_report('_epi_answer', suppress);
