-- A table of spells, measurements or events, and what can be wrong with its rows.

-- Alone in a column, alias() would give that column's name.
CREATE OR REPLACE MACRO _epi_name_of(_epi_given) AS concat(alias(_epi_given));

-- The query that gives the history its _epi_id. The cohort's id may not bind there, so the other one is chosen by name.
CREATE OR REPLACE MACRO _epi_identified_history(_epi_own_name) AS
    CASE WHEN _epi_own_name IS NULL THEN 'FROM _epi_same_id'
    ELSE concat(
        -- The empty branch lets a misspelt name bind, so that the check gets to speak.
        _epi_for_each([_epi_own_name], 'SELECT *, ? AS _epi_id, _epi_name_of(?) AS _epi_id_name '
            || 'FROM (FROM _epi_history_table UNION ALL BY NAME SELECT NULL AS ? WHERE false) '),
        'WHERE (FROM _epi_require_columns(''_epi_history_table'', [''', replace(_epi_own_name, '''', ''''''), '''], ''history_id''))'
    ) END;

-- A bad row's values at fault alone, so that no id stands beside a date or a diagnosis. The arguments are their labels.
CREATE OR REPLACE MACRO _epi_history_example(_epi_number, _epi_who, _epi_begins, _epi_ends, _epi_what, _epi_wanted, _epi_first_read) AS
    CASE WHEN _epi_number = 2 THEN _epi_who
        WHEN _epi_number IN (3, 10) OR (_epi_number = 8 AND _epi_first_read IS NULL) THEN _epi_begins
        WHEN _epi_number IN (4, 8) THEN _epi_ends
        WHEN _epi_number IN (6, 7) THEN _epi_what
        WHEN _epi_number = 11 THEN _epi_wanted
        ELSE concat_ws(', ', _epi_begins, _epi_ends) END;

-- The history's columns, then its times as decimal years and the number of what is wrong (0: nothing).
-- _epi_use says what the value is: a 'dose', an 'intensity', a 'latest' measurement, a 'cause', or anything else for none.
CREATE OR REPLACE MACRO _epi_history_rows(
    _epi_history, _epi_members, _epi_begins, _epi_ends, _epi_what, _epi_use, _epi_wanted, _epi_ties, _epi_dates
) AS TABLE
WITH
_epi_history_read AS NOT MATERIALIZED (
    SELECT
        *, _epi_what AS _epi_value, _epi_use AS _epi_role,
        _epi_is_omitted(_epi_wanted) AS _epi_all_wanted, _epi_wanted AS _epi_included,
        _epi_history_time(_epi_begins, _epi_dates) AS _epi_start,
        CASE
            WHEN _epi_is_omitted(_epi_ends) THEN _epi_start
            ELSE coalesce(_epi_history_time(_epi_ends, _epi_dates),
                CASE WHEN _epi_ends::VARCHAR = 'infinity' THEN 'inf'::DOUBLE END)
        END AS _epi_stop
    FROM query_table(_epi_history)
),
_epi_history_judged AS NOT MATERIALIZED (
    SELECT
        _epi_history_read.*, _epi_first_entry, _epi_member._epi_id AS _epi_member_id,
        CASE
            WHEN (_epi_included IS NOT NULL AND TRY_CAST(_epi_included AS BOOLEAN) IS NULL)
                OR TRY_CAST(_epi_included AS DOUBLE) NOT IN (0, 1) THEN 11
            WHEN NOT _epi_all_wanted AND TRY_CAST(_epi_included AS BOOLEAN) IS NOT TRUE THEN 1
            WHEN _epi_member._epi_id IS NULL THEN 2
            WHEN _epi_start IS NULL OR _epi_stop IS NULL THEN CASE
                WHEN _epi_is_unreadable(_epi_begins, _epi_start) OR _epi_is_unreadable(_epi_ends, _epi_stop) THEN 8
                WHEN _epi_start IS NULL THEN 3 ELSE 4 END
            WHEN NOT isfinite(_epi_start) THEN 3
            WHEN isnan(_epi_stop) THEN 4
            WHEN _epi_stop - _epi_start < -1e-9 THEN 5
            WHEN abs(_epi_start - _epi_first_entry) > 150 OR (_epi_stop > 10001 AND isfinite(_epi_stop))
                OR (_epi_role = 'dose' AND _epi_stop - _epi_start > 150) THEN 9
            WHEN _epi_role IN ('dose', 'intensity', 'latest') AND coalesce(_epi_value::VARCHAR IN ('nan', '-nan'), true) THEN 6
            WHEN _epi_role IN ('dose', 'intensity') AND NOT coalesce(TRY_CAST(_epi_value AS DOUBLE) BETWEEN 0 AND 1e300, false) THEN 7
            ELSE 0
        END AS _epi_row_problem
    FROM _epi_history_read LEFT JOIN query_table(_epi_members) AS _epi_member
        -- The first test keeps a failed cast from speaking before the check below.
        ON _epi_is_text(_epi_history_read._epi_id) = _epi_is_text(_epi_member._epi_id) AND _epi_history_read._epi_id = _epi_member._epi_id
    WHERE _epi_require(_epi_is_text(_epi_history_read._epi_id) = _epi_is_text(_epi_member._epi_id),
        'id is text in one table and a number in the other. Cast it to one type, minding leading zeros.')
),
_epi_history_tied AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_start, true AS _epi_tied FROM _epi_history_judged
    WHERE _epi_role IN ('latest', 'cause') AND _epi_ties = 'error' AND NOT _epi_is_omitted(_epi_what) AND _epi_row_problem = 0
    GROUP BY _epi_id, _epi_start HAVING min(_epi_value) <> max(_epi_value)
)
SELECT * EXCLUDE (_epi_row_problem, _epi_tied, _epi_all_wanted, _epi_included),
    CASE WHEN _epi_row_problem = 0 AND _epi_tied THEN 10 ELSE _epi_row_problem END AS _epi_problem
