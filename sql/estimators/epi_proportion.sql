CREATE OR REPLACE MACRO epi_proportion(
    t, cases, noncases, "by" := [], level := 0.95, method := 'wilson', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, cases, noncases, true)),
_epi_groups AS (
    SELECT _epi_group, _epi_count AS k, _epi_base AS m
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['cases', 'noncases']))
),
_epi_answer AS (
    SELECT _epi_group, [k, m] AS _epi_counts, k AS cases, m AS noncases, k / nullif(k + m, 0) AS estimate,
        bounds[1] AS conf_low, bounds[2] AS conf_high, level::DOUBLE AS level, method AS method
    FROM (
        SELECT *, _epi_proportion_bounds(k, m, alpha, z, method) AS bounds
        FROM _epi_confidence(level, method, _epi_proportion_methods(), 1), _epi_groups
    )
)
FROM _epi_report('_epi_answer', suppress);
