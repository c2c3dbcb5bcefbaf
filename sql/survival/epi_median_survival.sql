-- When a curve first falls to a half; if it rests there, midway to its next fall, or to its end, as in R.
CREATE OR REPLACE MACRO _epi_half_time(moment, height) AS
    (min(moment) FILTER (height <= 0.5 + 1e-9)
    + coalesce(min(moment) FILTER (height < 0.5 - 1e-9), max(moment))) / 2;

CREATE OR REPLACE MACRO epi_median_survival(
    t, exit, event, entry := NULL, count := 1, "by" := [], level := 0.95, method := 'log', origin := NULL
) AS TABLE
WITH _epi_whole_curve AS (
    SELECT *, true AS _epi_whole FROM epi_kaplan_meier(t, exit, event, entry, count, "by", level, method, origin)
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT
        COLUMNS(lambda _epi_column: NOT list_contains(_epi_curve_columns(), _epi_column)),
        sum(events)::BIGINT AS events, _epi_half_time(time, estimate) AS estimate,
        _epi_half_time(time, conf_low) AS conf_low, _epi_half_time(time, conf_high) AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM _epi_whole_curve
    GROUP BY ALL
)
ORDER BY ALL ASC NULLS LAST;
