-- A date's calendar year, and a number unchanged.
CREATE OR REPLACE MACRO _epi_calendar_year(value) AS
    CASE WHEN _epi_is_number_or_its_text(value) THEN _epi_try_year(value)
    WHEN isfinite(_epi_try_year(value)) THEN year(_epi_date_of(_epi_history_time(value, 'calendar'))) END;

-- Rows with _epi_age, _epi_year, _epi_people and _epi_example, once they are known to be a full series for each group
-- and age. If it may have gaps, every series must have the same ones. argument is what the names were given as.
CREATE OR REPLACE MACRO _epi_population_counts(source, by_names, argument, may_have_gaps) AS TABLE
WITH
_epi_counts_named AS NOT MATERIALIZED (
    FROM _epi_select(source, by_names, argument, ['age', 'period', 'person_time', 'events'])
),
_epi_counts_judged AS MATERIALIZED (
    SELECT *, NOT coalesce(_epi_people BETWEEN 0 AND 1e300 AND _epi_age BETWEEN 0 AND 150
        AND _epi_year BETWEEN 0 AND 9999 AND _epi_year = floor(_epi_year), false) AS _epi_bad
    FROM _epi_with_match('_epi_counts_named', by_names)
),
_epi_counts_valid AS MATERIALIZED (
    SELECT list_sort(list(DISTINCT TRY_CAST(_epi_year AS BIGINT)) FILTER (NOT _epi_bad), 'ASC') AS _epi_seen_years,
        CASE WHEN may_have_gaps THEN _epi_seen_years ELSE generate_series(_epi_seen_years[1], _epi_seen_years[-1]) END
            AS _epi_all_years
    FROM _epi_counts_judged
    HAVING _epi_require(count(*) FILTER (_epi_bad) = 0, concat(
        'a count, age or year cannot be used in ', _epi_count_of(count(*) FILTER (_epi_bad), 'row'), ', for example ',
        min(_epi_example) FILTER (_epi_bad),
        '. Give counts from 0 up, the lower bound of each age band, and whole years.'))
),
_epi_series AS (
    SELECT concat_ws(', ', 'group ' || nullif(_epi_match, ''), format('age {:g}, year ', _epi_age)) AS _epi_key,
        len(_epi_years) - list_unique(_epi_years) AS _epi_repeats, _epi_commonest,
        list_filter(_epi_all_years, lambda _epi_each: NOT list_contains(_epi_years, _epi_each)) AS _epi_lacking
    FROM (
        SELECT _epi_match, _epi_age, list(_epi_year::BIGINT) AS _epi_years, mode(_epi_year::BIGINT) AS _epi_commonest
        FROM _epi_counts_judged WHERE NOT _epi_bad GROUP BY ALL
    ), _epi_counts_valid
),
_epi_counts_checked AS MATERIALIZED (
    SELECT true AS _epi_counts_ok FROM _epi_series
    HAVING CASE WHEN _epi_require(coalesce(sum(_epi_repeats), 0) = 0, concat(
            'the counts repeat a key in ', _epi_count_of(sum(_epi_repeats), 'row'), ', for example ',
            min(_epi_key || _epi_commonest) FILTER (_epi_repeats > 0),
            '. Name in ', argument, ' each column that tells rows apart, such as sex.'))
        THEN _epi_require(coalesce(sum(len(_epi_lacking)), 0) = 0, concat(
            'the counts lack ', _epi_count_of(sum(len(_epi_lacking)), 'row'), ', for example ',
            min(_epi_key || _epi_lacking[1]),
            '. Every group and age needs every year: add the rows, with 0 where nobody lived.',
            CASE WHEN NOT may_have_gaps
                THEN ' For counts from every fifth or tenth year, use interpolate := true.' END))
        END
)
SELECT * EXCLUDE (_epi_bad, _epi_example, _epi_counts_ok, _epi_own) FROM _epi_counts_judged, _epi_counts_checked;

-- The counts, with those of the years between them on a straight line.
CREATE OR REPLACE MACRO _epi_interpolated_counts(source) AS TABLE
SELECT * EXCLUDE (_epi_gap, _epi_rise, _epi_step)
    REPLACE (_epi_year + _epi_step AS _epi_year, _epi_people + _epi_rise * _epi_step / _epi_gap AS _epi_people)
FROM (
    SELECT *, unnest(range(_epi_gap::BIGINT)) AS _epi_step
    FROM (
        SELECT *, coalesce(lead(_epi_year) OVER _epi_by_count - _epi_year, 1) AS _epi_gap,
            coalesce(lead(_epi_people) OVER _epi_by_count - _epi_people, 0) AS _epi_rise
        FROM query_table(source)
        WINDOW _epi_by_count AS (PARTITION BY _epi_match, _epi_age ORDER BY _epi_year ASC)
    )
);

-- Person-years in each year that the counts cover, in place of _epi_people.
CREATE OR REPLACE MACRO _epi_population_years(source, counted) AS TABLE
SELECT * REPLACE (
    CASE counted
        WHEN 'january' THEN (_epi_people + lead(_epi_people) OVER _epi_in_order) / 2
        WHEN 'december' THEN (_epi_people + lag(_epi_people) OVER _epi_in_order) / 2
        ELSE _epi_people
    END AS _epi_people)
FROM query_table(source)
WINDOW _epi_in_order AS (PARTITION BY _epi_match, _epi_age ORDER BY _epi_year ASC);
