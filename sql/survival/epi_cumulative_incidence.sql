CREATE OR REPLACE MACRO epi_cumulative_incidence(
    t, exit, event, cause, entry := NULL, count := 1, "by" := [], level := 0.95, method := 'log', origin := NULL,
    times := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, cause, 1)),
_epi_life_changes AS MATERIALIZED (
    FROM _epi_curve_changes('_epi_lives', "by", list_append(_epi_curve_columns(), 'cause'), times)
),
-- dk is the events of one cause.
_epi_by_cause AS (
    SELECT any_cause.*, _epi_key, coalesce(own.dk, 0) AS dk
    FROM _epi_risk_table('_epi_life_changes') AS any_cause
    CROSS JOIN (SELECT DISTINCT _epi_key FROM _epi_life_changes WHERE _epi_events > 0)
    LEFT JOIN (
        SELECT _epi_group, _epi_time AS time, _epi_key, sum(_epi_events) AS dk FROM _epi_life_changes GROUP BY ALL
    ) AS own USING (_epi_group, time, _epi_key)
),
-- Aalen and Johansen (1978).
_epi_incidence AS (
    SELECT *, sum(s_before * dk / n) OVER (PARTITION BY _epi_group, _epi_key ORDER BY time ASC) AS f,
        s_before * dk / n / n AS g
    FROM _epi_by_cause
),
-- The delta method's variance (Marubini and Valsecchi 1995) is a sum over the times u so far:
--     (F - f(u))^2 greenwood + s_before^2 dk (n - dk) / n^3 - 2 (F - f(u)) g
-- It is multiplied out in F, the incidence now, so that running sums give it.
_epi_curve AS (
    SELECT *, sqrt(greatest(0,
        f * f * sum(greenwood) OVER _epi_so_far
        - 2 * f * sum(f * greenwood + g) OVER _epi_so_far
        + sum(f * f * greenwood + 2 * f * g + g * s_before * (1 - dk / n)) OVER _epi_so_far
    )) AS se
    FROM _epi_incidence
    WINDOW _epi_so_far AS (PARTITION BY _epi_group, _epi_key ORDER BY time ASC)
),
_epi_answer AS (
    SELECT _epi_group, is_asked, _epi_key AS cause, time, at_risk::BIGINT AS at_risk,
        dk::BIGINT AS events, censored::BIGINT AS censored, f AS estimate, se AS std_error,
        _epi_probability_limit(f, -z * se, method) AS conf_low, _epi_probability_limit(f, z * se, method) AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM _epi_confidence(level, method, ['log', 'log-log', 'wald'], 1), _epi_curve
)
FROM _epi_curve_rows('_epi_answer', times);
