-- The times that a curve is asked for, as a list of numbers, or NULL. A date becomes a year, and one time a list.
CREATE OR REPLACE MACRO _epi_asked_times(asked) AS
    CASE WHEN asked IS NOT NULL THEN list_transform([
        list_transform(coalesce(TRY_CAST(asked AS VARCHAR[]), [asked::VARCHAR]),
            lambda _epi_one: _epi_try_year(_epi_one))
    ], lambda _epi_all: CASE WHEN _epi_require(
        len(_epi_all) BETWEEN 1 AND 100000 AND list_count(_epi_all) = len(_epi_all)
            AND isfinite(list_min(_epi_all)) AND isfinite(list_max(_epi_all)),
        'times must be a list of up to 100000 finite numbers, such as [1, 5].')
    THEN list_sort(list_distinct(_epi_all), 'ASC') END)[1] END;

-- What _epi_survival_changes gives, and an empty change at each time that is asked for, in each group.
-- A time that differs from one of those by round-off is moved onto it.
CREATE OR REPLACE MACRO _epi_curve_changes(lives, by_names, result, asked) AS TABLE
WITH
_epi_unasked AS (SELECT *, false AS is_asked FROM _epi_survival_changes(lives, by_names, [], result)),
_epi_moments AS (SELECT *, _epi_moment - _epi_tolerance() AS _epi_earliest
    FROM (SELECT unnest(_epi_asked_times(asked)) AS _epi_moment)),
_epi_with_asked AS (
    SELECT _epi_group, _epi_key, _epi_entries, _epi_exits, _epi_events, is_asked,
        CASE WHEN _epi_time - _epi_moment < _epi_tolerance() THEN _epi_moment ELSE _epi_time END AS _epi_time
    FROM _epi_unasked ASOF LEFT JOIN _epi_moments ON _epi_time >= _epi_earliest
    UNION ALL
    SELECT _epi_group, NULL, 0, 0, 0, true, _epi_moment FROM (SELECT DISTINCT _epi_group FROM _epi_unasked),
        _epi_moments
)
FROM query(CASE WHEN asked IS NULL THEN 'FROM _epi_unasked' ELSE 'FROM _epi_with_asked' END);

-- A curve's result, from rows with an _epi_group, is_asked and its columns, of which `cause` is optional.
-- With times, the events and censorings are summed from each to the next, and what is past the last exit is NULL.
CREATE OR REPLACE MACRO _epi_curve_rows(source, asked) AS TABLE
WITH
_epi_all_rows AS NOT MATERIALIZED (FROM query_table(source)),
_epi_summed_rows AS (
    SELECT * REPLACE (sum(events) OVER _epi_so_far AS events, sum(censored) OVER _epi_so_far AS censored),
        max(CASE WHEN at_risk > 0 THEN time END) OVER (PARTITION BY _epi_curve) AS _epi_end
    FROM (SELECT *, struct_pack(*COLUMNS('^(?:_epi_group|cause)$')) AS _epi_curve FROM _epi_all_rows)
    WINDOW _epi_so_far AS (PARTITION BY _epi_curve ORDER BY time ASC)
),
_epi_asked_rows AS (
    SELECT * EXCLUDE (_epi_curve, _epi_end) REPLACE (
        (events - coalesce(lag(events) OVER _epi_in_turn, 0))::BIGINT AS events,
        (censored - coalesce(lag(censored) OVER _epi_in_turn, 0))::BIGINT AS censored,
        CASE WHEN time <= _epi_end THEN estimate END AS estimate,
        CASE WHEN time <= _epi_end THEN std_error END AS std_error,
        CASE WHEN time <= _epi_end THEN conf_low END AS conf_low,
        CASE WHEN time <= _epi_end THEN conf_high END AS conf_high)
    FROM _epi_summed_rows WHERE is_asked
    WINDOW _epi_in_turn AS (PARTITION BY _epi_curve ORDER BY time ASC)
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), * EXCLUDE (_epi_group, is_asked)
    FROM query(CASE WHEN asked IS NULL THEN 'FROM _epi_all_rows' ELSE 'FROM _epi_asked_rows' END)
)
ORDER BY ALL ASC NULLS LAST;
