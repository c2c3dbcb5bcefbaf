-- Times are summed as whole numbers of 2^-48 years, so that entries and exits cancel exactly.
CREATE OR REPLACE MACRO _epi_ticks(_epi_years) AS TRY_CAST(_epi_years * 281474976710656e0 AS BIGINT);
CREATE OR REPLACE MACRO _epi_from_ticks(_epi_sum) AS _epi_sum::DOUBLE / 281474976710656e0;

-- The age step and the period step of a time, as one number. Each lies within 2^19 of 0.
CREATE OR REPLACE MACRO _epi_place(_epi_age_axis, _epi_period_axis, _epi_reading, _epi_born) AS
    _epi_step_of(_epi_age_axis, _epi_reading - _epi_born) * 1048576 + _epi_step_of(_epi_period_axis, _epi_reading);

-- With calendar dates, people of one class must also take the same number of days to reach each age.
-- Those born in one year from 1 March do, for whole years; for months, those born in one month up to its 29th.
CREATE OR REPLACE MACRO _epi_calendar_class(_epi_born, _epi_whole_ages) AS
    CASE WHEN _epi_whole_ages THEN floor(_epi_born - 123 / 744e0)
    ELSE greatest(round(_epi_born * 372), floor(_epi_born * 12 + 1e-6) * 31 + 28) END;

