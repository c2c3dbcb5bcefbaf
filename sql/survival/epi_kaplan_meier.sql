CREATE OR REPLACE MACRO epi_kaplan_meier(
    t, exit, event, entry := NULL, count := 1, "by" := [], level := 0.95, method := 'log', origin := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, true, 0)),
_epi_life_changes AS (FROM _epi_survival_changes('_epi_lives', "by", [], _epi_curve_columns())),
_epi_curve AS (
    SELECT *, nullif(_epi_survival, 0) * sqrt(sum(_epi_greenwood) OVER (PARTITION BY _epi_group ORDER BY _epi_time ASC)) AS _epi_error
    FROM _epi_risk_table('_epi_life_changes')
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_time AS time, _epi_risk::BIGINT AS at_risk, _epi_events::BIGINT AS events,
        _epi_censored::BIGINT AS censored, _epi_survival AS estimate, _epi_error AS std_error,
        _epi_probability_limit(_epi_survival, -_epi_z * _epi_error, method) AS conf_low,
        _epi_probability_limit(_epi_survival, _epi_z * _epi_error, method) AS conf_high, level::DOUBLE AS level, method AS method
    FROM _epi_curve, _epi_confidence(level, method, ['log', 'log-log', 'wald'])
)
ORDER BY ALL ASC NULLS LAST;

COMMENT ON MACRO TABLE epi_kaplan_meier IS
'The Kaplan-Meier survival curve with Greenwood limits and numbers at risk, allowing for late entry.';
