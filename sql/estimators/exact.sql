-- Conditional limits and p-values for crude tables, _epi_a to _epi_d: each adds _epi_exact_bounds and _epi_exact_p.

CREATE OR REPLACE MACRO _epi_exact_nothing(_epi_from, _epi_midp) AS TABLE
SELECT *, NULL::DOUBLE[] AS _epi_exact_bounds, NULL::DOUBLE AS _epi_exact_p FROM query_table(_epi_from);

-- Given their total, the exposed events are binomial.
CREATE OR REPLACE MACRO _epi_exact_rate_ratio(_epi_from, _epi_midp) AS TABLE
SELECT *,
    CASE WHEN _epi_b * _epi_d > 0 AND _epi_a + _epi_c > 0 THEN list_transform(
        _epi_logit_bounds(_epi_a, _epi_c, _epi_alpha, _epi_z, _epi_midp), lambda _epi_bound: exp(_epi_bound) * _epi_d / _epi_b)
    END AS _epi_exact_bounds,
    CASE WHEN _epi_b * _epi_d > 0 THEN _epi_binomial_p(_epi_a, _epi_c, ln(_epi_b / _epi_d), _epi_midp) END AS _epi_exact_p
FROM query_table(_epi_from);

-- The hypergeometric tail from the observed table upwards (_epi_side 1) or downwards (-1), at a log odds ratio.
CREATE OR REPLACE MACRO _epi_hypergeometric_tail(_epi_terms, _epi_log_ratio, _epi_side, _epi_midp) AS
    list_transform([list_max(list_transform(_epi_terms, lambda _epi_one: _epi_one['log'] + _epi_one['shift'] * _epi_log_ratio))],
        lambda _epi_peak: list_sum(list_transform(_epi_terms, lambda _epi_one:
            exp(_epi_one['log'] + _epi_one['shift'] * _epi_log_ratio - _epi_peak)
            * CASE WHEN _epi_one['shift'] = 0 AND _epi_midp THEN 0.5e0 ELSE (_epi_one['shift'] * _epi_side >= 0)::DOUBLE END))
        / list_sum(list_transform(_epi_terms, lambda _epi_one: exp(_epi_one['log'] + _epi_one['shift'] * _epi_log_ratio - _epi_peak))))[1];

-- Every table with the same margins is a shift of the observed one. Running sums of log ratios keep the digits that lgamma would lose.
CREATE OR REPLACE MACRO _epi_exact_odds_ratio(_epi_from, _epi_midp) AS TABLE
WITH
_epi_fourfold AS MATERIALIZED (FROM query_table(_epi_from)),
_epi_shifts AS (
    SELECT *, unnest(CASE WHEN
        _epi_require(_epi_a % 1 + _epi_b % 1 + _epi_c % 1 + _epi_d % 1 = 0, 'an exact or mid-p odds ratio needs whole counts. Use method ''wald''.')
        AND _epi_require(least(_epi_a, _epi_d) + least(_epi_b, _epi_c) <= 100000,
            'an exact or mid-p odds ratio needs a row or column total of at most 100000. Use method ''wald''.')
        THEN range(-least(_epi_a, _epi_d)::BIGINT, least(_epi_b, _epi_c)::BIGINT + 1) END) AS _epi_shift
    FROM (SELECT DISTINCT _epi_a, _epi_b, _epi_c, _epi_d, _epi_alpha FROM _epi_fourfold)
),
_epi_supports AS MATERIALIZED (
    SELECT _epi_a, _epi_b, _epi_c, _epi_d, _epi_alpha, list({'shift': _epi_shift::DOUBLE, 'log': _epi_log} ORDER BY _epi_shift ASC) AS _epi_support
    FROM (
        SELECT *, sum(CASE WHEN _epi_shift = -least(_epi_a, _epi_d) THEN 0
            ELSE ln((_epi_b - _epi_shift + 1) * (_epi_c - _epi_shift + 1) / ((_epi_a + _epi_shift) * (_epi_d + _epi_shift))) END)
            OVER (PARTITION BY _epi_a, _epi_b, _epi_c, _epi_d ORDER BY _epi_shift ASC) AS _epi_log
        FROM _epi_shifts
    )
    GROUP BY ALL HAVING count(*) > 1
),
-- Bisection, with steps of 64, 32, ... on the log scale.
_epi_solved AS (
    SELECT _epi_a, _epi_b, _epi_c, _epi_d,
        list_transform([1, -1], lambda _epi_way: CASE
            WHEN _epi_way = 1 AND _epi_a * _epi_d = 0 THEN 0
            WHEN _epi_way = -1 AND _epi_b * _epi_c = 0 THEN 'inf'::DOUBLE
            ELSE exp(list_reduce(range(48)::DOUBLE[], lambda _epi_trial, _epi_step: _epi_trial + _epi_way * pow(2, 7 - _epi_step)
                * sign(_epi_alpha - _epi_hypergeometric_tail(_epi_support, _epi_trial, _epi_way, _epi_midp))))
        END) AS _epi_exact_bounds,
        least(1, 2 * list_min(list_transform([1, -1], lambda _epi_way: _epi_hypergeometric_tail(_epi_support, 0, _epi_way, _epi_midp))))
            AS _epi_exact_p
    FROM _epi_supports
)
FROM _epi_fourfold LEFT JOIN _epi_solved USING (_epi_a, _epi_b, _epi_c, _epi_d);
