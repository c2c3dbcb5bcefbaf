CREATE OR REPLACE MACRO epi_sir_excess(
    t, observed, expected, person_time, per := 1, "by" := [], level := 0.95, method := 'exact', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (
    SELECT *, TRY_CAST(observed AS DOUBLE) AS _epi_count, TRY_CAST(expected AS DOUBLE) AS _epi_base, TRY_CAST(person_time AS DOUBLE) AS _epi_time,
        observed AS _epi_given_count, true AS _epi_key, coalesce(_epi_fault(observed, expected), _epi_fault(observed, person_time)) AS _epi_example
    FROM query_table(t)
),
_epi_groups AS (
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(
        ['observed', 'expected', 'p_value', 'person_time', 'excess', 'excess_conf_low', 'excess_conf_high']))
),
_epi_answer AS (
    SELECT _epi_group, [_epi_count] AS _epi_counts, COLUMNS('^[^_]'), _epi_time AS person_time,
        per::DOUBLE * (_epi_count - _epi_base) / nullif(_epi_time, 0) AS excess,
        per::DOUBLE * (_epi_bounds[1] - _epi_base) / nullif(_epi_time, 0) AS excess_conf_low,
        per::DOUBLE * (_epi_bounds[2] - _epi_base) / nullif(_epi_time, 0) AS excess_conf_high
    FROM _epi_sir_table('_epi_groups', level, method)
    WHERE _epi_require_per(per::DOUBLE) AND _epi_require_time(_epi_count, _epi_time, _epi_group_text(_epi_group))
)
FROM _epi_report('_epi_answer', suppress);

COMMENT ON MACRO TABLE epi_sir_excess IS
'The SIR with the excess absolute risk beside it, per * (observed - expected) / person_time.';
