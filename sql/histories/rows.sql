-- A table of spells, measurements or events.

-- Alone in a column, alias() would give that column's name.
CREATE OR REPLACE MACRO _epi_name_of(given) AS concat(alias(given));

-- The query that gives the history its _epi_id. The cohort's id may not bind there, so the other one is chosen by name.
CREATE OR REPLACE MACRO _epi_identified_history(own_name) AS
    CASE WHEN own_name IS NULL THEN 'FROM _epi_same_id'
    ELSE concat(
        -- The empty branch lets a misspelt name bind, so that the check gets to speak.
        _epi_for_each([own_name], 'SELECT *, ? AS _epi_id, _epi_name_of(?) AS _epi_id_name '
            || 'FROM (FROM _epi_history_table UNION ALL BY NAME SELECT NULL AS ? WHERE false) '),
        'WHERE (FROM _epi_require_columns(''_epi_history_table'', [''', replace(own_name, '''', ''''''),
        '''], ''history_id''))'
    ) END;

-- The history's columns, then its times as decimal years and the number of what is wrong (0: nothing).
-- role says what the value is: a 'dose', an 'intensity', a 'latest' measurement, a 'cause', or anything else for none.
CREATE OR REPLACE MACRO _epi_history_rows(
    history, members, start, stop, value, role, wanted, ties, dates
) AS TABLE
WITH
_epi_history_read AS NOT MATERIALIZED (
    SELECT
        *, value AS _epi_value, role AS _epi_role,
        _epi_is_omitted(wanted) AS _epi_all_wanted, wanted AS _epi_included,
        _epi_history_time(start, dates) AS _epi_start,
        CASE
            WHEN _epi_is_omitted(stop) THEN _epi_start
            ELSE coalesce(_epi_history_time(stop, dates),
                CASE WHEN stop::VARCHAR = 'infinity' THEN 'inf'::DOUBLE END)
        END AS _epi_stop
    FROM query_table(history)
),
_epi_history_judged AS NOT MATERIALIZED (
    SELECT
        _epi_history_read.*, _epi_first_entry, _epi_member._epi_id AS _epi_member_id,
        CASE
            WHEN (_epi_included IS NOT NULL AND TRY_CAST(_epi_included AS BOOLEAN) IS NULL)
                OR TRY_CAST(_epi_included AS DOUBLE) NOT IN (0, 1) THEN 'include is not 0/1 or true/false'
            WHEN NOT _epi_all_wanted AND TRY_CAST(_epi_included AS BOOLEAN) IS NOT TRUE THEN 'not included'
            WHEN _epi_member._epi_id IS NULL THEN 'nobody in the cohort'
            WHEN _epi_start IS NULL OR _epi_stop IS NULL THEN CASE
                WHEN _epi_is_unreadable(start, _epi_start) OR _epi_is_unreadable(stop, _epi_stop) THEN 'unreadable date'
                WHEN _epi_start IS NULL THEN 'missing or non-finite date' ELSE 'missing stop' END
            WHEN NOT isfinite(_epi_start) THEN 'missing or non-finite date'
            WHEN isnan(_epi_stop) THEN 'missing stop'
            WHEN _epi_stop - _epi_start < -_epi_tolerance() THEN 'stop before start'
            WHEN abs(_epi_start - _epi_first_entry) > 150 OR (_epi_stop > 10001 AND isfinite(_epi_stop))
                OR (_epi_role = 'dose' AND _epi_stop - _epi_start > 150) THEN 'date out of range'
            WHEN _epi_role IN ('dose', 'intensity', 'latest') AND coalesce(_epi_value::VARCHAR IN ('nan', '-nan'), true)
                THEN 'missing value'
            WHEN _epi_role IN ('dose', 'intensity')
                AND NOT coalesce(TRY_CAST(_epi_value AS DOUBLE) BETWEEN 0 AND 1e300, false)
                THEN 'dose is not a number from 0 up'
        END AS _epi_fault,
        CASE WHEN _epi_fault IS NULL THEN 0 ELSE _epi_history_problem(_epi_fault) END AS _epi_row_problem
    FROM _epi_history_read LEFT JOIN query_table(members) AS _epi_member
        -- The first test keeps a failed cast from speaking before the check below.
        ON _epi_is_text(_epi_history_read._epi_id) = _epi_is_text(_epi_member._epi_id)
            AND _epi_history_read._epi_id = _epi_member._epi_id
    WHERE _epi_require(_epi_is_text(_epi_history_read._epi_id) = _epi_is_text(_epi_member._epi_id),
        'id is text in one table and a number in the other. Cast it to one type, minding leading zeros.')
),
_epi_history_tied AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_start, true AS _epi_tied FROM _epi_history_judged
    WHERE _epi_role IN ('latest', 'cause') AND ties = 'error' AND NOT _epi_is_omitted(value) AND _epi_row_problem = 0
    GROUP BY _epi_id, _epi_start HAVING min(_epi_value) <> max(_epi_value)
)
SELECT * EXCLUDE (_epi_fault, _epi_row_problem, _epi_tied, _epi_all_wanted, _epi_included),
    CASE WHEN _epi_row_problem = 0 AND _epi_tied THEN _epi_history_problem('different values at one time')
        ELSE _epi_row_problem END AS _epi_problem
FROM _epi_history_judged LEFT JOIN _epi_history_tied USING (_epi_id, _epi_start);

CREATE OR REPLACE MACRO _epi_require_history_settings(ties, dates, unmatched) AS
    _epi_require_choice('ties', ties, ['error', 'lowest', 'highest'])
    AND _epi_require_choice('dates', dates, ['decimal', 'calendar'])
    AND _epi_require_choice('unmatched', unmatched, ['error', 'drop']);

-- One value for each person and time.
CREATE OR REPLACE MACRO _epi_untied(source, ties) AS TABLE
SELECT _epi_id, _epi_start, CASE WHEN ties = 'highest' THEN max(_epi_value) ELSE min(_epi_value) END AS _epi_value,
    max(_epi_stop) AS _epi_stop
FROM query_table(source) GROUP BY _epi_id, _epi_start;
