CREATE OR REPLACE MACRO epi_sir(t, observed, expected, "by" := [], level := 0.95, method := 'exact', suppress := NULL) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, observed, expected, true)),
_epi_groups AS (FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['observed', 'expected', 'p_value']))),
_epi_answer AS (SELECT _epi_group, [_epi_count] AS _epi_counts, COLUMNS('^[^_]') FROM _epi_sir_table('_epi_groups', level, method))
FROM _epi_report('_epi_answer', suppress);

COMMENT ON MACRO TABLE epi_sir IS
'The standardised incidence or mortality ratio, sum(observed) / sum(expected), with Poisson limits and a p-value.';
