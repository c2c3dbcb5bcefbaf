CREATE OR REPLACE MACRO epi_proportion(t, cases, noncases, "by" := [], level := 0.95, method := 'wilson', suppress := NULL) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, cases, noncases, true)),
_epi_answer AS (
    SELECT _epi_group, [_epi_count, _epi_base] AS _epi_counts, _epi_count AS cases, _epi_base AS noncases,
        _epi_count / nullif(_epi_count + _epi_base, 0) AS estimate, _epi_bounds[1] AS conf_low, _epi_bounds[2] AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM (
        SELECT *, _epi_proportion_bounds(_epi_count, _epi_base, _epi_alpha, _epi_z, method) AS _epi_bounds
        FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['cases', 'noncases'])),
            _epi_confidence(level, method, _epi_proportion_methods())
    )
)
FROM _epi_report('_epi_answer', suppress);

COMMENT ON MACRO TABLE epi_proportion IS
'The proportion sum(cases) / sum(cases + noncases), with binomial limits.';
