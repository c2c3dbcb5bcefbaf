CREATE OR REPLACE MACRO epi_direct_rate(
    t, events, person_time, age, standard := NULL, weight := NULL, per := 1, age_breaks := NULL, min_age := NULL, max_age := NULL,
    empty := 'null', "by" := [], level := 0.95, method := 'gamma', suppress := NULL, age_groups := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_aged(t, events, person_time, age, weight, true, age_groups)),
_epi_groups AS MATERIALIZED (
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(
        ['events', 'person_time', 'crude_estimate', 'bands', 'empty_bands', 'empty_weight']))
),
_epi_weights AS (FROM _epi_standard_bands('_epi_groups', standard, age_breaks, min_age, max_age)),
_epi_standardised AS (FROM _epi_weighted_rates('_epi_groups', '_epi_weights', empty)),
_epi_answer AS (
    SELECT _epi_group, [_epi_count] AS _epi_counts, _epi_count AS events, _epi_base AS person_time,
        per::DOUBLE * _epi_sum AS estimate, per::DOUBLE * _epi_bounds[1] AS conf_low, per::DOUBLE * _epi_bounds[2] AS conf_high,
        level::DOUBLE AS level, method AS method, per::DOUBLE * _epi_count / nullif(_epi_base, 0) AS crude_estimate,
        _epi_bands AS bands, _epi_empty_bands AS empty_bands, _epi_empty_weight AS empty_weight
    FROM _epi_with_weighted_bounds('_epi_standardised', level, method)
    WHERE _epi_require_per(per::DOUBLE)
)
FROM _epi_report('_epi_answer', suppress);

COMMENT ON MACRO TABLE epi_direct_rate IS
'The directly age-standardised rate, for a built-in standard or a column of weights.';