-- Person-time and events by group and band number, in one scan and with no row per piece: see docs/architecture.md.
-- _epi_from is _epi_follow_up narrowed by _epi_select.
CREATE OR REPLACE MACRO _epi_tabulate(_epi_from, _epi_grid, _epi_invalid, _epi_since_breaks, _epi_calendar) AS TABLE
WITH
_epi_third_scale AS MATERIALIZED (FROM _epi_since_bands(_epi_since_breaks, _epi_calendar)),
_epi_clocked AS NOT MATERIALIZED (
    SELECT *, _epi_clock(_epi_birth, _epi_calendar) AS _epi_birth_clock FROM _epi_with_since(_epi_from, _epi_calendar)
),
_epi_classed AS NOT MATERIALIZED (
    SELECT
        *,
        -- A birth on a class boundary crosses both breaks at once, and so gets a class of its own.
        CASE WHEN _epi_has_classes
            THEN _epi_step_of(_epi_classes, _epi_birth_clock + 1e-9) + _epi_step_of(_epi_classes, _epi_birth_clock - 1e-9)
            ELSE _epi_birth END AS _epi_crossing_class,
        CASE WHEN _epi_calendar
            THEN _epi_crossing_class + CASE WHEN _epi_has_classes THEN _epi_calendar_class(_epi_birth_clock, _epi_whole_ages) * 1e8 ELSE 0 END
            ELSE _epi_crossing_class END AS _epi_class
    FROM _epi_clocked, query_table(_epi_grid)
),
-- A record enters, moves into each later band of the third scale, and leaves.
_epi_points AS NOT MATERIALIZED (
    SELECT
        *,
        _epi_since_breaks IS NOT NULL AND NOT _epi_leaves AND _epi_since_in < _epi_since_from AS _epi_moves,
        CASE
            WHEN _epi_leaves THEN _epi_exit
            WHEN _epi_since_breaks IS NULL OR _epi_since_in >= _epi_since_from THEN _epi_entry
            ELSE _epi_time_of_clock(_epi_origin_clock + _epi_since_from, _epi_calendar)
        END AS _epi_time
    FROM _epi_classed, (FROM _epi_third_scale, (VALUES (false), (true)) AS _epi_sides(_epi_leaves))
    WHERE _epi_since_breaks IS NULL OR CASE WHEN _epi_since_out < _epi_since_from THEN false
        WHEN _epi_leaves THEN _epi_since_out < _epi_since_to ELSE _epi_since_in < _epi_since_to END
),
_epi_ends AS NOT MATERIALIZED (
    SELECT
        *,
        _epi_clock_inside(CASE
            WHEN _epi_leaves THEN _epi_before_exit(_epi_entry, _epi_exit)
            WHEN _epi_since_breaks IS NULL THEN _epi_after_entry(_epi_entry)
            ELSE least(_epi_after_entry(_epi_time), _epi_before_exit(_epi_entry, _epi_exit))
        END, _epi_calendar) AS _epi_inside,
        _epi_clock_inside(_epi_before_exit(_epi_entry, _epi_time), _epi_calendar) AS _epi_before_move
    FROM _epi_points
),
_epi_placed AS NOT MATERIALIZED (
    SELECT *, _epi_place(_epi_ages, _epi_periods, _epi_inside, _epi_birth_clock) AS _epi_here FROM _epi_ends
),
-- Two keys hash faster than seven.
_epi_end_sums AS MATERIALIZED (
    SELECT
        COLUMNS(lambda _epi_column: _epi_column = '_epi_class' OR NOT starts_with(_epi_column, '_epi_')),
        -- The place, and 0 (entry), 1 (exit), 2 (event) or 3 (move). Negative for a problem.
        CASE WHEN _epi_problem = 0
            THEN (_epi_here + 524288e0 * 1048577) * 4 + CASE WHEN _epi_leaves THEN _epi_event + 1 ELSE _epi_moves::DOUBLE * 3 END
            ELSE -_epi_problem END AS _epi_key,
        -- The band of the third scale, and how far back the place is that a move leaves: 0 unless it lies on a break.
        CASE WHEN _epi_since_breaks IS NULL THEN 1
            WHEN _epi_moves THEN _epi_since_band
                + (_epi_here - _epi_place(_epi_ages, _epi_periods, _epi_before_move, _epi_birth_clock)) * 131072
            ELSE _epi_since_band END AS _epi_since_key,
        count(*) AS _epi_count,
        sum(_epi_ticks(_epi_birth)) AS _epi_birth_sum,
        sum(_epi_ticks(_epi_time)) AS _epi_time_sum,
        min(_epi_example) AS _epi_example
    FROM _epi_placed
    GROUP BY ALL
),
_epi_problems AS (
    SELECT TRY_CAST(-_epi_key AS INTEGER) AS _epi_problem, _epi_count / 2 AS _epi_count, _epi_example
    FROM _epi_end_sums WHERE _epi_key < 0
),
_epi_records_checked AS MATERIALIZED (FROM _epi_refuse_problems('_epi_problems', _epi_invalid)),
-- A move is an entry to its band, and an exit from the one before.
_epi_unfolded AS (
    SELECT
        *,
        _epi_since_key::BIGINT % 131072 - _epi_back AS _epi_since_band,
        _epi_key::BIGINT // 4 - _epi_back * (_epi_since_key::BIGINT // 131072) AS _epi_steps
    FROM (SELECT *, unnest(range(1 + (_epi_key % 4 = 3)::INTEGER)) AS _epi_back FROM _epi_end_sums WHERE _epi_key >= 0)
),
_epi_signed AS (
    SELECT
        struct_pack(*COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column))) AS _epi_group,
        CASE WHEN _epi_has_classes AND NOT _epi_calendar THEN least(greatest(_epi_class, 0), 2 * _epi_classes['top'])
        ELSE _epi_class END AS _epi_class,
        _epi_band_of_step(_epi_ages, _epi_steps // 1048576 - 524288) * 262144
            + _epi_band_of_step(_epi_periods, _epi_steps % 1048576 - 524288) AS _epi_cell,
        _epi_key % 4 IN (0, 3) AND _epi_back = 0 AS _epi_enters, _epi_key % 4 = 2 AS _epi_has_event,
        _epi_count, _epi_birth_sum, _epi_time_sum
    FROM _epi_unfolded JOIN _epi_third_scale USING (_epi_since_band), query_table(_epi_grid)
    WHERE (FROM _epi_records_checked)
),
_epi_changes AS (
    SELECT
        _epi_group, _epi_class, _epi_cell,
        _epi_clock(_epi_from_ticks(sum(_epi_birth_sum)) / sum(_epi_count), _epi_calendar) AS _epi_birth,
        sum(CASE WHEN _epi_enters THEN _epi_count ELSE -_epi_count END) AS _epi_net_people,
        sum(CASE WHEN _epi_enters THEN _epi_birth_sum ELSE -_epi_birth_sum END) AS _epi_net_births,
        _epi_from_ticks(sum(CASE WHEN _epi_enters THEN _epi_time_sum ELSE -_epi_time_sum END)) AS _epi_entry,
        sum(CASE WHEN _epi_has_event THEN _epi_count ELSE 0 END)::BIGINT AS _epi_events
    FROM _epi_signed
    GROUP BY ALL
),
_epi_running AS (
    SELECT
        *,
        (sum(_epi_net_people) OVER _epi_so_far)::DOUBLE AS _epi_people,
        _epi_from_ticks(sum(_epi_net_births) OVER _epi_so_far) AS _epi_births,
        lead(_epi_cell) OVER _epi_so_far AS _epi_next_cell
    FROM _epi_changes
    WINDOW _epi_so_far AS (PARTITION BY _epi_group, _epi_class ORDER BY _epi_cell ROWS UNBOUNDED PRECEDING)
),
-- From one cell with entries or exits to the next, the same people are followed.
_epi_stretches AS NOT MATERIALIZED (
    SELECT
        _epi_group, _epi_birth, _epi_people, _epi_births, _epi_entry, 0e0 AS _epi_exit, _epi_events,
        _epi_cell // 262144 AS _epi_first_age, _epi_cell % 262144 AS _epi_first_period,
        _epi_end // 262144 AS _epi_last_age, _epi_end % 262144 AS _epi_last_period
    FROM (SELECT *, CASE WHEN _epi_people > 0 THEN _epi_next_cell ELSE _epi_cell END AS _epi_end FROM _epi_running)
)
SELECT
    _epi_group, _epi_age, _epi_period,
    _epi_duration(fsum(_epi_piece_exit - _epi_piece_entry), _epi_calendar) AS _epi_person_time,
    sum(CASE WHEN _epi_is_first THEN _epi_events ELSE 0 END)::BIGINT AS _epi_events
FROM _epi_walk('_epi_stretches', _epi_grid, _epi_calendar)
GROUP BY _epi_group, _epi_age, _epi_period
HAVING NOT _epi_calendar OR _epi_person_time > 0;
