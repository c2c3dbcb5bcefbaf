CREATE OR REPLACE MACRO _epi_is_of_episodes(_epi_given) AS contains(lower(alias(_epi_given)), 'episode_');

CREATE OR REPLACE MACRO _epi_repeats_event(_epi_given, _epi_as_number, _epi_episodes_own) AS
    NOT _epi_is_of_episodes(_epi_given) AND _epi_as_number = 1 AND TRY_CAST(_epi_episodes_own AS DOUBLE) = 0;

CREATE OR REPLACE MACRO _epi_repeated_event_warning() AS
    'The event is true in episodes that did not end in one. Each episode repeats its record''s event, '
    || 'so it may count more than once: use episode_event.';

-- Whether a message shows this time of a bad record. The others may tell who the person is.
-- Of two times that are over 150 years apart, at least one lies outside 1900 to 2050.
CREATE OR REPLACE MACRO _epi_is_at_fault(_epi_number, _epi_own_problems, _epi_value, _epi_as_year) AS
    CASE WHEN _epi_number = 10 THEN abs(_epi_as_year - 1975) > 75
        WHEN _epi_number IN (8, 11) THEN _epi_is_unreadable(_epi_value, _epi_as_year)
        ELSE list_contains(_epi_own_problems, _epi_number) END;

-- A cohort's columns, then its times as decimal years and the number of what is wrong (0: nothing).
-- _epi_example has a bad record's values at fault, and for a valid one a warning, if any.
CREATE OR REPLACE MACRO _epi_records(_epi_cohort, _epi_born, _epi_in, _epi_out, _epi_outcome, _epi_start, _epi_calendar) AS TABLE
WITH
_epi_in_years AS NOT MATERIALIZED (
    SELECT
        *,
        _epi_try_year(_epi_born) AS _epi_given_birth, _epi_try_year(_epi_in) AS _epi_entry,
        _epi_try_year(_epi_out) AS _epi_given_exit, _epi_try_year(_epi_start) AS _epi_origin,
        TRY_CAST(_epi_outcome AS DOUBLE) AS _epi_event
    FROM query_table(_epi_cohort)
),
_epi_times AS NOT MATERIALIZED (
    SELECT * REPLACE (
        _epi_record_time(_epi_born, _epi_given_birth, _epi_calendar) AS _epi_given_birth,
        _epi_record_time(_epi_in, _epi_entry, _epi_calendar) AS _epi_entry,
        _epi_record_time(_epi_out, _epi_given_exit, _epi_calendar) AS _epi_given_exit,
        _epi_record_time(_epi_start, _epi_origin, _epi_calendar) AS _epi_origin
    ), COLUMNS('(?i)^(?:episode_(event|time_in|time_out)|_epi_event)$') AS "_epi_episode_\1"
    FROM _epi_in_years
),
_epi_births AS NOT MATERIALIZED (
    SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_episode_')),
        CASE WHEN _epi_is_omitted(_epi_born) THEN _epi_entry ELSE _epi_given_birth END AS _epi_birth,
        -- A name means the table's column if there is one, and otherwise the alias.
        NULL AS _epi_episode_event, NULL AS _epi_episode_time_in, NULL AS _epi_episode_time_out,
        CASE
            WHEN typeof(_epi_episode_time_out) = '"NULL"' THEN NULL
            WHEN _epi_repeats_event(_epi_outcome, _epi_event, _epi_episode_event) THEN _epi_repeated_event_warning()
            WHEN NOT (_epi_is_of_episodes(_epi_in) AND _epi_is_of_episodes(_epi_out))
                AND _epi_given_exit - _epi_entry > TRY_CAST(_epi_episode_time_out AS DOUBLE) - TRY_CAST(_epi_episode_time_in AS DOUBLE) + 1e-6
            THEN 'Entry and exit span more than their episodes. Each episode repeats its record''s times, '
                || 'so they may count more than once: use episode_entry and episode_exit.'
        END AS _epi_doubt
    FROM _epi_times
),
_epi_judged AS NOT MATERIALIZED (
    SELECT
        *,
        CASE
            -- One cheap test passes nearly every record. It uses <= alone, since NaN counts as greater than any number.
            WHEN _epi_birth - _epi_entry <= 1e-9 AND _epi_entry - _epi_given_exit <= 1e-9
                AND _epi_given_exit - _epi_birth <= 150 AND abs(_epi_birth) <= 15000
                AND _epi_event * (1 - _epi_event) = 0
                AND (_epi_is_omitted(_epi_start) OR abs(_epi_given_exit - _epi_origin) <= 150) THEN 0
            WHEN _epi_is_unreadable(_epi_born, _epi_given_birth) OR _epi_is_unreadable(_epi_in, _epi_entry)
                OR _epi_is_unreadable(_epi_out, _epi_given_exit) OR _epi_is_unreadable(_epi_start, _epi_origin)
                THEN CASE WHEN _epi_calendar THEN 11 ELSE 8 END
            WHEN (_epi_outcome) IS NOT NULL AND coalesce(_epi_event NOT IN (0, 1), true) THEN 9
            WHEN NOT coalesce(isfinite(_epi_entry), false) THEN 2
            WHEN NOT coalesce(isfinite(_epi_birth), false) THEN 1
            WHEN NOT coalesce(isfinite(_epi_given_exit), false) THEN 3
            WHEN _epi_event IS NULL THEN 4
            WHEN _epi_given_exit - _epi_entry < -1e-9 THEN 5
            WHEN _epi_entry - _epi_birth < -1e-9 THEN 6
            WHEN NOT _epi_is_omitted(_epi_start) AND NOT coalesce(isfinite(_epi_origin), false) THEN 7
            ELSE 10
        END AS _epi_problem
    FROM _epi_births
)
SELECT
    * EXCLUDE (_epi_given_birth, _epi_given_exit, _epi_episode_event, _epi_episode_time_in, _epi_episode_time_out, _epi_doubt),
    -- The day of exit counts in full.
    CASE WHEN _epi_calendar THEN _epi_given_exit + 1 / 365.25e0 ELSE _epi_given_exit END AS _epi_exit,
    CASE WHEN _epi_problem > 0 THEN concat_ws(', ',
        CASE WHEN _epi_is_at_fault(_epi_problem, [1, 6], _epi_born, _epi_given_birth) THEN _epi_label(_epi_born) END,
        CASE WHEN _epi_is_at_fault(_epi_problem, [2, 5, 6], _epi_in, _epi_entry) THEN _epi_label(_epi_in) END,
        CASE WHEN _epi_is_at_fault(_epi_problem, [3, 5], _epi_out, _epi_given_exit) THEN _epi_label(_epi_out) END,
        CASE WHEN _epi_is_at_fault(_epi_problem, [7], _epi_start, _epi_origin) THEN _epi_label(_epi_start) END,
        CASE WHEN _epi_problem IN (4, 9) THEN _epi_label(_epi_outcome) END
    ) ELSE _epi_doubt END AS _epi_example
