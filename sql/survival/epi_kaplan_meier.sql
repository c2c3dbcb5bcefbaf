CREATE OR REPLACE MACRO epi_kaplan_meier(
    t, exit, event, entry := NULL, count := 1, "by" := [], level := 0.95, method := 'log', origin := NULL,
    times := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, true, 0)),
_epi_life_changes AS (FROM _epi_curve_changes('_epi_lives', "by", _epi_curve_columns(), times)),
_epi_curve AS (
    SELECT *, nullif(s, 0) * sqrt(sum(greenwood) OVER (PARTITION BY _epi_group ORDER BY time ASC)) AS se
    FROM _epi_risk_table('_epi_life_changes')
),
_epi_answer AS (
    SELECT _epi_group, is_asked, time, at_risk::BIGINT AS at_risk, d::BIGINT AS events,
        censored::BIGINT AS censored, s AS estimate, se AS std_error,
        _epi_probability_limit(s, -z * se, method) AS conf_low,
        _epi_probability_limit(s, z * se, method) AS conf_high, level::DOUBLE AS level, method AS method
    FROM _epi_confidence(level, method, ['log', 'log-log', 'wald'], 1), _epi_curve
)
FROM _epi_curve_rows('_epi_answer', times);
