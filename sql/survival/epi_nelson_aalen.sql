CREATE OR REPLACE MACRO epi_nelson_aalen(
    t, exit, event, entry := NULL, count := 1, "by" := [], level := 0.95, method := 'log', origin := NULL,
    times := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, true, 0)),
_epi_life_changes AS (FROM _epi_curve_changes('_epi_lives', "by", _epi_curve_columns(), times)),
-- Nelson (1972) and Aalen (1978), with Aalen's variance.
_epi_curve AS (
    SELECT *, sum(d / n) OVER _epi_so_far AS h, sqrt(sum(d / n / n) OVER _epi_so_far) AS se
    FROM _epi_risk_table('_epi_life_changes')
    WINDOW _epi_so_far AS (PARTITION BY _epi_group ORDER BY time ASC)
),
_epi_answer AS (
    SELECT _epi_group, is_asked, time, at_risk::BIGINT AS at_risk, d::BIGINT AS events,
        censored::BIGINT AS censored, h AS estimate, se AS std_error,
        CASE WHEN method = 'wald' THEN greatest(h - z * se, 0) ELSE h * exp(-z * se / nullif(h, 0)) END AS conf_low,
        CASE WHEN method = 'wald' THEN h + z * se ELSE h * exp(z * se / nullif(h, 0)) END AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM _epi_confidence(level, method, ['log', 'wald'], 1), _epi_curve
)
FROM _epi_curve_rows('_epi_answer', times);