FROM _epi_judged;

CREATE OR REPLACE MACRO _epi_problem_name(_epi_number) AS [
    'missing or non-finite birth', 'missing or non-finite entry', 'missing or non-finite exit', 'missing event',
    'exit before entry', 'entry before birth', 'missing or non-finite origin',
    'time is not a date or a number', 'event is not 0/1 or true/false', 'age or follow-up over 150 years',
    'time is not a date'
][_epi_number];

-- One row, or an error, from a table of _epi_problem, _epi_count and _epi_example.
-- Problems from 8 up mean that a column is misread as a whole, so dropping records is no cure.
CREATE OR REPLACE MACRO _epi_refuse_problems(_epi_from, _epi_invalid) AS TABLE
SELECT true AS _epi_records_ok
FROM (
    SELECT string_agg(concat(
        _epi_problem_name(_epi_problem), ' in ', _epi_count_of(_epi_count, 'record'),
        ', for example ', _epi_example, '. ',
        CASE _epi_problem
            WHEN 4 THEN 'If a blank means no event, as a cause of death does for the living, write (condition) IS TRUE. '
                || 'invalid := ''drop'' would remove their person-time.'
            WHEN 7 THEN 'If a blank means never, as for the unexposed, put a time after the exit in its place with coalesce: '
                || 'their time is then in band -inf. invalid := ''drop'' would remove it.'
            WHEN 8 THEN 'Give a column, without single quotes, of numbers or real dates. '
                || 'Text must be ISO (1934-04-01); convert other forms first, as in strptime(x, ''%d/%m/%Y''), '
                || 'or let sqlepi read them from the file with --date-order.'
            WHEN 9 THEN 'Give a condition, such as status = 2 or status = ''dead''.'
            WHEN 10 THEN 'That is past the limit. Times are dates or years: divide days by 365.25 and months by 12, '
                || 'convert 19340401 to a date, and replace a code such as 9999-12-31 with the end of the study.'
            WHEN 11 THEN 'Calendar dates need real dates or ISO text (1934-04-01), not decimal years.'
            ELSE 'Correct them, or leave them out with invalid := ''drop''.'
        END
    ), chr(10) ORDER BY _epi_problem DESC) FILTER (_epi_problem > 0) AS _epi_report,
        min(_epi_example) FILTER (_epi_problem = 0) AS _epi_doubt
    FROM (
        SELECT _epi_problem, sum(_epi_count) AS _epi_count, min(_epi_example) AS _epi_example
        FROM query_table(_epi_from)
        WHERE _epi_problem > CASE WHEN _epi_invalid = 'drop' THEN 7 ELSE 0 END OR (_epi_problem = 0 AND _epi_example IS NOT NULL)
        GROUP BY ALL
    )
)
WHERE _epi_require_choice('invalid', _epi_invalid, ['error', 'drop'])
    AND _epi_require(_epi_report IS NULL, concat(_epi_report, chr(10), 'epi_check lists the records.'))
    AND _epi_warn(_epi_doubt IS NOT NULL, _epi_doubt);