FROM _epi_history_judged LEFT JOIN _epi_history_tied USING (_epi_id, _epi_start);

CREATE OR REPLACE MACRO _epi_history_problem_name(_epi_number) AS [
    'not included', 'nobody in the cohort', 'missing or non-finite date', 'missing stop', 'stop before start',
    'missing value', 'dose is not a number from 0 up', 'unreadable date', 'date out of range', 'different values at one time',
    'include is not 0/1 or true/false'
][_epi_number];

-- Dropping rows is no cure for problems from 8 up.
CREATE OR REPLACE MACRO _epi_is_refused(_epi_number, _epi_invalid, _epi_unmatched) AS
    CASE WHEN _epi_number = 2 THEN _epi_unmatched <> 'drop' ELSE _epi_number > CASE WHEN _epi_invalid = 'drop' THEN 7 ELSE 2 END END;

-- One row, or an error, from the judged rows with their _epi_example, and from _epi_subjects.
CREATE OR REPLACE MACRO _epi_refuse_history(_epi_from, _epi_cohort, _epi_invalid, _epi_unmatched) AS TABLE
SELECT true AS _epi_history_ok
FROM (
    SELECT string_agg(concat(
        _epi_history_problem_name(_epi_problem), ' in ', _epi_count_of(_epi_count, 'row'),
        ' of the history, for example ', _epi_example, '. ',
        CASE _epi_problem
            WHEN 2 THEN 'If the history covers more people than the cohort, as after a washout, add unmatched := ''drop''.'
            WHEN 4 THEN 'If a blank means that the spell goes on, write coalesce(stop, DATE ''9999-12-31''). '
                || 'invalid := ''drop'' would make that time unexposed.'
            WHEN 8 THEN 'Give real dates, ISO text (1934-04-01) or, except with calendar dates, decimal years.'
            WHEN 9 THEN 'A row must start within 150 years of entry and stop by the year 10000, and a dose must be '
                || 'spread over at most 150 years. Give both tables the same kind of time.'
            WHEN 10 THEN 'Say which counts, with ties := ''lowest'' or ''highest''.'
            WHEN 11 THEN 'Give a condition, such as status = 2.'
            ELSE 'Correct them, or leave them out with invalid := ''drop''.'
        END
    ), chr(10) ORDER BY _epi_problem DESC) FILTER (_epi_is_refused(_epi_problem, _epi_invalid, _epi_unmatched)) AS _epi_report,
        sum(_epi_count) AS _epi_all_rows, sum(_epi_matches) AS _epi_matched_rows, bool_and(_epi_problem = 1) AS _epi_none_included
    FROM (
        SELECT _epi_problem, count(*) AS _epi_count, count(_epi_member_id) AS _epi_matches, min(_epi_example) AS _epi_example
        FROM query_table(_epi_from)
        GROUP BY ALL
    )
), (SELECT count(*) AS _epi_passed FROM _epi_refuse_subjects(_epi_cohort, _epi_invalid))
-- The first branch makes the cohort's faults speak first: they may be why nothing matches.
WHERE CASE WHEN _epi_passed = 0 THEN false
    WHEN _epi_report IS NOT NULL THEN error(concat('sqlepi: ', _epi_report, chr(10), 'result := ''problems'' lists the rows.'))
    ELSE _epi_require(_epi_matched_rows IS DISTINCT FROM 0, concat('no id of the history, in ', _epi_count_of(_epi_all_rows, 'row'),
        ', is in the cohort. Write the ids alike in both tables, or give an empty history if that is so.'))
        AND _epi_warn(_epi_none_included, concat(
            'include picks none of the history''s ', _epi_count_of(_epi_all_rows, 'row'), '. Check its spelling and case.')) END;

CREATE OR REPLACE MACRO _epi_require_history_settings(_epi_ties, _epi_dates, _epi_unmatched) AS
    _epi_require_choice('ties', _epi_ties, ['error', 'lowest', 'highest'])
    AND _epi_require_choice('dates', _epi_dates, ['decimal', 'calendar'])
    AND _epi_require_choice('unmatched', _epi_unmatched, ['error', 'drop']);

CREATE OR REPLACE MACRO _epi_history_problems(_epi_from) AS TABLE
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')), _epi_history_problem_name(_epi_problem) AS problem
FROM _epi_keep_source(_epi_from, ['problem']) WHERE _epi_problem > 1;

-- One value for each person and time.
CREATE OR REPLACE MACRO _epi_untied(_epi_from, _epi_ties) AS TABLE
SELECT _epi_id, _epi_start, CASE WHEN _epi_ties = 'highest' THEN max(_epi_value) ELSE min(_epi_value) END AS _epi_value
FROM query_table(_epi_from) GROUP BY _epi_id, _epi_start;
