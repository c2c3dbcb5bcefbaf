CREATE OR REPLACE MACRO epi_rate(
    t, events, person_time, per := 1, "by" := [], level := 0.95, method := 'exact', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, events, person_time, true)),
_epi_groups AS (
    SELECT _epi_group, _epi_count AS d, _epi_base AS y
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['events', 'person_time']))
),
_epi_answer AS (
    SELECT _epi_group, [d] AS _epi_counts, d AS events, y AS person_time, unit * d / nullif(y, 0) AS estimate,
        unit * d_low / nullif(y, 0) AS conf_low, unit * d_high / nullif(y, 0) AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM _epi_with_poisson_bounds('_epi_groups', level, method, ['exact', 'log', 'wald', 'byar', 'midp'], per)
    WHERE _epi_require_time(d, y, _epi_group_text(_epi_group))
)
FROM _epi_report('_epi_answer', suppress);
