-- The lower and upper limit for the mean of a Poisson count.
CREATE OR REPLACE MACRO _epi_poisson_bounds(_epi_k, _epi_alpha, _epi_z, _epi_method) AS
    list_transform([-1, 1], lambda _epi_side: CASE
        WHEN _epi_method = 'log' THEN _epi_k * exp(_epi_side * _epi_z / sqrt(nullif(_epi_k, 0)))
        WHEN _epi_method = 'wald' THEN _epi_k + _epi_side * _epi_z * sqrt(nullif(_epi_k, 0))
        WHEN _epi_k = 0 AND _epi_side < 0 THEN 0
        WHEN _epi_method = 'byar' THEN _epi_byar_limit(_epi_k + (_epi_side > 0)::INTEGER, _epi_side * _epi_z)
        WHEN _epi_k = 0 THEN -ln(_epi_alpha * (1 + (_epi_method = 'midp')::INTEGER))
        ELSE list_transform([_epi_k + (_epi_side > 0 AND _epi_method <> 'midp')::INTEGER], lambda _epi_shape:
            _epi_gamma_quantile(_epi_shape, _epi_alpha, _epi_z, _epi_side > 0, _epi_method = 'midp'))[1]
    END);

-- Cells with _epi_bounds for the mean of their _epi_count. Limits depend on the count alone, and many groups share a count.
CREATE OR REPLACE MACRO _epi_with_poisson_bounds(_epi_from, _epi_level, _epi_method, _epi_methods) AS TABLE
WITH
_epi_totals AS MATERIALIZED (FROM query_table(_epi_from)),
_epi_limits AS MATERIALIZED (
    SELECT _epi_count, _epi_poisson_bounds(_epi_count, _epi_alpha, _epi_z, _epi_method) AS _epi_bounds
    FROM (SELECT DISTINCT _epi_count FROM _epi_totals), _epi_confidence(_epi_level, _epi_method, _epi_methods)
)
SELECT *, nullif(_epi_base, 0) AS _epi_divisor FROM _epi_totals JOIN _epi_limits USING (_epi_count);

-- The columns of epi_sir, then the cells' working columns.
-- The p-value is twice the smaller tail, so that p < 1 - level exactly when the interval leaves out 1.
CREATE OR REPLACE MACRO _epi_sir_table(_epi_from, _epi_level, _epi_method) AS TABLE
WITH _epi_sir_scores AS (
    SELECT *, CASE WHEN _epi_method = 'log' THEN ln(nullif(_epi_count, 0) / _epi_divisor) * sqrt(_epi_count)
            ELSE 3 * sqrt(_epi_shifted) * (1 - 1 / (9 * _epi_shifted) - cbrt(_epi_base / _epi_shifted)) END AS _epi_score,
        -- P(X = count), and the tail from the count away from the mean.
        CASE WHEN _epi_count = 0 OR _epi_base = 0 THEN exp(-_epi_base) ELSE _epi_gamma_kernel(_epi_count, _epi_base) / _epi_count END AS _epi_point,
        CASE WHEN _epi_method IN ('exact', 'midp') AND _epi_base > 0 THEN _epi_gamma_tail(_epi_shifted, _epi_base, _epi_count < _epi_base) END AS _epi_outer
    FROM (
        SELECT *, _epi_count + (_epi_count < _epi_base)::INTEGER AS _epi_shifted
        FROM _epi_with_poisson_bounds(_epi_from, _epi_level, _epi_method, ['exact', 'log', 'byar', 'midp'])
    )
)
SELECT _epi_count AS observed, _epi_base AS expected, _epi_count / _epi_divisor AS estimate,
    _epi_bounds[1] / _epi_divisor AS conf_low, _epi_bounds[2] / _epi_divisor AS conf_high,
    _epi_level::DOUBLE AS level, _epi_method AS method,
    CASE
        WHEN _epi_base = 0 THEN NULL
        WHEN _epi_method = 'exact' THEN least(1, 2 * _epi_outer, 2 * (1 - _epi_outer + _epi_point))
        WHEN _epi_method = 'midp' THEN least(2 * _epi_outer - _epi_point, 2 * (1 - _epi_outer) + _epi_point)
        WHEN _epi_method = 'byar' AND _epi_score * (_epi_count - _epi_base) <= 0 THEN 1
        WHEN _epi_score IS NOT NULL THEN _epi_normal_two_sided(_epi_score)
    END AS p_value, *
FROM _epi_sir_scores;
