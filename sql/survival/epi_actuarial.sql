-- Cutler and Ederer (1958): those who are censored in an interval were at risk for half of it.
CREATE OR REPLACE MACRO epi_actuarial(
    t, exit, event, times, origin := NULL, count := 1, "by" := [], level := 0.95, method := 'log'
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, NULL, exit, origin, event, count, true, 0)),
_epi_life_changes AS MATERIALIZED (
    FROM _epi_survival_changes('_epi_lives', "by", [], _epi_curve_columns() || ['since', 'effective_at_risk', 'risk'])
),
_epi_intervals AS MATERIALIZED (
    SELECT coalesce(lag(time) OVER (ORDER BY time ASC), 0) AS since, time, since - _epi_tolerance() AS _epi_earliest
    FROM (
        SELECT unnest(_epi_ends) AS time FROM (SELECT _epi_asked_times(times) AS _epi_ends)
        WHERE _epi_require(_epi_ends[1] >= 0 AND _epi_ends[-1] > 0,
            'times must be the ends of the intervals, counted from 0, such as [1, 2, 5].')
    )
    WHERE time > 0
),
-- An interval holds its start and not its end, since survival times are often given in completed years.
_epi_leaving AS (
    SELECT _epi_group, since, sum(_epi_events) AS d, sum(_epi_exits - _epi_events) AS c
    FROM _epi_life_changes ASOF JOIN _epi_intervals ON _epi_time >= _epi_earliest
    WHERE _epi_time < time - _epi_tolerance() GROUP BY ALL
),
_epi_table AS (
    SELECT _epi_group, since, time, coalesce(d, 0) AS deaths, coalesce(c, 0) AS censored,
        size - sum(deaths + censored) OVER (PARTITION BY _epi_group ORDER BY time ASC) + deaths + censored AS at_risk,
        at_risk - censored / 2 AS n, deaths / nullif(n, 0) AS risk
    FROM (FROM (SELECT _epi_group, sum(_epi_exits) AS size FROM _epi_life_changes GROUP BY ALL), _epi_intervals)
    LEFT JOIN _epi_leaving USING (_epi_group, since)
),
-- Greenwood's (1926) variance.
_epi_curve AS (
    SELECT *, CASE WHEN n > 0 THEN product(1 - risk) OVER _epi_so_far END AS s,
        nullif(s, 0) * sqrt(sum(risk / nullif(n - deaths, 0)) OVER _epi_so_far) AS se
    FROM _epi_table
    WINDOW _epi_so_far AS (PARTITION BY _epi_group ORDER BY time ASC)
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), since, time, at_risk::BIGINT AS at_risk, deaths::BIGINT AS events,
        censored::BIGINT AS censored, n AS effective_at_risk, risk, s AS estimate, se AS std_error,
        _epi_probability_limit(s, -z * se, method) AS conf_low, _epi_probability_limit(s, z * se, method) AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM _epi_confidence(level, method, ['log', 'log-log', 'wald'], 1), _epi_curve
)
ORDER BY ALL ASC NULLS LAST;
