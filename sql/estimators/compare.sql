-- The five comparisons. A crude one is Mantel and Haenszel's with a single stratum, where their variances are Wald's.

-- The strata in which both an exposure level and the reference have people or time, a row each.
-- _epi_n1, _epi_n0 and _epi_n are denominators. The test's terms come before any correction, which only the estimate needs.
CREATE OR REPLACE MACRO _epi_paired_strata(_epi_from, _epi_measure, _epi_added) AS TABLE
WITH
_epi_arms AS NOT MATERIALIZED (
    SELECT *, _epi_base + CASE WHEN _epi_measure LIKE 'rate%' THEN 0 ELSE _epi_count END AS _epi_size FROM query_table(_epi_from)
),
_epi_pairs AS (
    SELECT _epi_group, _epi_exposed._epi_key, _epi_exposed._epi_count AS _epi_a, _epi_exposed._epi_base AS _epi_b,
        _epi_unexposed._epi_count AS _epi_c, _epi_unexposed._epi_base AS _epi_d,
        _epi_exposed._epi_size / (_epi_exposed._epi_size + _epi_unexposed._epi_size) AS _epi_share,
        (_epi_a * _epi_unexposed._epi_size - _epi_c * _epi_exposed._epi_size) / (_epi_exposed._epi_size + _epi_unexposed._epi_size) AS _epi_u,
        (_epi_a + _epi_c) * _epi_share * (1 - _epi_share) * CASE WHEN _epi_measure LIKE 'rate%' THEN 1
            WHEN _epi_a + _epi_b + _epi_c + _epi_d > 1 THEN (_epi_b + _epi_d) / (_epi_a + _epi_b + _epi_c + _epi_d - 1) END AS _epi_v,
        CASE WHEN least(_epi_a, _epi_b, _epi_c, _epi_d) = 0 THEN _epi_added::DOUBLE ELSE 0 END AS _epi_to_cases,
        CASE WHEN _epi_measure LIKE 'rate%' THEN 0 ELSE _epi_to_cases END AS _epi_to_base
    FROM (
        SELECT _epi_exposed._epi_group, _epi_exposed, _epi_unexposed
        FROM (FROM _epi_arms WHERE _epi_size > 0 AND _epi_key <> _epi_reference_key) AS _epi_exposed
        JOIN (FROM _epi_arms WHERE _epi_size > 0 AND _epi_key = _epi_reference_key) AS _epi_unexposed USING (_epi_group, _epi_stratum)
    )
)
SELECT *, _epi_b + CASE WHEN _epi_measure LIKE 'rate%' THEN 0 ELSE _epi_a END AS _epi_n1,
    _epi_d + CASE WHEN _epi_measure LIKE 'rate%' THEN 0 ELSE _epi_c END AS _epi_n0, _epi_n1 + _epi_n0 AS _epi_n,
    _epi_effect(_epi_measure, _epi_a, _epi_b, _epi_c, _epi_d) AS _epi_own,
    _epi_arm_variance(_epi_measure, _epi_a, _epi_b) + _epi_arm_variance(_epi_measure, _epi_c, _epi_d) AS _epi_own_variance,
    1 / nullif(_epi_own_variance, 0) AS _epi_precision,
    CASE WHEN _epi_measure LIKE '%difference' THEN _epi_own WHEN _epi_precision > 0 THEN ln(_epi_own) END AS _epi_theta,
    CASE WHEN _epi_measure LIKE '%difference' THEN true WHEN _epi_measure = 'odds_ratio' THEN (_epi_a + _epi_c) * (_epi_b + _epi_d) > 0
        ELSE _epi_a + _epi_c > 0 END AS _epi_informs
FROM (
    SELECT * REPLACE (_epi_a + _epi_to_cases AS _epi_a, _epi_b + _epi_to_base AS _epi_b,
        _epi_c + _epi_to_cases AS _epi_c, _epi_d + _epi_to_base AS _epi_d)
    FROM _epi_pairs
);

