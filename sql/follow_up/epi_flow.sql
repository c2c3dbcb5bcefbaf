CREATE OR REPLACE MACRO _epi_time_within(entry, exit, low, high) AS
    greatest(least(exit, high) - greatest(entry, low), 0);

-- Rules are numbered in the order in which they apply: a record's problems, and then these.
CREATE OR REPLACE MACRO _epi_window_rules() AS
    ['before first_date', 'after last_date', 'under youngest_age', 'over oldest_age', 'followed up'];

CREATE OR REPLACE MACRO _epi_room_for_problems() AS 20;

CREATE OR REPLACE MACRO _epi_window_rule(name) AS _epi_room_for_problems() + list_position(_epi_window_rules(), name);

CREATE OR REPLACE MACRO epi_flow(
    cohort, id := NULL, birth := NULL, entry := NULL, exit := NULL, event := false, "by" := [], origin := NULL,
    dates := 'decimal', first_date := NULL, last_date := NULL, youngest_age := NULL, oldest_age := NULL,
    overlapping := 'error'
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(birth, entry, exit, origin))
),
_epi_cohort_records AS NOT MATERIALIZED (
    SELECT *, id AS _epi_id
    FROM _epi_records('_epi_cohort_given', birth, entry, exit, event, origin, _epi_is_calendar(dates))
    WHERE _epi_require_times(entry, exit, origin, dates)
        AND _epi_require_birth_for_window(birth, youngest_age, oldest_age)
),
_epi_records_checked AS MATERIALIZED (
    FROM _epi_refuse_records('_epi_cohort_records', 'drop'), _epi_refuse_ids('_epi_cohort_records', id, overlapping)
),
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cohort_records', _epi_names("by"), 'by',
        ['step', 'rule', 'people', 'records', 'person_time', 'events'])
),
_epi_window_row AS MATERIALIZED (
    FROM _epi_study_window(first_date, last_date, youngest_age, oldest_age, _epi_is_calendar(dates))
),
_epi_ruled AS NOT MATERIALIZED (
    SELECT
        struct_pack(*COLUMNS(lambda _epi_column: _epi_column = '_epi_records_ok'
            OR NOT starts_with(_epi_column, '_epi_'))) AS _epi_group,
        _epi_id, _epi_problem, coalesce(_epi_event, 0) AS _epi_event,
        CASE
            WHEN _epi_problem > 0 THEN _epi_problem
            WHEN NOT _epi_meets(_epi_entry, _epi_exit, _epi_opens, 'inf'::DOUBLE)
                THEN _epi_window_rule('before first_date')
            WHEN NOT _epi_meets(_epi_entry, _epi_exit, _epi_opens, _epi_closes) THEN _epi_window_rule('after last_date')
            WHEN NOT _epi_meets(_epi_entry, _epi_exit, _epi_own_opening, _epi_closes)
                THEN _epi_window_rule('under youngest_age')
            WHEN NOT _epi_meets(_epi_entry, _epi_exit, _epi_own_opening, _epi_own_closing)
                THEN _epi_window_rule('over oldest_age')
            ELSE _epi_window_rule('followed up')
        END AS _epi_record_rule,
        CASE
            WHEN _epi_record_rule <= _epi_window_rule('before first_date') THEN _epi_record_rule
            WHEN _epi_before_exit(_epi_entry, _epi_exit) >= _epi_closes THEN _epi_window_rule('after last_date')
            WHEN _epi_record_rule <= _epi_window_rule('under youngest_age') THEN _epi_record_rule
            WHEN _epi_before_exit(_epi_entry, _epi_exit) >= _epi_own_closing THEN _epi_window_rule('over oldest_age')
            ELSE _epi_record_rule
        END AS _epi_event_rule,
        CASE WHEN isfinite(_epi_exit - _epi_entry) THEN greatest(_epi_exit - _epi_entry, 0) ELSE 0 END AS _epi_whole,
        _epi_time_within(_epi_entry, _epi_exit, _epi_opens, 'inf'::DOUBLE) AS _epi_from_first,
        _epi_time_within(_epi_entry, _epi_exit, _epi_opens, _epi_closes) AS _epi_in_dates,
        _epi_time_within(_epi_entry, _epi_exit, _epi_own_opening, _epi_closes) AS _epi_from_youngest,
        _epi_time_within(_epi_entry, _epi_exit, _epi_own_opening, _epi_own_closing) AS _epi_in_window
    FROM _epi_with_window('_epi_grouped', '_epi_window_row', _epi_is_calendar(dates)), _epi_records_checked
),
_epi_sums AS MATERIALIZED (
    SELECT
        _epi_group, _epi_problem, _epi_record_rule, _epi_event_rule, count(*) AS _epi_count,
        sum(_epi_event) AS _epi_events, fsum(_epi_whole) AS _epi_time,
        [fsum(_epi_whole - _epi_from_first), fsum(_epi_from_first - _epi_in_dates),
            fsum(_epi_in_dates - _epi_from_youngest),
            fsum(_epi_from_youngest - _epi_in_window), fsum(_epi_in_window)] AS _epi_times
    FROM _epi_ruled GROUP BY ALL
),
_epi_ledger AS MATERIALIZED (
    SELECT _epi_group, _epi_record_rule AS _epi_rule, _epi_count,
        CASE WHEN _epi_problem > 0 THEN _epi_time END AS _epi_time FROM _epi_sums
    UNION ALL BY NAME
    SELECT _epi_group, _epi_event_rule AS _epi_rule, _epi_events FROM _epi_sums
    UNION ALL BY NAME
    SELECT _epi_group, _epi_room_for_problems() + unnest(range(1, 6)) AS _epi_rule,
        unnest(CASE WHEN _epi_problem = 0 THEN _epi_times END) AS _epi_time FROM _epi_sums
    UNION ALL BY NAME
    -- A person counts under the last rule that any of their records reaches.
    SELECT _epi_group, _epi_rule, count(*) AS _epi_people
    FROM (
        SELECT _epi_group, max(_epi_record_rule) AS _epi_rule FROM _epi_ruled WHERE _epi_id IS NOT NULL
        GROUP BY _epi_group, _epi_id
    )
    GROUP BY ALL
),
_epi_steps AS (
    SELECT
        _epi_group, coalesce(_epi_rule, 0) AS _epi_number,
        -- Without an id nobody knows how many people the records are.
        CASE WHEN bool_or(bool_or(_epi_people > 0)) OVER () THEN coalesce(sum(_epi_people), 0)::BIGINT END AS people,
        coalesce(sum(_epi_count), 0)::BIGINT AS records,
        _epi_duration(coalesce(fsum(_epi_time), 0), _epi_is_calendar(dates)) AS person_time,
        coalesce(sum(_epi_events), 0)::BIGINT AS events
    FROM _epi_ledger
    WHERE _epi_rule <= _epi_room_for_problems() OR [
        first_date IS NOT NULL, last_date IS NOT NULL, youngest_age IS NOT NULL, oldest_age IS NOT NULL, true
    ][_epi_rule - _epi_room_for_problems()]
    GROUP BY GROUPING SETS ((_epi_group), (_epi_group, _epi_rule))
)
SELECT * EXCLUDE (_epi_records_ok)
FROM (
    SELECT
        unnest(_epi_group), row_number() OVER (PARTITION BY _epi_group ORDER BY _epi_number ASC) - 1 AS step,
        CASE WHEN _epi_number = 0 THEN 'all records'
            WHEN _epi_number <= _epi_room_for_problems() THEN _epi_problem_name(_epi_number)
            ELSE _epi_window_rules()[_epi_number - _epi_room_for_problems()] END AS rule,
        people, records, person_time, events
    FROM _epi_steps
)
ORDER BY ALL ASC NULLS LAST;
