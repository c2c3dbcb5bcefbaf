CREATE OR REPLACE MACRO _epi_is_of_episodes(given) AS contains(lower(alias(given)), 'episode_');

CREATE OR REPLACE MACRO _epi_repeats_event(given, as_number, episodes_own) AS
    NOT _epi_is_of_episodes(given) AND as_number = 1 AND TRY_CAST(episodes_own AS DOUBLE) = 0;

CREATE OR REPLACE MACRO _epi_repeated_event_warning() AS
    'The event is true in episodes that did not end in one. Each episode repeats its record''s event, '
    || 'so it may count more than once: use episode_event.';

-- A cohort's columns, then its times as decimal years and the number of what is wrong (0: nothing).
-- _epi_example has a bad record's values at fault, and for a valid one a warning, if any.
CREATE OR REPLACE MACRO _epi_records(cohort, birth, entry, exit, event, origin, is_calendar) AS TABLE
WITH
_epi_in_years AS NOT MATERIALIZED (
    SELECT
        *,
        _epi_try_year(birth) AS _epi_given_birth, _epi_try_year(entry) AS _epi_entry,
        _epi_try_year(exit) AS _epi_given_exit, _epi_try_year(origin) AS _epi_origin,
        TRY_CAST(event AS DOUBLE) AS _epi_event
    FROM query_table(cohort)
),
_epi_times AS NOT MATERIALIZED (
    SELECT * REPLACE (
        _epi_record_time(birth, _epi_given_birth, is_calendar) AS _epi_given_birth,
        _epi_record_time(entry, _epi_entry, is_calendar) AS _epi_entry,
        _epi_record_time(exit, _epi_given_exit, is_calendar) AS _epi_given_exit,
        _epi_record_time(origin, _epi_origin, is_calendar) AS _epi_origin
    ), COLUMNS('(?i)^(?:episode_(event|time_in|time_out)|_epi_event)$') AS "_epi_episode_\1"
    FROM _epi_in_years
),
_epi_births AS NOT MATERIALIZED (
    SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_episode_')),
        CASE WHEN _epi_is_omitted(birth) THEN _epi_entry ELSE _epi_given_birth END AS _epi_birth,
        -- A name means the table's column if there is one, and otherwise the alias.
        NULL AS _epi_episode_event, NULL AS _epi_episode_time_in, NULL AS _epi_episode_time_out,
        CASE
            WHEN typeof(_epi_episode_time_out) = '"NULL"' THEN NULL
            WHEN _epi_repeats_event(event, _epi_event, _epi_episode_event) THEN _epi_repeated_event_warning()
            WHEN NOT (_epi_is_of_episodes(entry) AND _epi_is_of_episodes(exit))
                AND _epi_given_exit - _epi_entry
                    > TRY_CAST(_epi_episode_time_out AS DOUBLE) - TRY_CAST(_epi_episode_time_in AS DOUBLE) + 1e-6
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
            WHEN _epi_birth - _epi_entry <= _epi_tolerance() AND _epi_entry - _epi_given_exit <= _epi_tolerance()
                AND _epi_given_exit - _epi_birth <= 150 AND abs(_epi_birth) <= 15000
                AND _epi_event * (1 - _epi_event) = 0
                AND (_epi_is_omitted(origin) OR abs(_epi_given_exit - _epi_origin) <= 150) THEN 0
            ELSE _epi_problem_number(CASE
                WHEN _epi_is_unreadable(birth, _epi_given_birth) OR _epi_is_unreadable(entry, _epi_entry)
                    OR _epi_is_unreadable(exit, _epi_given_exit) OR _epi_is_unreadable(origin, _epi_origin)
                    THEN CASE WHEN is_calendar THEN 'time is not a date' ELSE 'time is not a date or a number' END
                WHEN (event) IS NOT NULL AND coalesce(_epi_event NOT IN (0, 1), true)
                    THEN 'event is not 0/1 or true/false'
                WHEN NOT coalesce(isfinite(_epi_entry), false) THEN 'missing or non-finite entry'
                WHEN NOT coalesce(isfinite(_epi_birth), false) THEN 'missing or non-finite birth'
                WHEN NOT coalesce(isfinite(_epi_given_exit), false) THEN 'missing or non-finite exit'
                WHEN _epi_event IS NULL THEN 'missing event'
                WHEN _epi_given_exit - _epi_entry < -_epi_tolerance() THEN 'exit before entry'
                WHEN _epi_entry - _epi_birth < -_epi_tolerance() THEN 'entry before birth'
                WHEN NOT _epi_is_omitted(origin) AND NOT coalesce(isfinite(_epi_origin), false)
                    THEN 'missing or non-finite origin'
                ELSE 'age or follow-up over 150 years'
            END)
        END AS _epi_problem
    FROM _epi_births
)
SELECT
    * EXCLUDE (_epi_given_birth, _epi_given_exit, _epi_episode_event, _epi_episode_time_in,
        _epi_episode_time_out),
    -- The day of exit counts in full.
    CASE WHEN is_calendar THEN _epi_given_exit + 1 / 365.25e0 ELSE _epi_given_exit END AS _epi_exit,
    CASE WHEN _epi_problem > 0 THEN _epi_at_fault(_epi_problem, [
        _epi_suspect('birth', birth, _epi_given_birth, _epi_label(birth)),
        _epi_suspect('entry', entry, _epi_entry, _epi_label(entry)),
        _epi_suspect('exit', exit, _epi_given_exit, _epi_label(exit)),
        _epi_suspect('origin', origin, _epi_origin, _epi_label(origin)),
        _epi_suspect('event', NULL, NULL, _epi_label(event))
    ]) ELSE _epi_doubt END AS _epi_example
