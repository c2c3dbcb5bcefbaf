-- The third time scale has few bands, so a record that is to be cut is tried against all of them. Without breaks there is one band.
CREATE OR REPLACE MACRO _epi_since_bands(_epi_breaks, _epi_calendar) AS TABLE
SELECT
    _epi_since_band, CASE WHEN _epi_breaks IS NOT NULL THEN _epi_edges[_epi_since_band] END AS _epi_since,
    _epi_edges[_epi_since_band] AS _epi_since_from, _epi_edges[_epi_since_band + 1] AS _epi_since_to
FROM (
    SELECT *, unnest(range(1, len(_epi_edges))) AS _epi_since_band
    FROM (
        SELECT list_concat(['-inf'::DOUBLE], _epi_cuts_from(_epi_listed), ['inf'::DOUBLE]) AS _epi_edges
        FROM (SELECT coalesce(_epi_break_list(_epi_breaks, 'since_breaks'), []) AS _epi_listed)
        WHERE _epi_require_breaks(_epi_listed) AND _epi_require_whole_months(_epi_listed, _epi_calendar)
    )
);

-- Records with their time since origin just after entry and just before exit. A bad record lies in one band, to be counted once.
CREATE OR REPLACE MACRO _epi_with_since(_epi_from, _epi_calendar) AS TABLE
SELECT
    *,
    CASE WHEN _epi_problem > 0 THEN 0
    ELSE _epi_clock_inside(_epi_after_entry(_epi_entry), _epi_calendar) - _epi_origin_clock END AS _epi_since_in,
    CASE WHEN _epi_problem > 0 THEN 0
    ELSE _epi_clock_inside(_epi_before_exit(_epi_entry, _epi_exit), _epi_calendar) - _epi_origin_clock END AS _epi_since_out
FROM (SELECT *, _epi_clock(_epi_origin, _epi_calendar) AS _epi_origin_clock FROM query_table(_epi_from));

-- Records cut on the third time scale, with the band as _epi_since.
CREATE OR REPLACE MACRO _epi_cut_since(_epi_from, _epi_breaks, _epi_calendar) AS TABLE
SELECT * REPLACE (
    CASE WHEN _epi_breaks IS NULL OR _epi_since_in >= _epi_since_from THEN _epi_entry
    ELSE _epi_time_of_clock(_epi_origin_clock + _epi_since_from, _epi_calendar) END AS _epi_entry,
    CASE WHEN _epi_breaks IS NULL OR _epi_since_out < _epi_since_to THEN _epi_exit
    ELSE _epi_time_of_clock(_epi_origin_clock + _epi_since_to, _epi_calendar) END AS _epi_exit,
    CASE WHEN _epi_breaks IS NULL OR _epi_since_out < _epi_since_to THEN _epi_event ELSE 0 END AS _epi_event
)
FROM _epi_with_since(_epi_from, _epi_calendar), _epi_since_bands(_epi_breaks, _epi_calendar)
-- CASE keeps DuckDB from sorting the records for a range join.
WHERE _epi_breaks IS NULL OR CASE WHEN _epi_since_out >= _epi_since_from THEN _epi_since_in < _epi_since_to ELSE false END;

-- The caller's own columns, and the band of the third scale.
CREATE OR REPLACE MACRO _epi_is_grouping(_epi_column_name) AS _epi_column_name = '_epi_since' OR NOT starts_with(_epi_column_name, '_epi_');

-- `since` is a result column only where it has breaks.
CREATE OR REPLACE MACRO _epi_since_name(_epi_breaks) AS CASE WHEN _epi_breaks IS NULL THEN []::VARCHAR[] ELSE ['since'] END;

CREATE OR REPLACE MACRO _epi_is_result(_epi_column_name, _epi_breaks) AS
    NOT starts_with(_epi_column_name, '_epi_') OR (_epi_column_name = '_epi_since_result' AND _epi_breaks IS NOT NULL);

-- A CTE without its working columns, but for _epi_since_result, which is shown as `since` if it has breaks.
CREATE OR REPLACE MACRO _epi_result(_epi_from, _epi_breaks) AS TABLE
SELECT COLUMNS('(?s)^(?:_epi_(since)_result|(.*))$') AS "\1\2"
FROM (SELECT COLUMNS(lambda _epi_column: _epi_is_result(_epi_column, _epi_breaks)) FROM query_table(_epi_from));