-- For each group and level: the pooled estimate, its variance, and the two test statistics.
CREATE OR REPLACE MACRO _epi_pool(_epi_from, _epi_measure, _epi_method) AS TABLE
WITH
_epi_weighted AS MATERIALIZED (
    SELECT *,
        CASE WHEN _epi_measure = 'odds_ratio' THEN _epi_a * _epi_d WHEN _epi_measure LIKE '%ratio' THEN _epi_a * _epi_n0
            ELSE _epi_a * _epi_n0 - _epi_c * _epi_n1 END / _epi_n AS _epi_r,
        CASE WHEN _epi_measure = 'odds_ratio' THEN _epi_b * _epi_c WHEN _epi_measure LIKE '%ratio' THEN _epi_c * _epi_n1
            ELSE _epi_n1 * _epi_n0 END / _epi_n AS _epi_s
    FROM query_table(_epi_from) WHERE _epi_informs
),
_epi_pooled AS MATERIALIZED (
    SELECT _epi_group, _epi_key, count(*) AS _epi_strata, count(*) - count(_epi_precision) AS _epi_sparse,
        pow(sum(_epi_u), 2) / nullif(sum(_epi_v), 0) AS _epi_statistic,
        _epi_quotient(sum(_epi_r), sum(_epi_s)) AS _epi_mh,
        sum(_epi_precision * _epi_theta) / sum(_epi_precision) AS _epi_mean,
        CASE
            WHEN _epi_method = 'inverse_variance' THEN 1 / sum(_epi_precision)
            -- Robins, Breslow and Greenland.
            WHEN _epi_measure = 'odds_ratio' THEN
                sum((_epi_a + _epi_d) / _epi_n * _epi_r) / nullif(2 * pow(sum(_epi_r), 2), 0)
                + sum(((_epi_a + _epi_d) * _epi_s + (_epi_b + _epi_c) * _epi_r) / _epi_n) / nullif(2 * sum(_epi_r) * sum(_epi_s), 0)
                + sum((_epi_b + _epi_c) / _epi_n * _epi_s) / nullif(2 * pow(sum(_epi_s), 2), 0)
            -- Greenland and Robins, for both; that of the risk ratio is arranged so that nothing cancels.
            WHEN _epi_measure LIKE '%ratio' THEN sum(CASE WHEN _epi_measure = 'rate_ratio' THEN (_epi_a + _epi_c) * _epi_n1 * _epi_n0
                ELSE _epi_a * _epi_d * _epi_n1 + _epi_b * _epi_c * _epi_n0 END / (_epi_n * _epi_n)) / nullif(sum(_epi_r) * sum(_epi_s), 0)
            -- Sato.
            WHEN _epi_measure = 'risk_difference' AND _epi_method = 'mh' THEN CASE WHEN abs(sum(_epi_r)) < sum(_epi_s) THEN (
                sum(_epi_r) / sum(_epi_s)
                    * sum((_epi_n1 * _epi_n1 * _epi_c - _epi_n0 * _epi_n0 * _epi_a + _epi_n1 * _epi_n0 * (_epi_n0 - _epi_n1) / 2) / (_epi_n * _epi_n))
                + sum((_epi_a * _epi_d + _epi_b * _epi_c) / (2 * _epi_n))) / pow(sum(_epi_s), 2) END
            ELSE sum(_epi_s * _epi_s * CASE WHEN _epi_method = 'mh_rothman'
                THEN _epi_a * _epi_b / (_epi_n1 * _epi_n1 * greatest(_epi_n1 - 1, 1)) + _epi_c * _epi_d / (_epi_n0 * _epi_n0 * greatest(_epi_n0 - 1, 1))
                ELSE _epi_own_variance END) / pow(sum(_epi_s), 2)
        END AS _epi_variance
    FROM _epi_weighted GROUP BY _epi_group, _epi_key
),
-- Breslow and Day's fitted cell is the root of a quadratic, in the form that holds at an odds ratio of 1.
_epi_fitted AS (
    SELECT *, _epi_n0 - _epi_a - _epi_c + _epi_mh * (_epi_n1 + _epi_a + _epi_c) AS _epi_linear,
        _epi_mh * _epi_n1 * (_epi_a + _epi_c) AS _epi_constant,
        CASE WHEN _epi_measure = 'odds_ratio' AND _epi_mh > 0 AND isfinite(_epi_mh) THEN _epi_a - 2 * _epi_constant
            / (_epi_linear + sqrt(greatest(_epi_linear * _epi_linear + 4 * (1 - _epi_mh) * _epi_constant, 0))) END AS _epi_residual,
        1 / (1 / (_epi_a - _epi_residual) + 1 / (_epi_b + _epi_residual) + 1 / (_epi_c + _epi_residual) + 1 / (_epi_d - _epi_residual))
            AS _epi_spread
    FROM _epi_weighted JOIN _epi_pooled USING (_epi_group, _epi_key) WHERE _epi_strata > 1
),
_epi_homogeneity AS (
    SELECT _epi_group, _epi_key, CASE
        WHEN _epi_measure = 'odds_ratio' THEN abs(sum(_epi_residual * _epi_residual / _epi_spread) - pow(sum(_epi_residual), 2) / sum(_epi_spread))
        WHEN max(_epi_sparse) = 0 THEN sum(_epi_precision * pow(_epi_theta - _epi_mean, 2)) END AS _epi_heterogeneity
    FROM _epi_fitted GROUP BY _epi_group, _epi_key
)
SELECT *, CASE
    WHEN _epi_method = 'inverse_variance' THEN CASE WHEN _epi_measure LIKE '%ratio' THEN exp(_epi_mean) ELSE _epi_mean END
    ELSE _epi_mh END AS _epi_estimate
