CREATE OR REPLACE MACRO epi_restricted_mean_difference(
    t, exit, event, until, exposure, reference := NULL, entry := NULL, count := 1, "by" := [], level := 0.95,
    origin := NULL, since := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, exposure, 0)),
_epi_life_changes AS (
    FROM _epi_survival_changes('_epi_lives', "by", [],
        _epi_curve_columns() || ['exposure', 'reference', 'mean', 'reference_mean', 'p_value'])
),
_epi_arms AS MATERIALIZED (FROM _epi_restricted_means('_epi_life_changes', since, until)),
_epi_pairs AS (
    SELECT exposed._epi_group, exposed._epi_key, _epi_reference_key, exposed.area AS a1, unexposed.area AS a0,
        exposed.v + unexposed.v AS v
    FROM _epi_arms AS exposed JOIN _epi_reference_level('_epi_arms',
        reference) ON exposed._epi_key <> _epi_reference_key
    LEFT JOIN _epi_arms AS unexposed
        ON unexposed._epi_group = exposed._epi_group AND unexposed._epi_key = _epi_reference_key
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_key AS exposure, _epi_reference_key AS reference, a1 AS mean, a0 AS reference_mean,
        a1 - a0 AS estimate, sqrt(v) AS std_error, bounds[1] AS conf_low, bounds[2] AS conf_high,
            level::DOUBLE AS level,
        'wald' AS method, _epi_chi_square_tail(pow(a1 - a0, 2) / nullif(v, 0), 1) AS p_value
    FROM (SELECT *, _epi_wald_bounds(false, a1 - a0, v, z) AS bounds FROM _epi_confidence(level, '', [''], 1),
        _epi_pairs)
)
ORDER BY ALL ASC NULLS LAST;
