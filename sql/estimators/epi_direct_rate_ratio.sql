CREATE OR REPLACE MACRO epi_direct_rate_ratio(
    t, events, person_time, age, exposure, reference := NULL, standard := NULL, weight := NULL, per := 1, age_breaks := NULL,
    min_age := NULL, max_age := NULL, empty := 'null', "by" := [], level := 0.95, suppress := NULL, age_groups := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_aged(t, events, person_time, age, weight, exposure, age_groups)),
_epi_groups AS MATERIALIZED (
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['exposure', 'reference', 'events', 'reference_events',
        'rate', 'reference_rate', 'statistic', 'df', 'p_value', 'crude_estimate', 'empty_bands']))
),
_epi_weights AS (FROM _epi_standard_bands('_epi_groups', standard, age_breaks, min_age, max_age)),
_epi_standardised AS MATERIALIZED (FROM _epi_weighted_rates('_epi_groups', '_epi_weights', empty)),
_epi_ratios AS (
    SELECT _epi_one, _epi_other, _epi_reference_key, _epi_z, _epi_quotient(_epi_one._epi_sum, _epi_other._epi_sum) AS _epi_ratio,
        _epi_one._epi_variance / nullif(pow(_epi_one._epi_sum, 2), 0) + _epi_other._epi_variance / nullif(pow(_epi_other._epi_sum, 2), 0)
            AS _epi_log_variance,
        _epi_wald_bounds(true, _epi_ratio, _epi_log_variance, _epi_z) AS _epi_bounds,
        pow(ln(nullif(_epi_ratio, 0)), 2) / _epi_log_variance AS _epi_statistic
    FROM _epi_standardised AS _epi_one
    JOIN (FROM _epi_reference_level('_epi_groups', reference), _epi_confidence(level, 'log', ['log'])) ON _epi_one._epi_key <> _epi_reference_key
    LEFT JOIN _epi_standardised AS _epi_other ON _epi_other._epi_group = _epi_one._epi_group AND _epi_other._epi_key = _epi_reference_key
),
_epi_answer AS (
    SELECT _epi_one['_epi_group'] AS _epi_group, [_epi_one['_epi_count'], _epi_other['_epi_count']] AS _epi_counts,
        _epi_one['_epi_key'] AS exposure, _epi_reference_key AS reference,
        _epi_one['_epi_count'] AS events, coalesce(_epi_other['_epi_count'], 0) AS reference_events,
        per::DOUBLE * _epi_one['_epi_sum'] AS rate, per::DOUBLE * _epi_other['_epi_sum'] AS reference_rate,
        _epi_ratio AS estimate, _epi_bounds[1] AS conf_low, _epi_bounds[2] AS conf_high, level::DOUBLE AS level, 'log' AS method,
        _epi_statistic AS statistic, CASE WHEN _epi_statistic IS NOT NULL THEN 1 END AS df, _epi_chi_square_tail(_epi_statistic, 1) AS p_value,
        _epi_effect('rate_ratio', _epi_one['_epi_count'], _epi_one['_epi_base'], _epi_other['_epi_count'], _epi_other['_epi_base']) AS crude_estimate,
        _epi_one['_epi_empty_bands'] + coalesce(_epi_other['_epi_empty_bands'], _epi_one['_epi_bands']) AS empty_bands
    FROM _epi_ratios
    WHERE _epi_require_per(per::DOUBLE)
)
FROM _epi_report('_epi_answer', suppress);

COMMENT ON MACRO TABLE epi_direct_rate_ratio IS
'The ratio of directly standardised rates (comparative mortality figure) for each level of exposure against the reference.';
