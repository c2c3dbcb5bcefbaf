CREATE OR REPLACE MACRO epi_direct_rate_ratio(
    t, events, person_time, age, exposure, reference := NULL, standard := NULL, weight := NULL, per := 1,
    age_breaks := NULL, min_age := NULL, max_age := NULL, empty := 'null', "by" := [], level := 0.95, suppress := NULL,
    age_groups := NULL, adjust := []
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_aged(t, events, person_time, age, weight, exposure, age_groups)),
_epi_groups AS MATERIALIZED (
    FROM _epi_sum_cells('_epi_rows', "by", adjust,
        _epi_estimate_columns(['exposure', 'reference', 'events', 'reference_events',
        'rate', 'reference_rate', 'statistic', 'df', 'p_value', 'crude_estimate', 'empty_bands']))
),
_epi_weights AS (FROM _epi_standard_bands('_epi_groups', standard, age_breaks, min_age, max_age)),
_epi_standardised AS MATERIALIZED (FROM _epi_weighted_rates('_epi_groups', '_epi_weights', empty)),
_epi_baseline AS MATERIALIZED (FROM _epi_reference_level('_epi_groups', reference)),
_epi_pairs AS (
    SELECT exposed._epi_group, exposed._epi_key, _epi_reference_key,
        exposed.dsr AS dsr1, exposed.v AS v1, exposed.all_d AS d1, exposed.all_y AS y1,
        unexposed.dsr AS dsr0, unexposed.v AS v0, unexposed.all_d AS d0, unexposed.all_y AS y0,
        exposed.empty_bands + coalesce(unexposed.empty_bands, exposed.bands) AS empty_bands
    FROM _epi_standardised AS exposed JOIN _epi_baseline ON exposed._epi_key <> _epi_reference_key
    LEFT JOIN _epi_standardised AS unexposed
        ON unexposed._epi_group = exposed._epi_group AND unexposed._epi_key = _epi_reference_key
),
-- The variance of the log of the ratio, by the delta method: Breslow and Day (1987), chapter 2.
_epi_ratios AS (
    SELECT *, _epi_quotient(dsr1, dsr0) AS ratio,
        v1 / nullif(dsr1 * dsr1, 0) + v0 / nullif(dsr0 * dsr0, 0) AS variance,
        _epi_wald_bounds(true, ratio, variance, z) AS bounds,
        pow(ln(nullif(ratio, 0)), 2) / variance AS statistic
    FROM _epi_confidence(level, 'log', ['log'], per), _epi_pairs
),
_epi_answer AS (
    SELECT _epi_group, [d1, d0] AS _epi_counts, _epi_key AS exposure, _epi_reference_key AS reference,
        d1 AS events, coalesce(d0, 0) AS reference_events, unit * dsr1 AS rate, unit * dsr0 AS reference_rate,
        ratio AS estimate, bounds[1] AS conf_low, bounds[2] AS conf_high, level::DOUBLE AS level, 'log' AS method,
        statistic, CASE WHEN statistic IS NOT NULL THEN 1 END AS df, _epi_chi_square_tail(statistic, 1) AS p_value,
        _epi_effect('rate_ratio', d1, d0, y1, y0) AS crude_estimate, empty_bands
    FROM _epi_ratios
)
FROM _epi_report('_epi_answer', suppress);
