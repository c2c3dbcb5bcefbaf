-- From a table's sums to the five comparisons. The formulas, and the names a to t, are those of compare.sql.
-- For rates, c and d are the person-time, as in effects.sql, and so n1 and n0 are pt1 and pt0.
-- A row for each stratum in which both a level of exposure and the reference have people or time.
-- The test's terms u and v come before any correction, which only the estimate needs.
CREATE OR REPLACE MACRO _epi_paired_strata(source, is_rate) AS TABLE
WITH
_epi_arms AS NOT MATERIALIZED (
    SELECT *, _epi_base + CASE WHEN is_rate THEN 0 ELSE _epi_count END AS size FROM query_table(source)
),
_epi_pairs AS (
    SELECT _epi_group, exposed._epi_key AS exposure,
        exposed._epi_count AS a, unexposed._epi_count AS b, exposed._epi_base AS c, unexposed._epi_base AS d,
        exposed.size AS n1, unexposed.size AS n0,
        _epi_mh_departure(a, b, n1, n0, n1 + n0) AS u,
        _epi_mh_null_variance(is_rate, a + b, c + d, n1, n0, n1 + n0) AS v,
        CASE WHEN least(a, b, c, d) = 0 THEN exposed._epi_correction ELSE 0 END AS to_cases,
        CASE WHEN is_rate THEN 0 ELSE to_cases END AS to_base
    FROM (FROM _epi_arms WHERE size > 0 AND _epi_key <> _epi_reference_key) AS exposed
    JOIN (FROM _epi_arms WHERE size > 0 AND _epi_key = _epi_reference_key) AS unexposed USING (_epi_group, _epi_stratum)
),
_epi_corrected AS (
    SELECT _epi_group, exposure, u, v, a + to_cases AS a, b + to_cases AS b, c + to_base AS c, d + to_base AS d
    FROM _epi_pairs
)
SELECT *, c + CASE WHEN is_rate THEN 0 ELSE a END AS n1, d + CASE WHEN is_rate THEN 0 ELSE b END AS n0, n1 + n0 AS t,
    a + b AS m1, c + d AS m0
FROM _epi_corrected;

-- For each group and level of exposure: the pooled estimate, its variance, and the two test statistics.
CREATE OR REPLACE MACRO _epi_pool(source, measure, method) AS TABLE
WITH
_epi_informative AS MATERIALIZED (
    SELECT *, 1 / nullif(_epi_wald_variance(measure, a, b, c, d), 0) AS w,
        _epi_effect(measure, a, b, c, d) AS own,
        CASE WHEN measure LIKE '%difference' THEN own WHEN w > 0 THEN ln(own) END AS theta
    FROM query_table(source)
    WHERE CASE WHEN measure LIKE '%difference' THEN true WHEN measure = 'odds_ratio' THEN m1 * m0 > 0 ELSE m1 > 0 END
),
_epi_pooled AS MATERIALIZED (
    SELECT _epi_group, exposure, count(*) AS strata, count(*) - count(w) AS weightless,
        pow(sum(u), 2) / nullif(sum(v), 0) AS chi_square,
        _epi_woolf_mean(theta, w) AS mean_theta,
        CASE measure
            WHEN 'risk_difference' THEN _epi_mh_risk_difference(a, b, n1, n0, t)
            WHEN 'risk_ratio' THEN _epi_mh_risk_ratio(a, b, n1, n0, t)
            WHEN 'rate_difference' THEN _epi_mh_rate_difference(a, b, n1, n0, t)
            WHEN 'rate_ratio' THEN _epi_mh_rate_ratio(a, b, n1, n0, t)
            WHEN 'odds_ratio' THEN _epi_mh_odds_ratio(a * d / t, b * c / t)
        END AS mh_estimate,
        CASE
            WHEN method = 'inverse_variance' THEN _epi_woolf_variance(w)
            WHEN measure = 'risk_ratio' THEN _epi_risk_ratio_variance(a, b, c, d, n1, n0, t)
            WHEN measure = 'rate_difference' THEN _epi_rate_difference_variance(a, b, n1, n0, t)
            WHEN measure = 'rate_ratio' THEN _epi_rate_ratio_variance(a, b, m1, n1, n0, t)
            WHEN measure = 'odds_ratio' THEN _epi_odds_ratio_variance(a * d / t, b * c / t, (a + d) / t, (b + c) / t)
            WHEN method = 'mh' THEN _epi_sato_variance(_epi_mh_risk_difference(a, b, n1, n0, t), a, b, c, d, n1, n0, t)
            WHEN method = 'mh_rothman' THEN _epi_rothman_variance(a, b, c, d, n1, n0, t)
            ELSE _epi_greenland_robins_variance(a, b, c, d, n1, n0, t)
        END AS variance
    FROM _epi_informative GROUP BY _epi_group, exposure
),
_epi_homogeneity AS (
    SELECT _epi_group, exposure, CASE
        WHEN measure = 'odds_ratio' THEN _epi_breslow_day_tarone(e, _epi_fitted_variance(e, a, b, c, d))
        WHEN max(weightless) = 0 THEN _epi_woolf_homogeneity(theta, w, mean_theta)
    END AS heterogeneity
    FROM (
        SELECT *, a - _epi_fitted_cases(mh_estimate, m1, n1, n0) AS e
        FROM _epi_informative JOIN _epi_pooled USING (_epi_group, exposure) WHERE strata > 1
    )
    GROUP BY _epi_group, exposure
)
SELECT *, CASE WHEN method <> 'inverse_variance' THEN mh_estimate WHEN measure LIKE '%ratio' THEN exp(mean_theta)
    ELSE mean_theta END AS pooled
