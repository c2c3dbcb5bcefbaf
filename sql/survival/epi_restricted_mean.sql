CREATE OR REPLACE MACRO epi_restricted_mean(
    t, exit, event, until, entry := NULL, count := 1, "by" := [], level := 0.95, origin := NULL, since := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, true, 0)),
_epi_life_changes AS (FROM _epi_survival_changes('_epi_lives', "by", [], _epi_curve_columns()))
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), d::BIGINT AS events, area AS estimate, sqrt(v) AS std_error, bounds[1] AS conf_low,
        bounds[2] AS conf_high, level::DOUBLE AS level, 'wald' AS method
    FROM (
        SELECT *, _epi_wald_bounds(false, area, v, z) AS bounds
        FROM _epi_confidence(level, '', [''], 1), _epi_restricted_means('_epi_life_changes', since, until)
    )
)
ORDER BY ALL ASC NULLS LAST;