FROM _epi_pooled LEFT JOIN _epi_homogeneity USING (_epi_group, _epi_key)
WHERE _epi_require(_epi_method <> 'inverse_variance' OR _epi_sparse = 0, concat(
    'a count of 0 leaves no inverse-variance weight in ', _epi_sparse, ' of ', _epi_strata, ' strata, at exposure ', _epi_shown(_epi_key), ' in ',
    _epi_group_text(_epi_group), '. Use method ''mh'', or ask for correction := 0.5.'));

CREATE OR REPLACE MACRO _epi_comparison_methods(_epi_measure) AS
    list_concat(['wald', 'mh', 'inverse_variance'], CASE
        WHEN _epi_measure IN ('rate_ratio', 'odds_ratio') THEN ['exact', 'midp']
        WHEN _epi_measure = 'risk_difference' THEN ['mh_greenland_robins', 'mh_rothman'] END);

-- A row for _epi_report for each group and level. _epi_totals names the count and its base in the result.
CREATE OR REPLACE MACRO _epi_compare(
    _epi_from, _epi_measure, _epi_totals, _epi_chosen, _epi_adjust, _epi_by, _epi_unit, _epi_level, _epi_method, _epi_added
) AS TABLE
WITH
_epi_strata_cells AS MATERIALIZED (
    FROM _epi_sum_cells(_epi_from, _epi_by, _epi_adjust, _epi_estimate_columns([
        'exposure', 'reference', _epi_totals[1], _epi_totals[2], 'reference_' || _epi_totals[1], 'reference_' || _epi_totals[2],
        'statistic', 'df', 'p_value', 'crude_estimate', 'strata', 'homogeneity_statistic', 'homogeneity_df', 'homogeneity_p_value']))
    WHERE CASE WHEN _epi_measure LIKE 'rate%' AND _epi_base = 0 THEN _epi_require(_epi_count = 0, concat(
        'a group has ', _epi_count_of(_epi_count, 'event'), ' and no ', replace(_epi_totals[2], 'person_', 'person-'), ': exposure ', _epi_shown(_epi_key),
        ' in ', _epi_group_text(_epi_group), ', stratum ' || nullif(_epi_group_text(_epi_stratum), 'the whole table'),
        '. Use wider groups, or check ', _epi_totals[2], '.')) ELSE true END
),
_epi_baseline AS MATERIALIZED (
    FROM _epi_reference_level('_epi_strata_cells', _epi_chosen), _epi_confidence(_epi_level, _epi_method, _epi_comparison_methods(_epi_measure))
    WHERE _epi_require_per(_epi_unit::DOUBLE)
        AND _epi_require(len(_epi_names(_epi_adjust)) = 0 OR _epi_method NOT IN ('wald', 'exact', 'midp'), concat(
            'method ''', _epi_method, ''' is for a crude comparison. With adjust use ''mh'' or ''inverse_variance''.'))
        AND _epi_require(_epi_is_amount(_epi_added) AND (_epi_added = 0 OR _epi_method NOT IN ('exact', 'midp')), concat(
            'correction must be 0 or more, and 0 with an exact or mid-p method, not ', _epi_added, '.'))
),
_epi_marked AS NOT MATERIALIZED (FROM _epi_strata_cells, _epi_baseline),
_epi_tables AS (FROM _epi_paired_strata('_epi_marked', _epi_measure, _epi_added)),
_epi_margins AS MATERIALIZED (
    SELECT _epi_group, _epi_key, fsum(_epi_count) AS _epi_count, fsum(_epi_base) AS _epi_base FROM _epi_strata_cells GROUP BY ALL
),
_epi_crude AS (
    SELECT _epi_one._epi_group, _epi_one._epi_key, _epi_baseline.*, _epi_one._epi_count AS _epi_a, _epi_one._epi_base AS _epi_b,
        coalesce(_epi_other._epi_count, 0) AS _epi_c, coalesce(_epi_other._epi_base, 0) AS _epi_d
    FROM _epi_margins AS _epi_one JOIN _epi_baseline ON _epi_one._epi_key <> _epi_reference_key
    LEFT JOIN _epi_margins AS _epi_other ON _epi_other._epi_group = _epi_one._epi_group AND _epi_other._epi_key = _epi_reference_key
),
-- Only the exact method that is asked for gets planned.
_epi_compared AS (
    SELECT *, _epi_method IN ('exact', 'midp') AS _epi_is_exact,
        CASE WHEN _epi_is_exact THEN _epi_exact_bounds
            ELSE _epi_wald_bounds(_epi_measure LIKE '%ratio', _epi_estimate, _epi_variance, _epi_z) END AS _epi_bounds,
        list_transform([[_epi_statistic, 1], [_epi_heterogeneity, _epi_strata - 1]], lambda _epi_test:
            _epi_chi_square_tail(_epi_test[1], _epi_test[2])) AS _epi_p_values
    FROM query(concat(
        'FROM _epi_exact_', CASE WHEN _epi_method IN ('exact', 'midp') AND list_contains(_epi_comparison_methods(_epi_measure), 'exact')
            THEN _epi_measure ELSE 'nothing' END, '(''_epi_crude'', ', _epi_method = 'midp', ')'))
    LEFT JOIN _epi_pool('_epi_tables', _epi_measure, _epi_method) USING (_epi_group, _epi_key)
),
_epi_unnamed AS (
    SELECT _epi_group, CASE WHEN _epi_measure LIKE 'rate%' THEN [_epi_a, _epi_c] ELSE [_epi_a, _epi_b, _epi_c, _epi_d] END AS _epi_counts,
        _epi_key AS exposure, _epi_reference_key AS reference, _epi_a, _epi_b, _epi_c, _epi_d,
        _epi_unit::DOUBLE * _epi_estimate AS estimate, _epi_unit::DOUBLE * _epi_bounds[1] AS conf_low, _epi_unit::DOUBLE * _epi_bounds[2] AS conf_high,
        _epi_level::DOUBLE AS level, concat(_epi_method, '+' || nullif(_epi_added::DOUBLE, 0)) AS method,
        CASE WHEN NOT _epi_is_exact THEN _epi_statistic END AS statistic,
        CASE WHEN NOT _epi_is_exact AND _epi_statistic IS NOT NULL THEN 1 END AS df,
        CASE WHEN _epi_is_exact THEN _epi_exact_p ELSE _epi_p_values[1] END AS p_value,
        _epi_unit::DOUBLE * _epi_effect(_epi_measure, _epi_a, _epi_b, _epi_c, _epi_d) AS crude_estimate, coalesce(_epi_strata, 0) AS strata,
        _epi_heterogeneity AS homogeneity_statistic, CASE WHEN _epi_heterogeneity IS NOT NULL THEN _epi_strata - 1 END AS homogeneity_df,
        _epi_p_values[2] AS homogeneity_p_value
    FROM _epi_compared
)
FROM query(format(
    'SELECT * RENAME (_epi_a AS {0}, _epi_b AS {1}, _epi_c AS reference_{0}, _epi_d AS reference_{1}) FROM _epi_unnamed', _epi_totals[1], _epi_totals[2]));

CREATE OR REPLACE MACRO _epi_comparison_method(_epi_given_method, _epi_adjust) AS
    coalesce(_epi_given_method::VARCHAR, CASE WHEN len(_epi_names(_epi_adjust)) = 0 THEN 'wald' ELSE 'mh' END);
