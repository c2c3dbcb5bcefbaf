-- Times are summed as whole numbers of 2^-48 years, so that entries and exits cancel exactly.
CREATE OR REPLACE MACRO _epi_ticks(_epi_years) AS TRY_CAST(_epi_years * 281474976710656e0 AS BIGINT);
CREATE OR REPLACE MACRO _epi_from_ticks(_epi_sum) AS _epi_sum::DOUBLE / 281474976710656e0;

-- With calendar dates, people of one class must also take the same number of days to reach each age.
-- Those born in one year from 1 March do, for whole years; for months, those born in one month up to its 29th.
CREATE OR REPLACE MACRO _epi_calendar_class(_epi_born, _epi_whole_ages) AS
    CASE WHEN _epi_whole_ages THEN floor(_epi_born - 123 / 744e0)
    ELSE greatest(round(_epi_born * 372), floor(_epi_born * 12 + 1e-6) * 31 + 28) END;

-- Person-time and events by group and band number, in one scan and with no row per piece: see docs/architecture.md.
-- _epi_from is _epi_follow_up narrowed by _epi_select.
CREATE OR REPLACE MACRO _epi_tabulate(_epi_from, _epi_grid, _epi_invalid, _epi_calendar) AS TABLE
WITH
_epi_clocked AS NOT MATERIALIZED (SELECT *, _epi_clock(_epi_birth, _epi_calendar) AS _epi_birth_clock FROM query_table(_epi_from)),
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
_epi_ends AS NOT MATERIALIZED (
    SELECT
        *,
        CASE WHEN _epi_leaves THEN _epi_exit ELSE _epi_entry END AS _epi_time,
        _epi_clock_inside(
            CASE WHEN _epi_leaves THEN _epi_before_exit(_epi_entry, _epi_exit) ELSE _epi_after_entry(_epi_entry) END, _epi_calendar
        ) AS _epi_inside
    FROM _epi_classed, (VALUES (false), (true)) AS _epi_sides(_epi_leaves)
),
_epi_end_sums AS MATERIALIZED (
    SELECT
        COLUMNS(lambda _epi_column: _epi_column IN ('_epi_class', '_epi_since') OR NOT starts_with(_epi_column, '_epi_')),
        -- One key hashes faster than four: age step and period step, each moved up by 2^19,
        -- and 0 (entry), 1 (exit) or 2 (event).
        CASE WHEN _epi_problem = 0
            THEN _epi_step_of(_epi_ages, _epi_inside - _epi_birth_clock) * 4194304 + _epi_step_of(_epi_periods, _epi_inside) * 4
                + CASE WHEN _epi_leaves THEN _epi_event + (1 + 524288e0 * 4194308) ELSE 524288e0 * 4194308 END
            ELSE -_epi_problem END AS _epi_key,
        count(*) AS _epi_count,
        sum(_epi_ticks(_epi_birth)) AS _epi_birth_sum,
        sum(_epi_ticks(_epi_time)) AS _epi_time_sum,
        min(_epi_example) AS _epi_example
    FROM _epi_ends
    GROUP BY ALL
),
_epi_problems AS (
    SELECT TRY_CAST(-_epi_key AS INTEGER) AS _epi_problem, _epi_count / 2 AS _epi_count, _epi_example
    FROM _epi_end_sums WHERE _epi_key < 0
),
_epi_records_checked AS MATERIALIZED (FROM _epi_refuse_problems('_epi_problems', _epi_invalid)),
_epi_signed AS (
    SELECT
        struct_pack(*COLUMNS(lambda _epi_column: _epi_column IN ('_epi_records_ok', '_epi_since') OR NOT starts_with(_epi_column, '_epi_')))
            AS _epi_group,
        CASE WHEN _epi_has_classes AND NOT _epi_calendar THEN least(greatest(_epi_class, 0), 2 * _epi_classes['top'])
        ELSE _epi_class END AS _epi_class,
        _epi_band_of_step(_epi_ages, _epi_key::BIGINT // 4194304 - 524288) * 262144
            + _epi_band_of_step(_epi_periods, _epi_key::BIGINT // 4 % 1048576 - 524288) AS _epi_cell,
        _epi_key % 4 = 0 AS _epi_enters, _epi_key % 4 = 2 AS _epi_has_event, _epi_count, _epi_birth_sum, _epi_time_sum
    FROM _epi_end_sums, _epi_records_checked, query_table(_epi_grid)
    WHERE _epi_key >= 0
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
