-- Least squares of y = ln(rate) on the year x, with the weights w = (rate / std_error)^2 or 1: Kim and others (2000).
CREATE OR REPLACE MACRO epi_annual_change(t, rate, year, std_error := NULL, "by" := [], level := 0.95) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (
    SELECT *, _epi_calendar_year(year) AS _epi_x, coalesce(nullif(TRY_CAST(rate AS DOUBLE), 'NaN'), 0) AS _epi_rate,
        CASE WHEN _epi_is_omitted(std_error) THEN _epi_rate ELSE TRY_CAST(std_error AS DOUBLE) END AS _epi_error,
        CASE WHEN NOT coalesce(isfinite(_epi_x), false) THEN _epi_label(year)
            WHEN NOT (_epi_is_amount(rate) OR _epi_is_absent(rate)) THEN _epi_bad_amount(rate)
            WHEN _epi_rate > 0 AND NOT (_epi_is_amount(_epi_error) AND _epi_error > 0)
                THEN _epi_bad_amount(std_error) || ' (a standard error must be above 0)' END AS _epi_example
    FROM _epi_opened(t, _epi_texts_of(year))
),
_epi_named AS MATERIALIZED (
    SELECT *, true AS _epi_whole
    FROM _epi_select('_epi_rows', _epi_names("by"), 'by',
        _epi_estimate_columns(['first_year', 'last_year', 'years', 'statistic', 'df', 'p_value']))
),
_epi_points AS MATERIALIZED (
    SELECT _epi_group, _epi_x AS x, ln(nullif(_epi_rate, 0)) AS y, pow(_epi_rate / nullif(_epi_error, 0), 2) AS w
    FROM query(concat('SELECT struct_pack(', _epi_for_each(_epi_unique(_epi_names("by")), '?, '),
        '_epi_whole) AS _epi_group, COLUMNS(''^_epi_'') FROM _epi_named'))
    WHERE (SELECT _epi_require_no_faults(count(_epi_example), min(_epi_example))
        FROM (SELECT true FROM _epi_plain_names()), _epi_named)
),
_epi_lines AS MATERIALIZED (
    SELECT _epi_group, min(x) AS first_x, max(x) AS last_x, count(*) AS n, n - count(DISTINCT x) AS repeats,
        CASE WHEN count(y) < n
            THEN printf('the rate is 0 or missing in %g, and has no logarithm', min(x) FILTER (y IS NULL))
            WHEN n < 3 THEN 'a trend needs at least 3 years' END AS problem,
        fsum(w * u * u) AS sxx, CASE WHEN problem IS NULL THEN fsum(w * u * v) / sxx END AS b,
        sqrt(greatest(fsum(w * v * v) - b * b * sxx, 0) / nullif(n - 2, 0) / sxx) AS se
    FROM (
        SELECT *, x - sum(w * x) OVER _epi_series / sum(w) OVER _epi_series AS u,
            y - sum(w * y) OVER _epi_series / sum(w) OVER _epi_series AS v
        FROM _epi_points WINDOW _epi_series AS (PARTITION BY _epi_group)
    )
    GROUP BY _epi_group
),
_epi_lines_checked AS MATERIALIZED (
    SELECT true AS _epi_lines_ok
    FROM (SELECT *, concat(_epi_group_text(_epi_group), ': ', problem) AS _epi_said FROM _epi_lines)
    HAVING CASE WHEN _epi_require(coalesce(sum(repeats), 0) = 0, concat('a year is repeated in ',
        _epi_count_of(sum(repeats), 'row'), ', for example in ', min(_epi_group_text(_epi_group)) FILTER (repeats > 0),
        '. Name in by each column that tells the series apart.'))
    THEN _epi_require(count(problem) = 0 OR len(_epi_names("by")) > 0, concat(min(problem), '. ', _epi_series_advice()))
        AND _epi_warn(count(problem) > 0, concat('There is no trend for ', _epi_count_of(count(problem), 'group'),
            ', for example ', min(_epi_said) FILTER (problem IS NOT NULL), '. ', _epi_series_advice())) END
),
_epi_tests AS (
    SELECT *, CASE WHEN b IS NOT NULL THEN n - 2 END AS df, b / nullif(se, 0) AS statistic,
        CASE WHEN b IS NOT NULL THEN se * _epi_student_critical(df, alpha, z) END AS margin
    FROM _epi_confidence(level, '', [''], 1), _epi_lines, _epi_lines_checked
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), first_x AS first_year, last_x AS last_year, n AS years, 100 * (exp(b) - 1) AS estimate,
        100 * (exp(b - margin) - 1) AS conf_low, 100 * (exp(b + margin) - 1) AS conf_high, level::DOUBLE AS level,
        't' AS method, statistic, df::DOUBLE AS df, _epi_student_two_sided(statistic, df) AS p_value
    FROM _epi_tests
)
ORDER BY ALL ASC NULLS LAST;

CREATE OR REPLACE MACRO _epi_series_advice() AS 'Choose other years, pool them, or fit a Poisson model to the counts.';
