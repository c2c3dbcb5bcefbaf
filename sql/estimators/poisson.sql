-- A Poisson count d, over person-time y or against e expected: Breslow and Day (1987), chapter 2.

-- Garwood (1936): the exact limits of the mean are quantiles of gamma distributions, of shapes d and d + 1.
-- Mid-p limits (Lancaster 1961) count half the chance of d itself. side is -1 for the lower limit and 1 for the upper.
CREATE OR REPLACE MACRO _epi_garwood_limit(d, side, alpha, z, midp) AS
    CASE WHEN d = 0 THEN -ln(alpha * (1 + midp::INTEGER))
    ELSE list_transform([d + (side > 0 AND NOT midp)::INTEGER], lambda _epi_shape:
        _epi_gamma_quantile(_epi_shape, alpha, z, side > 0, midp))[1] END;

-- The lower and upper limit for the mean.
CREATE OR REPLACE MACRO _epi_poisson_bounds(d, alpha, z, method) AS
    list_transform([-1, 1], lambda _epi_side: CASE
        WHEN method = 'log' THEN d * exp(_epi_side * z / sqrt(nullif(d, 0)))
        WHEN method = 'wald' THEN d + _epi_side * z * sqrt(nullif(d, 0))
        WHEN d = 0 AND _epi_side < 0 THEN 0
        WHEN method = 'byar' THEN _epi_byar_limit(d + (_epi_side > 0)::INTEGER, _epi_side * z)
        ELSE _epi_garwood_limit(d, _epi_side, alpha, z, method = 'midp')
    END);

-- Rows with the limits of d, and the unit of their rates. Limits depend on the count alone, and many groups share one.
CREATE OR REPLACE MACRO _epi_with_poisson_bounds(source, level, method, methods, per) AS TABLE
WITH
_epi_totals AS MATERIALIZED (FROM query_table(source)),
_epi_limits AS MATERIALIZED (
    SELECT d, unit, _epi_poisson_bounds(d, alpha, z, method) AS bounds
    FROM _epi_confidence(level, method, methods, per), (SELECT DISTINCT d FROM _epi_totals)
)
SELECT *, bounds[1] AS d_low, bounds[2] AS d_high FROM _epi_totals JOIN _epi_limits USING (d);

-- Byar's normal deviate for d against e. k is d, or d + 1 if d is the smaller.
CREATE OR REPLACE MACRO _epi_byar_deviate(k, e) AS 3 * sqrt(k) * (1 - 1 / (9 * k) - cbrt(e / k));

-- Rows of d and e with the columns of epi_sir.
-- The p-value is twice the smaller tail, so that p < 1 - level exactly when the interval leaves out 1.
CREATE OR REPLACE MACRO _epi_with_sir(source, level, method, per) AS TABLE
WITH _epi_sir_scores AS (
    SELECT *,
        CASE WHEN method = 'log' THEN ln(nullif(d, 0) / nullif(e, 0)) * sqrt(d)
            ELSE _epi_byar_deviate(k, e) END AS deviate,
        -- P(X = d), and the tail from d away from the mean.
        CASE WHEN d = 0 OR e = 0 THEN exp(-e) ELSE _epi_gamma_kernel(d, e) / d END AS point,
        CASE WHEN method IN ('exact', 'midp') AND e > 0 THEN _epi_gamma_tail(k, e, d < e) END AS tail
    FROM (
        SELECT *, d + (d < e)::INTEGER AS k
        FROM _epi_with_poisson_bounds(source, level, method, ['exact', 'log', 'byar', 'midp'], per)
    )
)
SELECT *, d AS observed, e AS expected, d / nullif(e, 0) AS estimate,
    d_low / nullif(e, 0) AS conf_low, d_high / nullif(e, 0) AS conf_high, level::DOUBLE AS level, method AS method,
    CASE
        WHEN e = 0 THEN NULL
        WHEN method = 'exact' THEN least(1, 2 * tail, 2 * (1 - tail + point))
        WHEN method = 'midp' THEN least(2 * tail - point, 2 * (1 - tail) + point)
        WHEN method = 'byar' AND deviate * (d - e) <= 0 THEN 1
        WHEN deviate IS NOT NULL THEN _epi_normal_two_sided(deviate)
    END AS p_value
FROM _epi_sir_scores;

CREATE OR REPLACE MACRO _epi_sir_columns() AS _epi_estimate_columns(['observed', 'expected', 'p_value']);
