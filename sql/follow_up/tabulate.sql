CREATE OR REPLACE MACRO _epi_changing_table_error() AS
    'the cohort gave different rows at each reading, as a random sample does. Store it as a table first.';

-- The key of an entry or an exit, which is negative for a bad record.
-- The first case only repeats the last for good records on grids, with one test in place of three.
CREATE OR REPLACE MACRO _epi_end_key(ages, periods, birth, clock, kind, event, problem, is_plain) AS CASE
    WHEN is_plain THEN _epi_point_key(_epi_grid_step(ages, clock - birth), _epi_grid_step(periods, clock), kind) + event
    WHEN problem > 0 THEN kind - problem * _epi_kind_room()
    ELSE _epi_point_key(_epi_step_of(ages, clock - birth), _epi_step_of(periods, clock), kind) + event
END;

-- Person-time and events by group and band number, in one scan and with no row per piece: see docs/architecture.md.
-- source is _epi_follow_up narrowed by _epi_select.
CREATE OR REPLACE MACRO _epi_tabulate(source, grid, invalid, since_breaks, is_calendar) AS TABLE
WITH
_epi_move_scales AS MATERIALIZED (FROM _epi_move_axes(since_breaks, grid, is_calendar)),
-- All that needs the axes is done once for each record, before its row is repeated for its entry and its exit.
_epi_classed AS NOT MATERIALIZED (
    SELECT
        *,
        CASE WHEN _epi_has_classes THEN _epi_class_of(_epi_classes, _epi_birth_clock) + CASE WHEN is_calendar
                THEN _epi_calendar_class(_epi_birth_clock, _epi_whole_ages) * 1e8 ELSE 0 END
            ELSE _epi_birth END AS _epi_class,
        _epi_problem = 0 AND _epi_ages['on_grid'] AND _epi_periods['on_grid'] AS _epi_is_plain,
        _epi_end_key(_epi_ages, _epi_periods, _epi_birth_clock, _epi_first_clock, _epi_entry_kind(), 0, _epi_problem,
            _epi_is_plain) AS _epi_entry_key,
        _epi_end_key(_epi_ages, _epi_periods, _epi_birth_clock, _epi_last_clock, _epi_exit_kind(), _epi_event,
            _epi_problem, _epi_is_plain) AS _epi_exit_key,
        _epi_ticks(_epi_birth) AS _epi_birth_ticks
    FROM _epi_with_clocks(source, is_calendar), query_table(grid)
),
_epi_entries_and_exits AS NOT MATERIALIZED (
    SELECT *, NULL::DOUBLE AS _epi_move_classes FROM _epi_classed, (VALUES (0), (1)) AS _epi_sides(_epi_side)
),
-- A record's _epi_side is 0 for its entry, 1 for its exit and 2 for its moves.
-- query() leaves the moves out of the plan where there is no third scale.
_epi_point_sums AS MATERIALIZED (
    SELECT
        COLUMNS(lambda _epi_column: _epi_column IN ('_epi_class', '_epi_since_key')
            OR NOT starts_with(_epi_column, '_epi_')),
        CASE WHEN _epi_side = 0 THEN _epi_entry_key
            WHEN since_breaks IS NOT NULL AND _epi_side = 2 AND _epi_problem = 0
                THEN _epi_move_classes * _epi_kind_room() + _epi_moves_kind()
            ELSE _epi_exit_key END AS _epi_key,
        count(*) AS _epi_count,
        sum(_epi_birth_ticks) AS _epi_birth_sum,
        sum(_epi_ticks(CASE WHEN _epi_side = 0 THEN _epi_entry
            WHEN since_breaks IS NOT NULL AND _epi_side = 2 THEN _epi_origin ELSE _epi_exit END)) AS _epi_time_sum,
        min(_epi_example) AS _epi_example
    FROM query(CASE WHEN since_breaks IS NULL THEN 'FROM _epi_entries_and_exits'
        ELSE concat('FROM _epi_with_moves(''_epi_classed'', ''_epi_move_scales'', ', is_calendar, ')') END)
    GROUP BY ALL
),
_epi_problems AS (
    SELECT TRY_CAST(greatest(-_epi_key / _epi_kind_room(), 0) AS INTEGER) AS _epi_problem, _epi_count, _epi_example
    FROM _epi_point_sums
    WHERE CASE WHEN _epi_key < 0 THEN _epi_key % _epi_kind_room() = 0 ELSE _epi_example IS NOT NULL END
),
_epi_records_checked AS MATERIALIZED (FROM _epi_refuse_problems('_epi_problems', invalid)),
_epi_placed AS NOT MATERIALIZED (
    SELECT
        *,
        _epi_cell_key(_epi_band_of_step(_epi_ages, _epi_age_step(_epi_steps)),
            _epi_band_of_step(_epi_periods, _epi_period_step(_epi_steps))) AS _epi_cell,
        _epi_kind = _epi_entry_kind() AS _epi_enters
    FROM (
        SELECT *, _epi_key::BIGINT // _epi_kind_room() AS _epi_steps, _epi_key % _epi_kind_room() AS _epi_kind
        FROM _epi_point_sums WHERE _epi_key >= 0
    ), query_table(grid)
    WHERE (FROM _epi_records_checked)
),
_epi_signed AS (
    SELECT
        struct_pack(*COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column))) AS _epi_group,
        CASE WHEN _epi_has_classes AND NOT is_calendar THEN least(greatest(_epi_class, 0), 2 * _epi_classes['top'])
        ELSE _epi_class END AS _epi_class,
        _epi_cell, _epi_enters, _epi_kind = _epi_event_kind() AS _epi_has_event, _epi_count,
        _epi_birth_sum, _epi_time_sum
    FROM query(CASE WHEN since_breaks IS NULL THEN 'SELECT *, NULL::DOUBLE AS _epi_since FROM _epi_placed'
        ELSE concat('FROM _epi_unfold_moves(''_epi_placed'', ''_epi_move_scales'', ', is_calendar, ')') END)
),
_epi_changes AS (
    SELECT
        _epi_group, _epi_class, _epi_cell,
        _epi_clock(_epi_from_ticks(sum(_epi_birth_sum)) / sum(_epi_count), is_calendar) AS _epi_birth,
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
    WINDOW _epi_so_far AS (PARTITION BY _epi_group, _epi_class ORDER BY _epi_cell ASC ROWS UNBOUNDED PRECEDING)
),
-- From one cell with entries or exits to the next, the same people are followed.
-- A move within a moment of an exit may be placed after it: the count then dips by one, and the times still add up.
_epi_stretches AS NOT MATERIALIZED (
    SELECT
        _epi_group, _epi_birth, _epi_people, _epi_births, _epi_entry, 0e0 AS _epi_exit, _epi_events,
        _epi_cell_age(_epi_cell) AS _epi_first_age, _epi_cell_period(_epi_cell) AS _epi_first_period,
        _epi_cell_age(_epi_end) AS _epi_last_age, _epi_cell_period(_epi_end) AS _epi_last_period
    FROM (
        SELECT *, CASE WHEN _epi_people <> 0 OR _epi_births <> 0 THEN _epi_next_cell ELSE _epi_cell END AS _epi_end
        FROM _epi_running
    )
    WHERE _epi_require(_epi_end IS NOT NULL, _epi_changing_table_error())
)
SELECT
    _epi_group, _epi_age, _epi_period,
    _epi_duration(fsum(_epi_piece_exit - _epi_piece_entry), is_calendar) AS _epi_person_time,
    sum(CASE WHEN _epi_is_first THEN _epi_events ELSE 0 END)::BIGINT AS _epi_events
FROM _epi_walk('_epi_stretches', grid, is_calendar)
GROUP BY _epi_group, _epi_age, _epi_period
HAVING NOT is_calendar OR _epi_person_time > 0;
