CREATE OR REPLACE MACRO epi_cumulative_incidence(
    t, exit, event, cause, entry := NULL, count := 1, "by" := [], level := 0.95, method := 'log', origin := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, cause, 1)),
_epi_life_changes AS MATERIALIZED (
    FROM _epi_survival_changes('_epi_lives', "by", [], list_append(_epi_curve_columns(), 'cause'))
),
_epi_by_cause AS (
    SELECT _epi_all.*, _epi_key, coalesce(_epi_own._epi_events, 0) AS _epi_own_events
    FROM _epi_risk_table('_epi_life_changes') AS _epi_all
    CROSS JOIN (SELECT DISTINCT _epi_key FROM _epi_life_changes WHERE _epi_events > 0)
    LEFT JOIN _epi_life_changes AS _epi_own USING (_epi_group, _epi_time, _epi_key)
),
_epi_incidence AS (
    SELECT *, _epi_survival_before * _epi_own_events / _epi_risk / _epi_risk AS _epi_cross,
        sum(_epi_survival_before * _epi_own_events / _epi_risk) OVER (PARTITION BY _epi_group, _epi_key ORDER BY _epi_time ASC) AS _epi_f
    FROM _epi_by_cause
),
-- The delta-method variance, with its squares of F(t) - F(s) multiplied out into running sums.
_epi_curve AS (
    SELECT *, sqrt(greatest(0,
        _epi_f * _epi_f * sum(_epi_greenwood) OVER _epi_so_far
        - 2 * _epi_f * sum(_epi_f * _epi_greenwood + _epi_cross) OVER _epi_so_far
        + sum(_epi_f * _epi_f * _epi_greenwood + 2 * _epi_f * _epi_cross
            + _epi_cross * _epi_survival_before * (1 - _epi_own_events / _epi_risk)) OVER _epi_so_far
    )) AS _epi_error
    FROM _epi_incidence
    WINDOW _epi_so_far AS (PARTITION BY _epi_group, _epi_key ORDER BY _epi_time ASC)
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_key AS cause, _epi_time AS time, _epi_risk::BIGINT AS at_risk,
        _epi_own_events::BIGINT AS events, _epi_censored::BIGINT AS censored, _epi_f AS estimate, _epi_error AS std_error,
        _epi_probability_limit(_epi_f, -_epi_z * _epi_error, method) AS conf_low,
        _epi_probability_limit(_epi_f, _epi_z * _epi_error, method) AS conf_high, level::DOUBLE AS level, method AS method
    FROM _epi_curve, _epi_confidence(level, method, ['log', 'log-log', 'wald'])
)
ORDER BY ALL ASC NULLS LAST;

COMMENT ON MACRO TABLE epi_cumulative_incidence IS
'The Aalen-Johansen cumulative incidence of each cause under competing risks, with limits.';
