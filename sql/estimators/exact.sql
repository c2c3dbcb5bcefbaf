-- Conditional limits and p-values for the crude tables of effects.sql. Each macro adds exact_bounds and exact_p.

CREATE OR REPLACE MACRO _epi_exact_nothing(source, midp) AS TABLE
SELECT *, NULL::DOUBLE[] AS exact_bounds, NULL::DOUBLE AS exact_p FROM query_table(source);

-- Given a + b, a is binomial, with odds of the rate ratio times c / d: Breslow and Day (1987), chapter 3.
CREATE OR REPLACE MACRO _epi_exact_rate_ratio(source, midp) AS TABLE
SELECT *,
    CASE WHEN c * d > 0 AND a + b > 0
        THEN list_transform(_epi_logit_bounds(a, b, alpha, z, midp), lambda _epi_logit: exp(_epi_logit) * d / c)
    END AS exact_bounds,
    CASE WHEN c * d > 0 THEN _epi_binomial_p(a, b, ln(c / d), midp) END AS exact_p
FROM query_table(source);

-- A table's chance at a log odds ratio, as a log and but for a constant.
CREATE OR REPLACE MACRO _epi_log_chance(term, log_ratio) AS term['log'] + term['shift'] * log_ratio;

-- The hypergeometric tail from the observed table upwards (side 1) or downwards (-1), at a log odds ratio.
CREATE OR REPLACE MACRO _epi_hypergeometric_tail(terms, log_ratio, side, midp) AS
    list_transform([list_max(list_transform(terms, lambda _epi_one: _epi_log_chance(_epi_one, log_ratio)))],
        lambda _epi_peak:
            list_sum(list_transform(terms, lambda _epi_one: exp(_epi_log_chance(_epi_one, log_ratio) - _epi_peak)
                * CASE WHEN _epi_one['shift'] = 0 AND midp THEN 0.5e0 ELSE (_epi_one['shift'] * side >= 0)::DOUBLE END))
            / list_sum(list_transform(terms, lambda _epi_one: exp(_epi_log_chance(_epi_one, log_ratio) - _epi_peak)))
    )[1];

-- Given all the margins, a is hypergeometric: Cornfield (1956); Breslow and Day (1980), chapter 4.
-- Every table with those margins is a shift of the observed one.
CREATE OR REPLACE MACRO _epi_exact_odds_ratio(source, midp) AS TABLE
WITH
_epi_fourfold AS MATERIALIZED (FROM query_table(source)),
_epi_shifts AS (
    SELECT *, unnest(CASE
        WHEN _epi_require(a % 1 + b % 1 + c % 1 + d % 1 = 0,
                'an exact or mid-p odds ratio needs whole counts. Use method ''wald''.')
            AND _epi_require(least(a, d) + least(b, c) <= 100000,
                'an exact or mid-p odds ratio needs a row or column total of at most 100000. Use method ''wald''.')
        THEN range(-least(a, d)::BIGINT, least(b, c)::BIGINT + 1) END) AS shift
    FROM (SELECT DISTINCT a, b, c, d, alpha FROM _epi_fourfold)
),
-- Running sums of log ratios keep the digits that lgamma would lose.
_epi_supports AS MATERIALIZED (
    SELECT a, b, c, d, alpha, list({'shift': shift::DOUBLE, 'log': log_chance} ORDER BY shift ASC) AS support
    FROM (
        SELECT *, sum(CASE WHEN shift = -least(a, d) THEN 0
            ELSE ln((b - shift + 1) * (c - shift + 1) / ((a + shift) * (d + shift)))
        END) OVER (PARTITION BY a, b, c, d ORDER BY shift ASC) AS log_chance
        FROM _epi_shifts
    )
    GROUP BY ALL HAVING count(*) > 1
),
-- Bisection, with steps of 64, 32, ... on the log scale.
_epi_solved AS (
    SELECT a, b, c, d,
        list_transform([1, -1], lambda _epi_way: CASE
            WHEN _epi_way = 1 AND a * d = 0 THEN 0
            WHEN _epi_way = -1 AND b * c = 0 THEN 'inf'::DOUBLE
            ELSE exp(list_reduce(range(48)::DOUBLE[], lambda _epi_trial, _epi_step:
                _epi_trial + _epi_way * pow(2, 7 - _epi_step)
                    * sign(alpha - _epi_hypergeometric_tail(support, _epi_trial, _epi_way, midp))))
        END) AS exact_bounds,
        least(1, 2 * list_min(list_transform([1, -1], lambda _epi_way:
            _epi_hypergeometric_tail(support, 0, _epi_way, midp)))) AS exact_p
    FROM _epi_supports
)
FROM _epi_fourfold LEFT JOIN _epi_solved USING (a, b, c, d);