-- The same from the records themselves, which costs a scan.
CREATE OR REPLACE MACRO _epi_refuse_records(_epi_from, _epi_invalid) AS TABLE
WITH _epi_each_problem AS (SELECT _epi_problem, 1 AS _epi_count, _epi_example FROM query_table(_epi_from))
FROM _epi_refuse_problems('_epi_each_problem', _epi_invalid);

-- This runs on every record, so the slow pattern is kept for whole-number expressions. 31/12/2020 makes a bad record anyway.
CREATE OR REPLACE MACRO _epi_require_quoted_time(_epi_argument, _epi_value) AS
    CASE WHEN typeof(_epi_value) = 'INTEGER' AND starts_with(alias(_epi_value), '(')
        THEN _epi_require_quoted_date(_epi_argument, _epi_value) ELSE true END;

-- Calendar episodes would otherwise each lose their last day. Through pandas or a file, dates may have become timestamps or text.
CREATE OR REPLACE MACRO _epi_require_whole_days(_epi_out, _epi_dates) AS
    _epi_require(_epi_out IS NULL OR _epi_is_calendar(_epi_dates) OR _epi_is_number_or_its_text(_epi_out),
        'these episodes are in whole days, so this step needs dates := ''calendar'' too.');

CREATE OR REPLACE MACRO _epi_require_times(_epi_in, _epi_out, _epi_start, _epi_dates) AS
    _epi_require(NOT _epi_is_omitted(_epi_in) AND NOT _epi_is_omitted(_epi_out),
        'entry and exit are both needed. For plain survival times write entry := 0, exit := time.')
    AND _epi_require_quoted_time('entry', _epi_in) AND _epi_require_quoted_time('exit', _epi_out)
    AND _epi_require_quoted_time('origin', _epi_start)
    AND CASE WHEN lower(alias(_epi_out)) = 'episode_exit' THEN _epi_require_whole_days(_epi_out, _epi_dates) ELSE true END
    AND _epi_require_choice('dates', _epi_dates, ['decimal', 'calendar']);

CREATE OR REPLACE MACRO _epi_require_birth(_epi_born, _epi_uses_age) AS
    _epi_require(NOT (_epi_is_omitted(_epi_born) AND _epi_uses_age),
        'age bands need birth. If entry and exit are ages already, write birth := 0.');

-- Follow-up is (entry, exit], so these times lie in the bands of entry and exit.
CREATE OR REPLACE MACRO _epi_after_entry(_epi_in) AS _epi_in + 1e-9;
CREATE OR REPLACE MACRO _epi_before_exit(_epi_in, _epi_out) AS greatest(_epi_out - 1e-9, _epi_in + 1e-9);

CREATE OR REPLACE MACRO _epi_require_event(_epi_outcome) AS
    _epi_require(NOT _epi_is_omitted(_epi_outcome), 'event is needed. For expected counts alone write event := false.');