FROM _epi_pooled LEFT JOIN _epi_homogeneity USING (_epi_group, exposure)
WHERE _epi_require(method <> 'inverse_variance' OR weightless = 0, concat(
    'a count of 0 leaves no inverse-variance weight in ', weightless, ' of ', strata, ' strata, at exposure ',
    _epi_shown(exposure), ' in ', _epi_group_text(_epi_group), '. Use method ''mh'', or ask for correction := 0.5.'));

CREATE OR REPLACE MACRO _epi_comparison_methods(measure) AS
    list_concat(['wald', 'mh', 'inverse_variance'], CASE
        WHEN measure IN ('rate_ratio', 'odds_ratio') THEN ['exact', 'midp']
        WHEN measure = 'risk_difference' THEN ['mh_greenland_robins', 'mh_rothman'] END);

CREATE OR REPLACE MACRO _epi_comparison_method(method, adjust) AS
    coalesce(method::VARCHAR, CASE WHEN len(_epi_names(adjust)) = 0 THEN 'wald' ELSE 'mh' END);

-- A row for _epi_report for each group and level. totals names the count and its base in the result.
CREATE OR REPLACE MACRO _epi_compare(
    source, measure, totals, chosen, adjust, by_names, per, level, method, correction
) AS TABLE
WITH
_epi_strata_cells AS MATERIALIZED (
    FROM _epi_sum_cells(source, by_names, adjust, _epi_estimate_columns([
        'exposure', 'reference', totals[1], totals[2], 'reference_' || totals[1], 'reference_' || totals[2],
        'statistic', 'df', 'p_value', 'crude_estimate', 'strata',
        'homogeneity_statistic', 'homogeneity_df', 'homogeneity_p_value']))
    WHERE CASE WHEN measure LIKE 'rate%' AND _epi_base = 0 THEN _epi_require(_epi_count = 0, concat(
        'a group has ', _epi_count_of(_epi_count, 'event'), ' and no ', replace(totals[2], 'person_', 'person-'),
        ': exposure ', _epi_shown(_epi_key), ' in ', _epi_group_text(_epi_group),
        ', stratum ' || nullif(_epi_group_text(_epi_stratum), 'the whole table'),
        '. Use wider groups, or check ', totals[2], '.')) ELSE true END
),
_epi_baseline AS MATERIALIZED (
    SELECT *, correction::DOUBLE AS _epi_correction FROM _epi_reference_level('_epi_strata_cells', chosen)
    WHERE _epi_require(len(_epi_names(adjust)) = 0 OR method NOT IN ('wald', 'exact', 'midp'), concat(
            'method ''', method, ''' is for a crude comparison. With adjust use ''mh'' or ''inverse_variance''.'))
        AND _epi_require(_epi_is_amount(correction) AND (correction = 0 OR method NOT IN ('exact', 'midp')), concat(
            'correction must be 0 or more, and 0 with an exact or mid-p method, not ', correction, '.'))
),
_epi_settings AS MATERIALIZED (
    FROM _epi_confidence(level, method, _epi_comparison_methods(measure), per), _epi_baseline
),
_epi_marked AS NOT MATERIALIZED (FROM _epi_strata_cells, _epi_settings),
_epi_tables AS (FROM _epi_paired_strata('_epi_marked', measure LIKE 'rate%')),
_epi_margins AS MATERIALIZED (
    SELECT _epi_group, _epi_key, fsum(_epi_count) AS cases, fsum(_epi_base) AS base FROM _epi_strata_cells GROUP BY ALL
),
_epi_crude AS (
    SELECT exposed._epi_group, exposed._epi_key AS exposure, _epi_settings.*,
        exposed.cases AS a, coalesce(unexposed.cases, 0) AS b, exposed.base AS c, coalesce(unexposed.base, 0) AS d
    FROM _epi_margins AS exposed JOIN _epi_settings ON exposed._epi_key <> _epi_reference_key
    LEFT JOIN _epi_margins AS unexposed
        ON unexposed._epi_group = exposed._epi_group AND unexposed._epi_key = _epi_reference_key
),
-- Only the exact method that is asked for gets planned.
_epi_compared AS (
    SELECT *, method IN ('exact', 'midp') AS is_exact,
        CASE WHEN is_exact THEN exact_bounds
            ELSE _epi_wald_bounds(measure LIKE '%ratio', pooled, variance, z) END AS bounds,
        list_transform([[chi_square, 1], [heterogeneity, strata - 1]], lambda _epi_test:
            _epi_chi_square_tail(_epi_test[1], _epi_test[2])) AS p_values
    FROM query(concat('FROM _epi_exact_',
        CASE WHEN method IN ('exact', 'midp') AND list_contains(_epi_comparison_methods(measure), 'exact')
            THEN measure ELSE 'nothing' END,
        '(''_epi_crude'', ', method = 'midp', ')'))
    LEFT JOIN _epi_pool('_epi_tables', measure, method) USING (_epi_group, exposure)
),
_epi_unnamed AS (
    SELECT _epi_group, CASE WHEN measure LIKE 'rate%' THEN [a, b] ELSE [a, b, c, d] END AS _epi_counts,
        exposure, _epi_reference_key AS reference, a, c, b, d,
        unit * pooled AS estimate, unit * bounds[1] AS conf_low, unit * bounds[2] AS conf_high,
        level::DOUBLE AS level, concat(method, '+' || nullif(_epi_correction, 0)) AS method,
        CASE WHEN NOT is_exact THEN chi_square END AS statistic,
        CASE WHEN NOT is_exact AND chi_square IS NOT NULL THEN 1 END AS df,
        CASE WHEN is_exact THEN exact_p ELSE p_values[1] END AS p_value,
        unit * _epi_effect(measure, a, b, c, d) AS crude_estimate, coalesce(strata, 0) AS strata,
        heterogeneity AS homogeneity_statistic,
        CASE WHEN heterogeneity IS NOT NULL THEN strata - 1 END AS homogeneity_df, p_values[2] AS homogeneity_p_value
    FROM _epi_compared
)
FROM query(format('SELECT * RENAME (a AS {0}, c AS {1}, b AS reference_{0}, d AS reference_{1}) FROM _epi_unnamed',
    totals[1], totals[2]));
