CREATE OR REPLACE MACRO epi_nelson_aalen(
    t, exit, event, entry := NULL, count := 1, "by" := [], level := 0.95, method := 'log', origin := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, true, 0)),
_epi_life_changes AS (FROM _epi_survival_changes('_epi_lives', "by", [], _epi_curve_columns())),
_epi_curve AS (
    SELECT *, sum(_epi_events / _epi_risk) OVER _epi_so_far AS _epi_hazard,
        sqrt(sum(_epi_events / _epi_risk / _epi_risk) OVER _epi_so_far) AS _epi_error
    FROM _epi_risk_table('_epi_life_changes')
    WINDOW _epi_so_far AS (PARTITION BY _epi_group ORDER BY _epi_time ASC)
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_time AS time, _epi_risk::BIGINT AS at_risk, _epi_events::BIGINT AS events,
        _epi_censored::BIGINT AS censored, _epi_hazard AS estimate, _epi_error AS std_error,
        CASE WHEN method = 'wald' THEN greatest(_epi_hazard - _epi_z * _epi_error, 0)
            ELSE _epi_hazard * exp(-_epi_z * _epi_error / nullif(_epi_hazard, 0)) END AS conf_low,
        CASE WHEN method = 'wald' THEN _epi_hazard + _epi_z * _epi_error
            ELSE _epi_hazard * exp(_epi_z * _epi_error / nullif(_epi_hazard, 0)) END AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM _epi_curve, _epi_confidence(level, method, ['log', 'wald'])
)
ORDER BY ALL ASC NULLS LAST;

COMMENT ON MACRO TABLE epi_nelson_aalen IS
'The Nelson-Aalen cumulative hazard with limits and numbers at risk, allowing for late entry.';
