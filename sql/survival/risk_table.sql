-- A row for each time at which someone leaves, or that is asked for: d events among the n at risk.
-- Where nobody is at risk n is 1, so that it can divide.
CREATE OR REPLACE MACRO _epi_risk_table(source) AS TABLE
WITH
_epi_times AS (
    SELECT _epi_group, _epi_time AS time, sum(_epi_entries) AS entries, sum(_epi_exits) AS exits, sum(_epi_events) AS d,
        bool_or(is_asked) AS is_asked
    FROM query_table(source) GROUP BY ALL
),
_epi_at_risk AS (
    SELECT *, sum(entries - exits) OVER (PARTITION BY _epi_group ORDER BY time ASC) - entries + exits AS at_risk,
        greatest(at_risk, 1) AS n
    FROM _epi_times
)
SELECT _epi_group, time, at_risk, n, d, exits - d AS censored, is_asked,
    -- Kaplan and Meier (1958): survival just after this time, and just before it.
    product(1 - d / n) OVER _epi_by_time AS s,
    coalesce(product(1 - d / n) OVER (_epi_by_time ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 1) AS s_before,
    -- Greenwood (1926): what this time adds to the variance of ln(s).
    coalesce(d / nullif(n * (n - d), 0), 0) AS greenwood
FROM _epi_at_risk
WHERE exits > 0 OR is_asked
WINDOW _epi_by_time AS (PARTITION BY _epi_group ORDER BY time ASC);

-- The limit of a probability p on the scale of the method. shift is z or -z times its standard error.
CREATE OR REPLACE MACRO _epi_probability_limit(p, shift, method) AS
    CASE
        WHEN p <= 0 OR shift IS NULL THEN NULL
        WHEN method = 'log' THEN least(p * exp(shift / p), 1)
        WHEN method = 'wald' THEN least(greatest(p + shift, 0), 1)
        WHEN p < 1 THEN pow(p, exp(shift / p / ln(p)))
    END;

CREATE OR REPLACE MACRO _epi_curve_columns() AS
    ['time', 'at_risk', 'events', 'censored', 'estimate', 'std_error', 'conf_low', 'conf_high', 'level', 'method'];