FROM _epi_judged;

-- This runs on every record, so the slow pattern is kept for whole-number expressions.
-- An unquoted 31/12/2020 is a fraction, which makes a bad record anyway.
CREATE OR REPLACE MACRO _epi_require_quoted_time(argument, value) AS
    CASE WHEN typeof(value) = 'INTEGER' AND starts_with(alias(value), '(')
        THEN _epi_require_quoted_date(argument, value) ELSE true END;

-- Calendar episodes would otherwise each lose their last day.
-- Through pandas or a file, dates may have become timestamps or text.
CREATE OR REPLACE MACRO _epi_require_whole_days(exit, dates) AS
    _epi_require(exit IS NULL OR _epi_is_calendar(dates) OR _epi_is_number_or_its_text(exit),
        'these episodes are in whole days, so this step needs dates := ''calendar'' too.');

-- For the steps that have no calendar dates, in which such episodes would each lose their first day.
CREATE OR REPLACE MACRO _epi_require_open_entry(entry) AS
    _epi_require(lower(alias(entry)) <> 'episode_entry' OR entry IS NULL OR _epi_is_number_or_its_text(entry),
        'these episodes are in whole days, and include their first. '
        || 'Give episode_time_in and episode_time_out, or the day before episode_entry as entry.');

-- Reading a name on every record is slow. A caller spares it that by giving a number as any_episodes_exit, where the
-- cohort has no column episode_exit.
CREATE OR REPLACE MACRO _epi_require_times(entry, exit, origin, dates, any_episodes_exit := '') AS
    _epi_require(NOT _epi_is_omitted(entry) AND NOT _epi_is_omitted(exit),
        'entry and exit are both needed. For plain survival times write entry := 0, exit := time.')
    AND _epi_require_quoted_time('entry', entry) AND _epi_require_quoted_time('exit', exit)
    AND _epi_require_quoted_time('origin', origin)
    AND CASE WHEN _epi_is_number(any_episodes_exit) THEN true
        WHEN lower(alias(exit)) = 'episode_exit' THEN _epi_require_whole_days(exit, dates) ELSE true END
    AND _epi_require_choice('dates', dates, ['decimal', 'calendar']);

CREATE OR REPLACE MACRO _epi_require_birth(birth, uses_age) AS
    _epi_require(NOT (_epi_is_omitted(birth) AND uses_age),
        'age bands need birth. If entry and exit are ages already, write birth := 0.');

-- Follow-up is (entry, exit], so these times lie in the bands of entry and exit.
CREATE OR REPLACE MACRO _epi_after_entry(entry) AS entry + _epi_tolerance();
CREATE OR REPLACE MACRO _epi_before_exit(entry, exit) AS
    CASE WHEN exit - entry > 2 * _epi_tolerance() THEN exit - _epi_tolerance() ELSE entry + _epi_tolerance() END;

-- Records with the clock at birth, just after entry and just before exit.
CREATE OR REPLACE MACRO _epi_with_clocks(source, is_calendar) AS TABLE
SELECT *, _epi_clock(_epi_birth, is_calendar) AS _epi_birth_clock,
    _epi_clock_inside(_epi_after_entry(_epi_entry), is_calendar) AS _epi_first_clock,
    _epi_clock_inside(_epi_before_exit(_epi_entry, _epi_exit), is_calendar) AS _epi_last_clock
FROM query_table(source);

CREATE OR REPLACE MACRO _epi_require_event(event) AS
    _epi_require(NOT _epi_is_omitted(event), 'event is needed. For expected counts alone write event := false.');
