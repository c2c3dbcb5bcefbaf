-- Moves from one band of the third scale to the next, for _epi_tabulate. An origin is a second birth: origins between
-- two neighbouring values of period break - since break make each move in the same period, and likewise for the age
-- at origin. So all of a record's moves are summed as one row, and only the sums are unfolded.

-- One row with the third scale, and the classes of origins and of ages at origin.
CREATE OR REPLACE MACRO _epi_move_axes(breaks, grid, is_calendar) AS TABLE
WITH
_epi_since_list AS MATERIALIZED (SELECT _epi_break_list(breaks, 'since_breaks') AS _epi_age_breaks),
_epi_against_periods AS (
    SELECT _epi_age_breaks, _epi_periods['cuts'] AS _epi_period_breaks FROM _epi_since_list, query_table(grid)
),
_epi_against_ages AS (
    SELECT _epi_age_breaks, _epi_ages['cuts'] AS _epi_period_breaks FROM _epi_since_list, query_table(grid)
)
SELECT
    _epi_by_period._epi_ages AS _epi_sinces, _epi_by_period._epi_whole_ages AS _epi_whole_sinces,
    _epi_by_period._epi_classes AS _epi_origins, _epi_by_age._epi_classes AS _epi_origin_ages
FROM _epi_axes('_epi_against_periods', is_calendar) AS _epi_by_period,
    _epi_axes('_epi_against_ages', is_calendar) AS _epi_by_age
WHERE _epi_require(_epi_by_period._epi_has_classes AND _epi_by_age._epi_has_classes,
    'since_breaks and the age or period breaks make more than the limit of 5 million pairs. Use wider bands.');

-- Three rows for each record: its entry, its exit and its moves.
CREATE OR REPLACE MACRO _epi_with_moves(source, move_grid, is_calendar) AS TABLE
SELECT *, CASE _epi_side WHEN 0 THEN _epi_first_band WHEN 1 THEN _epi_last_band
    ELSE _epi_moves_key(_epi_leap_class, _epi_first_band, _epi_last_band) END AS _epi_since_key
FROM (
    SELECT
        *,
        _epi_band(_epi_sinces, _epi_since_in) AS _epi_first_band,
        _epi_band(_epi_sinces, _epi_since_out) AS _epi_last_band,
        _epi_classes_key(_epi_class_of(_epi_origin_ages, _epi_origin_clock - _epi_birth_clock),
            _epi_class_of(_epi_origins, _epi_origin_clock)) AS _epi_move_classes,
        CASE WHEN is_calendar THEN _epi_calendar_class(_epi_origin_clock, _epi_whole_sinces)::BIGINT ELSE 0 END
            AS _epi_leap_class
    FROM _epi_with_since(source, is_calendar), query_table(move_grid)
), (VALUES (0), (1), (2)) AS _epi_sides(_epi_side);

-- The band on axis of a move made years after an origin of a class: on entering it, or on leaving the band before.
CREATE OR REPLACE MACRO _epi_band_of_move(axis, class_axis, number, years, entering) AS
    _epi_band(axis, years + _epi_tolerance() / 2 + _epi_lower_break(class_axis,
        _epi_band_of_step(class_axis, floor((number + entering::INTEGER) / 2e0))));

-- The summed rows with their band of the third scale.
-- Each move becomes an entry to its band and an exit from the one before.
CREATE OR REPLACE MACRO _epi_unfold_moves(source, move_grid, is_calendar) AS TABLE
WITH
_epi_each_move AS NOT MATERIALIZED (
    SELECT *, _epi_sinces['cuts'][_epi_next_band] AS _epi_years
    FROM (
        SELECT *, unnest(generate_series(_epi_first_band_of(_epi_since_key) + 1, _epi_last_band_of(_epi_since_key)))
            AS _epi_next_band
        FROM query_table(source) WHERE _epi_kind = _epi_moves_kind()
    ), query_table(move_grid)
)
SELECT *, _epi_lower_break(_epi_sinces, _epi_since_key) AS _epi_since
FROM query_table(source), query_table(move_grid) WHERE _epi_kind <> _epi_moves_kind()
UNION ALL BY NAME
SELECT
    * EXCLUDE (_epi_entering) REPLACE (
        _epi_entering AS _epi_enters,
        _epi_cell_key(
            _epi_band_of_move(_epi_ages, _epi_origin_ages, _epi_age_class(_epi_steps), _epi_years, _epi_entering),
            _epi_band_of_move(_epi_periods, _epi_origins, _epi_origin_class(_epi_steps), _epi_years, _epi_entering)
        ) AS _epi_cell,
        _epi_time_sum + _epi_count::HUGEINT * _epi_ticks(_epi_time_to_age(
            _epi_clock(_epi_from_ticks(_epi_time_sum) / _epi_count, is_calendar), _epi_years, is_calendar))
            AS _epi_time_sum
    ),
    _epi_lower_break(_epi_sinces, _epi_next_band - 1 + _epi_entering::INTEGER) AS _epi_since
FROM _epi_each_move, (VALUES (false), (true)) AS _epi_directions(_epi_entering);
