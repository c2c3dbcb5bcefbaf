-- Records cut at the ends of their person's segments, and the columns that every table of episodes has.

-- A sliver of a segment is passed over, unless it holds a record's entry or exit.
CREATE OR REPLACE MACRO _epi_cut(subjects, members, segments) AS TABLE
WITH _epi_followed AS NOT MATERIALIZED (
    SELECT * REPLACE (coalesce(_epi_origin, _epi_first_entry) AS _epi_origin),
        _epi_after_entry(_epi_entry) AS _epi_first, _epi_before_exit(_epi_entry, _epi_exit) AS _epi_last
    FROM query_table(subjects) JOIN query_table(members) USING (_epi_id)
    WHERE _epi_problem = 0
)
SELECT _epi_followed.*, _epi_segment.* EXCLUDE (_epi_id), _epi_to > _epi_last AS _epi_is_last,
    CASE WHEN _epi_from <= _epi_first THEN _epi_entry ELSE _epi_from END AS _epi_piece_entry,
    CASE WHEN _epi_is_last THEN _epi_exit ELSE _epi_to END AS _epi_piece_exit
FROM query_table(segments) AS _epi_segment
JOIN _epi_followed ON _epi_segment._epi_id = _epi_followed._epi_id AND _epi_from <= _epi_last AND _epi_to > _epi_first
WHERE _epi_to - _epi_from > _epi_tolerance() OR _epi_from <= _epi_first OR _epi_to > _epi_last;

CREATE OR REPLACE MACRO _epi_date_of(moment) AS DATE '1970-01-01' + round((moment - 1970) * 365.25e0)::INTEGER;

-- Pieces with _epi_ends_in_event and _epi_ending, as the caller sees them. _epi_level gets the name given.
CREATE OR REPLACE MACRO _epi_as_episodes(pieces, column_name, dates) AS TABLE
WITH _epi_named_pieces AS NOT MATERIALIZED (FROM _epi_keep_source(pieces, [replace(lower(column_name), '"', '""')]))
FROM query(concat(
    'SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, ''_epi_'')), ',
    _epi_for_each([column_name], '_epi_level AS ?, '),
    CASE WHEN _epi_is_calendar(dates)
        THEN '_epi_date_of(_epi_piece_entry) AS episode_entry, _epi_date_of(_epi_piece_exit) - 1 AS episode_exit, '
        ELSE '_epi_piece_entry AS episode_entry, _epi_piece_exit AS episode_exit, ' END,
    '_epi_ends_in_event AS episode_event, CASE WHEN _epi_ends_in_event THEN _epi_ending END AS episode_cause, ',
    '_epi_piece_entry - _epi_origin AS episode_time_in, _epi_piece_exit - _epi_origin AS episode_time_out ',
    'FROM _epi_named_pieces'
));

-- The query of a CTE for each choice of `result`.
CREATE OR REPLACE MACRO _epi_chosen_result(result) AS
    CASE WHEN _epi_require_choice('result', result, ['episodes', 'flow', 'problems'])
        THEN concat('FROM _epi_', result, '_result') END;
