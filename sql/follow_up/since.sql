-- Records cut on the third time scale, with the band as _epi_since. A bad record stays one row, to be counted once.
-- _epi_breaks is one row of _epi_age_breaks, since this scale works like age.
CREATE OR REPLACE MACRO _epi_cut_since(_epi_from, _epi_breaks, _epi_calendar) AS TABLE
WITH
_epi_since_axis AS MATERIALIZED (SELECT _epi_ages AS _epi_sinces FROM _epi_axes(_epi_breaks, _epi_calendar)),
_epi_since_times AS NOT MATERIALIZED (
    SELECT
        *,
        _epi_clock(_epi_origin, _epi_calendar) AS _epi_origin_clock,
        _epi_clock_inside(_epi_after_entry(_epi_entry), _epi_calendar) - _epi_origin_clock AS _epi_since_in,
        _epi_clock_inside(_epi_before_exit(_epi_entry, _epi_exit), _epi_calendar) - _epi_origin_clock AS _epi_since_out
    FROM query_table(_epi_from)
),
_epi_since_spans AS NOT MATERIALIZED (
    SELECT
        * EXCLUDE (_epi_sinces, _epi_since_in, _epi_since_out),
        CASE WHEN _epi_problem = 0 THEN _epi_band(_epi_sinces, _epi_since_in) ELSE 0 END AS _epi_first_since,
        CASE WHEN _epi_problem = 0 THEN _epi_band(_epi_sinces, _epi_since_out) ELSE 0 END AS _epi_last_since
    FROM _epi_since_times, _epi_since_axis
),
_epi_since_steps AS NOT MATERIALIZED (
    SELECT *, unnest(generate_series(_epi_first_since, _epi_last_since)) AS _epi_since_band FROM _epi_since_spans
),
_epi_since_pieces AS NOT MATERIALIZED (
    SELECT
        * EXCLUDE (_epi_sinces, _epi_origin_clock, _epi_first_since, _epi_last_since, _epi_since_band) REPLACE (
            CASE WHEN _epi_since_band = _epi_first_since THEN _epi_entry
            ELSE _epi_time_of_clock(_epi_origin_clock + _epi_sinces['cuts'][_epi_since_band], _epi_calendar) END AS _epi_entry,
            CASE WHEN _epi_since_band = _epi_last_since THEN _epi_exit
            ELSE _epi_time_of_clock(_epi_origin_clock + _epi_sinces['cuts'][_epi_since_band + 1], _epi_calendar) END AS _epi_exit,
            CASE WHEN _epi_since_band = _epi_last_since THEN _epi_event ELSE 0 END AS _epi_event
        ),
        _epi_lower_break(_epi_sinces, _epi_since_band) AS _epi_since
    FROM _epi_since_steps, _epi_since_axis
)
FROM _epi_since_pieces;

-- `since` is a result column only where it has breaks.
CREATE OR REPLACE MACRO _epi_since_name(_epi_breaks) AS CASE WHEN _epi_breaks IS NULL THEN []::VARCHAR[] ELSE ['since'] END;

CREATE OR REPLACE MACRO _epi_is_result(_epi_column_name, _epi_breaks) AS
    NOT starts_with(_epi_column_name, '_epi_') OR (_epi_column_name = '_epi_since_result' AND _epi_breaks IS NOT NULL);

-- A CTE without its working columns, but for _epi_since_result, which is shown as `since` if it has breaks.
CREATE OR REPLACE MACRO _epi_result(_epi_from, _epi_breaks) AS TABLE
SELECT COLUMNS('^(?:_epi_(since)_result|(.*))$') AS "\1\2"
FROM (SELECT COLUMNS(lambda _epi_column: _epi_is_result(_epi_column, _epi_breaks)) FROM query_table(_epi_from));
