-- P(X <= k) if _epi_at_most, else P(X >= k), for a Poisson mean; mid-p counts half of P(X = k). k > 0.
CREATE OR REPLACE MACRO _epi_poisson_tail(_epi_k, _epi_mean, _epi_at_most, _epi_midp) AS
    _epi_gamma_tail(_epi_k, _epi_mean, _epi_at_most)
    + (_epi_at_most::DOUBLE - _epi_midp::DOUBLE / 2)
        * _epi_gamma_kernel(_epi_k, _epi_mean) / _epi_k;

CREATE OR REPLACE MACRO _epi_byar_limit(_epi_k, _epi_z) AS
    greatest(_epi_k * pow(1 - 1 / (9 * _epi_k) + _epi_z / (3 * sqrt(_epi_k)), 3), 0);

-- The mean at which that tail is _epi_alpha: Newton's method on log tail against log mean, where the curve is concave.
CREATE OR REPLACE MACRO _epi_poisson_limit(_epi_k, _epi_alpha, _epi_z, _epi_high, _epi_midp) AS
    list_reduce(
        repeat([CASE WHEN _epi_high THEN _epi_byar_limit(_epi_k + 1, _epi_z)
            ELSE greatest(_epi_byar_limit(_epi_k, -_epi_z), exp((ln(_epi_alpha) + lgamma(_epi_k + 1)) / _epi_k)) END],
            CASE WHEN _epi_k < 100 THEN 8 ELSE 4 END),
        lambda _epi_mu, _epi_step: list_transform([_epi_poisson_tail(_epi_k, _epi_mu, _epi_high, _epi_midp)], lambda _epi_tail:
            _epi_mu * exp(CASE WHEN _epi_high THEN 1 ELSE -1 END * ln(_epi_tail / _epi_alpha) * _epi_tail / (
                _epi_gamma_kernel(_epi_k, _epi_mu)
                * CASE WHEN _epi_midp THEN (1 + _epi_mu / _epi_k) / 2 WHEN _epi_high THEN _epi_mu / _epi_k ELSE 1 END
            )))[1]);

-- Sums of _epi_count and _epi_base by group, checked, with limits for the count's mean. _epi_from comes from _epi_select.
CREATE OR REPLACE MACRO _epi_poisson_totals(_epi_from, _epi_level, _epi_method, _epi_methods) AS TABLE
WITH
_epi_totals AS MATERIALIZED (
    SELECT
        struct_pack(*COLUMNS(lambda _epi_column: _epi_column = '_epi_whole' OR NOT starts_with(_epi_column, '_epi_'))) AS _epi_group,
        fsum(_epi_count) AS _epi_count, fsum(_epi_base) AS _epi_base,
        count(*) FILTER (_epi_bad) AS _epi_bad_rows, min(CASE WHEN _epi_bad THEN _epi_example END) AS _epi_example
    FROM (
        SELECT *, true AS _epi_whole,
            NOT coalesce(_epi_count >= 0 AND _epi_base >= 0 AND isfinite(_epi_count + _epi_base), false) AS _epi_bad
        FROM query_table(_epi_from)
    )
    GROUP BY ALL
),
_epi_totals_checked AS MATERIALIZED (
    SELECT CASE WHEN _epi_require_level(_epi_level) THEN _epi_normal_critical(_epi_level) END AS _epi_z, (1 - _epi_level::DOUBLE) / 2 AS _epi_alpha
    FROM (SELECT sum(_epi_bad_rows) AS _epi_bad_rows, min(_epi_example) AS _epi_example FROM _epi_totals)
    WHERE _epi_require_level(_epi_level) AND _epi_require_choice('method', _epi_method, _epi_methods)
        AND _epi_require(_epi_example IS NULL, concat(
            'a value is missing, negative or not finite in ', _epi_count_of(_epi_bad_rows, 'row'), ', for example ',
            _epi_example, '. Correct those rows or filter them out.'))
),
-- Limits depend on the count alone, and many groups share a count.
_epi_limits AS (
    SELECT _epi_count, list_transform([false, true], lambda _epi_side: CASE
        WHEN _epi_method = 'log' THEN _epi_count * exp((2 * _epi_side::INTEGER - 1) * _epi_z / sqrt(nullif(_epi_count, 0)))
        WHEN _epi_method = 'wald' THEN _epi_count + (2 * _epi_side::INTEGER - 1) * _epi_z * sqrt(nullif(_epi_count, 0))
        WHEN _epi_count = 0 AND NOT _epi_side THEN 0
        WHEN _epi_method = 'byar' THEN _epi_byar_limit(_epi_count + _epi_side::INTEGER, (2 * _epi_side::INTEGER - 1) * _epi_z)
        WHEN _epi_count = 0 THEN -ln(_epi_alpha * (1 + (_epi_method = 'midp')::INTEGER))
        ELSE _epi_poisson_limit(_epi_count, _epi_alpha, _epi_z, _epi_side, _epi_method = 'midp')
    END) AS _epi_bounds
    FROM (SELECT DISTINCT _epi_count FROM _epi_totals), _epi_totals_checked
)
SELECT _epi_group, _epi_count, _epi_base, nullif(_epi_base, 0) AS _epi_divisor, _epi_bounds
FROM _epi_totals LEFT JOIN _epi_limits USING (_epi_count), _epi_totals_checked;
