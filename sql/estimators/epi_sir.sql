CREATE OR REPLACE MACRO epi_sir(
    t, observed, expected, "by" := [], level := 0.95, method := 'exact', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, observed, expected, true)),
_epi_groups AS (
    SELECT _epi_group, _epi_count AS d, _epi_base AS e
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_sir_columns())
),
_epi_answer AS (
    SELECT _epi_group, [d] AS _epi_counts, COLUMNS(_epi_sir_columns())
    FROM _epi_with_sir('_epi_groups', level, method, 1)
)
FROM _epi_report('_epi_answer', suppress);
