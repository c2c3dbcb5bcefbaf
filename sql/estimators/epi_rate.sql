CREATE OR REPLACE MACRO epi_rate(
    t, events, person_time, per := 1, "by" := [], level := 0.95, method := 'exact', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, events, person_time, true)),
_epi_groups AS (FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['events', 'person_time']))),
_epi_answer AS (
    SELECT _epi_group, [_epi_count] AS _epi_counts, _epi_count AS events, _epi_base AS person_time,
        per::DOUBLE * _epi_count / _epi_divisor AS estimate,
        per::DOUBLE * _epi_bounds[1] / _epi_divisor AS conf_low, per::DOUBLE * _epi_bounds[2] / _epi_divisor AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM _epi_with_poisson_bounds('_epi_groups', level, method, ['exact', 'log', 'wald', 'byar', 'midp'])
    WHERE _epi_require_per(per::DOUBLE) AND _epi_require_time(_epi_count, _epi_base, _epi_group_text(_epi_group))
)
FROM _epi_report('_epi_answer', suppress);

COMMENT ON MACRO TABLE epi_rate IS
'The rate per * sum(events) / sum(person_time), with Poisson limits.';
