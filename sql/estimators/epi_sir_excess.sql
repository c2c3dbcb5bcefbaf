CREATE OR REPLACE MACRO epi_sir_excess(
    t, observed, expected, person_time, per := 1, "by" := [], level := 0.95, method := 'exact', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (
    SELECT *, TRY_CAST(observed AS DOUBLE) AS _epi_count, TRY_CAST(expected AS DOUBLE) AS _epi_base,
        TRY_CAST(person_time AS DOUBLE) AS _epi_time, observed AS _epi_given_count, true AS _epi_key,
        coalesce(_epi_fault(observed, expected), _epi_fault(observed, person_time)) AS _epi_example
    FROM query_table(t)
),
_epi_groups AS (
    SELECT _epi_group, _epi_count AS d, _epi_base AS e, _epi_time AS y
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(
        ['observed', 'expected', 'p_value', 'person_time', 'excess', 'excess_conf_low', 'excess_conf_high']))
),
-- The excess absolute risk takes its limits from those of d.
_epi_answer AS (
    SELECT _epi_group, [d] AS _epi_counts, COLUMNS(_epi_sir_columns()), y AS person_time,
        unit * (d - e) / nullif(y, 0) AS excess,
        unit * (d_low - e) / nullif(y, 0) AS excess_conf_low, unit * (d_high - e) / nullif(y, 0) AS excess_conf_high
    FROM _epi_with_sir('_epi_groups', level, method, per)
    WHERE _epi_require_time(d, y, _epi_group_text(_epi_group))
)
FROM _epi_report('_epi_answer', suppress);
