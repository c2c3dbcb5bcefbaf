-- In a of the pairs only the case was exposed, and in b only the control: Breslow and Day (1980), chapter 5.
CREATE OR REPLACE MACRO epi_mcnemar(
    t, case_exposed, control_exposed, pairs := 1, "by" := [], level := 0.95, method := 'exact', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (
    SELECT *, TRY_CAST(case_exposed AS DOUBLE) AS _epi_key_case,
        TRY_CAST(control_exposed AS DOUBLE) AS _epi_key_control,
        TRY_CAST(pairs AS DOUBLE) AS _epi_count, _epi_count AS _epi_base, pairs AS _epi_given_count, true AS _epi_key,
        coalesce(_epi_fault(case_exposed, control_exposed), _epi_fault(case_exposed, pairs)) AS _epi_example
    FROM query_table(t)
),
_epi_discordant AS (
    SELECT _epi_group, sum(_epi_count * (_epi_key_case > _epi_key_control)::INTEGER) AS a,
        sum(_epi_count * (_epi_key_case < _epi_key_control)::INTEGER) AS b
    FROM _epi_sum_cells('_epi_rows', "by", [],
        _epi_estimate_columns(['case_only', 'control_only', 'statistic', 'df', 'p_value']))
    GROUP BY _epi_group
    HAVING _epi_require(bool_and(_epi_key_case IN (0, 1) AND _epi_key_control IN (0, 1)),
        'case_exposed and control_exposed must be 0/1 or true/false. Write a condition, such as smoker = 2.')
),
-- Given their total, a and b are binomial, like the events of two groups that are followed equally long.
_epi_as_rates AS (
    SELECT *, 1e0 AS c, 1e0 AS d FROM _epi_confidence(level, method, ['exact', 'midp', 'wald'], 1), _epi_discordant
),
_epi_tested AS (
    SELECT *, _epi_quotient(a, b) AS ratio,
        -- McNemar (1947), with no continuity correction.
        CASE WHEN method = 'wald' THEN pow(a - b, 2) / nullif(a + b, 0) END AS statistic,
        CASE WHEN method = 'wald' THEN _epi_wald_bounds(true, ratio, 1 / nullif(a, 0) + 1 / nullif(b, 0), z)
            ELSE exact_bounds END AS bounds
    FROM _epi_exact_rate_ratio('_epi_as_rates', method = 'midp')
),
_epi_answer AS (
    SELECT _epi_group, [a, b] AS _epi_counts, a AS case_only, b AS control_only, ratio AS estimate,
        bounds[1] AS conf_low, bounds[2] AS conf_high, level::DOUBLE AS level, method AS method,
        statistic, CASE WHEN statistic IS NOT NULL THEN 1 END AS df,
        CASE WHEN method = 'wald' THEN _epi_chi_square_tail(statistic, 1) ELSE exact_p END AS p_value
    FROM _epi_tested
)
FROM _epi_report('_epi_answer', suppress);
