CREATE OR REPLACE MACRO epi_sir(t, observed, expected, "by" := [], level := 0.95, method := 'exact') AS TABLE
WITH
_epi_sir_rows AS NOT MATERIALIZED (
    SELECT *, observed::DOUBLE AS _epi_count, expected::DOUBLE AS _epi_base,
        concat_ws(', ', _epi_label(observed), _epi_label(expected)) AS _epi_example
    FROM query_table(t)
),
_epi_sir_groups AS NOT MATERIALIZED (
    FROM _epi_select('_epi_sir_rows', _epi_names("by"), 'by',
        ['observed', 'expected', 'estimate', 'conf_low', 'conf_high', 'level', 'method', 'p_value'])
),
-- Twice the smaller tail, so that p < 1 - level exactly when the interval leaves out 1.
_epi_sir_tests AS (
    SELECT *, CASE
        WHEN _epi_base = 0 THEN NULL
        WHEN method = 'log' THEN CASE WHEN _epi_count > 0 THEN _epi_normal_two_sided(_epi_log_z) END
        WHEN method = 'byar' THEN CASE WHEN _epi_byar_z * (_epi_count - _epi_base) > 0 THEN _epi_normal_two_sided(_epi_byar_z) ELSE 1 END
        WHEN _epi_count = 0 THEN least(1, exp(-_epi_base) * CASE WHEN method = 'midp' THEN 1 ELSE 2 END)
        ELSE least(1, 2 * list_min(list_transform([false, true], lambda _epi_side:
            _epi_poisson_tail(_epi_count, _epi_base, _epi_side, method = 'midp'))))
    END AS _epi_p
    FROM (
        SELECT *, ln(nullif(_epi_count, 0) / _epi_divisor) * sqrt(_epi_count) AS _epi_log_z,
            3 * sqrt(_epi_byar_count) * (1 - 1 / (9 * _epi_byar_count) - cbrt(_epi_base / _epi_byar_count)) AS _epi_byar_z
        FROM (
            SELECT *, _epi_count + (_epi_count < _epi_base)::INTEGER AS _epi_byar_count
            FROM _epi_poisson_totals('_epi_sir_groups', level, method, ['exact', 'log', 'byar', 'midp'])
        )
    )
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_count AS observed, _epi_base AS expected, _epi_count / _epi_divisor AS estimate,
        _epi_bounds[1] / _epi_divisor AS conf_low, _epi_bounds[2] / _epi_divisor AS conf_high,
        level::DOUBLE AS level, method AS method, _epi_p AS p_value
    FROM _epi_sir_tests
)
ORDER BY ALL;

COMMENT ON MACRO TABLE epi_sir IS
'The standardised incidence or mortality ratio, sum(observed) / sum(expected), with Poisson limits and a p-value.';
