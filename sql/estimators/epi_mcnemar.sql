CREATE OR REPLACE MACRO epi_mcnemar(
    t, case_exposed, control_exposed, pairs := 1, "by" := [], level := 0.95, method := 'exact', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (
    SELECT *, TRY_CAST(case_exposed AS DOUBLE) AS _epi_key_case, TRY_CAST(control_exposed AS DOUBLE) AS _epi_key_control,
        TRY_CAST(pairs AS DOUBLE) AS _epi_count, _epi_count AS _epi_base, pairs AS _epi_given_count, true AS _epi_key,
        coalesce(_epi_fault(case_exposed, control_exposed), _epi_fault(case_exposed, pairs)) AS _epi_example
    FROM query_table(t)
),
-- Given their total, the discordant pairs are binomial, like the events of two groups followed equally long.
_epi_discordant AS (
    SELECT _epi_group, sum(_epi_count * (_epi_key_case > _epi_key_control)::INTEGER) AS _epi_a, 1e0 AS _epi_b,
        sum(_epi_count * (_epi_key_case < _epi_key_control)::INTEGER) AS _epi_c, 1e0 AS _epi_d, _epi_alpha, _epi_z
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['case_only', 'control_only', 'statistic', 'df', 'p_value'])),
        _epi_confidence(level, method, ['exact', 'midp', 'wald'])
    GROUP BY _epi_group, _epi_alpha, _epi_z
    HAVING _epi_require(bool_and(_epi_key_case IN (0, 1) AND _epi_key_control IN (0, 1)),
        'case_exposed and control_exposed must be 0/1 or true/false. Write a condition, such as smoker = 2.')
),
_epi_answer AS (
    SELECT _epi_group, [_epi_a, _epi_c] AS _epi_counts, _epi_a AS case_only, _epi_c AS control_only, _epi_ratio AS estimate,
        _epi_bounds[1] AS conf_low, _epi_bounds[2] AS conf_high, level::DOUBLE AS level, method AS method,
        _epi_statistic AS statistic, CASE WHEN _epi_statistic IS NOT NULL THEN 1 END AS df,
        CASE WHEN method = 'wald' THEN _epi_chi_square_tail(_epi_statistic, 1) ELSE _epi_exact_p END AS p_value
    FROM (
        SELECT *, _epi_quotient(_epi_a, _epi_c) AS _epi_ratio,
            CASE WHEN method = 'wald' THEN pow(_epi_a - _epi_c, 2) / nullif(_epi_a + _epi_c, 0) END AS _epi_statistic,
            CASE WHEN method = 'wald' THEN _epi_wald_bounds(true, _epi_ratio, _epi_arm_variance('odds_ratio', _epi_a, _epi_c), _epi_z)
                ELSE _epi_exact_bounds END AS _epi_bounds
        FROM _epi_exact_rate_ratio('_epi_discordant', method = 'midp')
    )
)
FROM _epi_report('_epi_answer', suppress);

COMMENT ON MACRO TABLE epi_mcnemar IS
'The odds ratio from matched pairs, with McNemar''s test. A row is one pair, or as many as pairs says.';
