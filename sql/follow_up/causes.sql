-- A rate table with a row for each of the named columns: its name as _epi_column_name, its value as _epi_column_rate.
CREATE OR REPLACE MACRO _epi_stack_rates(given_table, names) AS TABLE
WITH
_epi_wide AS NOT MATERIALIZED (SELECT *, true AS _epi_stacked FROM query_table(given_table)),
_epi_wide_checked AS MATERIALIZED (
    SELECT count(*) AS _epi_wide_rows FROM _epi_select('_epi_wide', names, 'rate_columns', []::VARCHAR[])
)
SELECT * EXCLUDE (_epi_listed_names), _epi_listed_names[_epi_place] AS _epi_column_name
FROM _epi_name_row(names), query(concat(
    'SELECT *, unnest([', _epi_for_each(names, '_epi_rate_number(?), '),
    CASE WHEN len(names) = 0 THEN 'NULL::DOUBLE' END,
    ']) AS _epi_column_rate, unnest(range(1, ', greatest(len(names), 1) + 1, ')) AS _epi_place FROM (FROM _epi_wide',
    -- The empty branch lets a misspelt name bind, so that the check gets to speak.
    ' UNION ALL BY NAME SELECT ', _epi_for_each(_epi_unique(names), 'NULL AS ?, '), 'true AS _epi_stacked WHERE false)'
))
WHERE (SELECT _epi_wide_rows > 0 FROM _epi_wide_checked);

-- The events of valid records by group, band numbers and _epi_code.
-- `source` is as for _epi_tabulate, with _epi_given_code.
CREATE OR REPLACE MACRO _epi_events_by_code(source, grid, since_breaks, is_calendar) AS TABLE
WITH
_epi_event_records AS NOT MATERIALIZED (FROM query_table(source) WHERE _epi_problem = 0 AND _epi_event = 1),
_epi_event_steps AS NOT MATERIALIZED (
    SELECT
        COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column)), _epi_given_code,
        _epi_step_of(_epi_ages, _epi_inside - _epi_birth_clock) AS _epi_age_step,
        _epi_step_of(_epi_periods, _epi_inside) AS _epi_period_step,
        count(*) AS _epi_count
    FROM (
        SELECT *, _epi_clock(_epi_birth, is_calendar) AS _epi_birth_clock,
            _epi_clock_inside(_epi_before_exit(_epi_entry, _epi_exit), is_calendar) AS _epi_inside
        FROM _epi_with_since('_epi_event_records', is_calendar), _epi_since_bands(since_breaks, is_calendar)
        WHERE since_breaks IS NULL
            OR CASE WHEN _epi_since_out >= _epi_since_from THEN _epi_since_out < _epi_since_to ELSE false END
    ), query_table(grid)
    GROUP BY ALL
)
SELECT
    struct_pack(*COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column))) AS _epi_group,
    _epi_band_of_step(_epi_ages, _epi_age_step) AS _epi_age,
    _epi_band_of_step(_epi_periods, _epi_period_step) AS _epi_period,
    _epi_match_text(_epi_given_code) AS _epi_code, _epi_count
FROM _epi_event_steps, query_table(grid);

-- One row, or an error, from a table of _epi_code and _epi_count that holds the events of no cause.
CREATE OR REPLACE MACRO _epi_refuse_unmapped(source, policy) AS TABLE
SELECT true AS _epi_codes_ok
FROM (SELECT coalesce(_epi_code, 'NULL') AS _epi_code, _epi_count FROM query_table(source))
HAVING _epi_require_choice('unmapped', policy, ['error', 'drop'])
    AND _epi_require(policy = 'drop' OR count(*) = 0, concat(
    _epi_count_of(count(*), 'code'), ', with ', _epi_count_of(sum(_epi_count), 'event'), ', belong to no cause: ',
    _epi_shown(list_aggr(list(concat(_epi_code, ' (', _epi_count, ')') ORDER BY _epi_count DESC, _epi_code ASC)[:20],
        'string_agg', ', ')),
    CASE WHEN count(*) > 20 THEN ', ...' END,
    '. Add them to cause_map or the rates, or set unmapped to ''drop'' ',
    '(keep their time, and count them in unmapped_events).'));
