-- The third time scale has few bands, so a record that is to be cut is tried against all of them.
-- Without breaks there is one band.
CREATE OR REPLACE MACRO _epi_since_bands(breaks, is_calendar) AS TABLE
SELECT
    _epi_since_band, CASE WHEN breaks IS NOT NULL THEN _epi_edges[_epi_since_band] END AS _epi_since,
    _epi_edges[_epi_since_band] AS _epi_since_from, _epi_edges[_epi_since_band + 1] AS _epi_since_to
FROM (
    SELECT *, unnest(range(1, len(_epi_edges))) AS _epi_since_band
    FROM (
        SELECT list_concat(['-inf'::DOUBLE], _epi_cuts_from(_epi_listed), ['inf'::DOUBLE]) AS _epi_edges
        FROM (SELECT coalesce(_epi_break_list(breaks, 'since_breaks'), []) AS _epi_listed)
        WHERE _epi_require_breaks(_epi_listed) AND _epi_require_whole_months(_epi_listed, is_calendar)
    )
);

-- Records with their time since origin just after entry and just before exit.
-- A bad record lies in one band, to be counted once.
CREATE OR REPLACE MACRO _epi_with_since(source, is_calendar) AS TABLE
SELECT
    *,
    CASE WHEN _epi_problem > 0 THEN 0
    ELSE _epi_clock_inside(_epi_after_entry(_epi_entry), is_calendar) - _epi_origin_clock END AS _epi_since_in,
    CASE WHEN _epi_problem > 0 THEN 0
    ELSE _epi_clock_inside(_epi_before_exit(_epi_entry, _epi_exit), is_calendar) - _epi_origin_clock END
        AS _epi_since_out
FROM (SELECT *, _epi_clock(_epi_origin, is_calendar) AS _epi_origin_clock FROM query_table(source));

-- Records cut on the third time scale, with the band as _epi_since.
CREATE OR REPLACE MACRO _epi_cut_since(source, breaks, is_calendar) AS TABLE
SELECT * REPLACE (
    CASE WHEN breaks IS NULL OR _epi_since_in >= _epi_since_from THEN _epi_entry
    ELSE _epi_time_of_clock(_epi_origin_clock + _epi_since_from, is_calendar) END AS _epi_entry,
    CASE WHEN breaks IS NULL OR _epi_since_out < _epi_since_to THEN _epi_exit
    ELSE _epi_time_of_clock(_epi_origin_clock + _epi_since_to, is_calendar) END AS _epi_exit,
    CASE WHEN breaks IS NULL OR _epi_since_out < _epi_since_to THEN _epi_event ELSE 0 END AS _epi_event
)
FROM _epi_with_since(source, is_calendar), _epi_since_bands(breaks, is_calendar)
-- CASE keeps DuckDB from sorting the records for a range join.
WHERE breaks IS NULL OR CASE WHEN _epi_since_out >= _epi_since_from THEN _epi_since_in < _epi_since_to ELSE false END;

-- The caller's own columns, and the band of the third scale.
CREATE OR REPLACE MACRO _epi_is_grouping(column_name) AS
    column_name = '_epi_since' OR NOT starts_with(column_name, '_epi_');

-- `since` is a result column only where it has breaks.
CREATE OR REPLACE MACRO _epi_since_name(breaks) AS CASE WHEN breaks IS NULL THEN []::VARCHAR[] ELSE ['since'] END;

CREATE OR REPLACE MACRO _epi_is_result(column_name, breaks) AS
    NOT starts_with(column_name, '_epi_') OR (column_name = '_epi_since_result' AND breaks IS NOT NULL);

-- A CTE without its working columns, but for _epi_since_result, which is shown as `since` if it has breaks.
CREATE OR REPLACE MACRO _epi_result(source, breaks) AS TABLE
SELECT COLUMNS('(?s)^(?:_epi_(since)_result|(.*))$') AS "\1\2"
FROM (SELECT COLUMNS(lambda _epi_column: _epi_is_result(_epi_column, breaks)) FROM query_table(source));
