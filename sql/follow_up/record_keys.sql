-- A record's keys say where on its line it enters and exits. source has the _epi_found_group of each.

-- A bad record takes one of the first keys, so that it is still there to be reported.
CREATE OR REPLACE MACRO _epi_record_key(problem, key) AS CASE WHEN problem > 0 THEN 0 ELSE key END::BIGINT;

-- The year of x, held between low and high, is half of this plus half of low + high.
-- abs is far quicker than least and greatest.
CREATE OR REPLACE MACRO _epi_held_year(x, low, high) AS abs(floor(x) - low) - abs(floor(x) - high);

-- If the lines are yearly, the records of source with their keys at entry and at exit. Otherwise no rows.
CREATE OR REPLACE MACRO _epi_with_yearly_keys(source, line_axes) AS TABLE
WITH
-- Plain numbers, since an axis is slow to carry beside each record.
_epi_yearly_bounds AS MATERIALIZED (
    SELECT
        _epi_ages['first'] - 1 AS _epi_low_age, _epi_low_age + _epi_ages['size'] AS _epi_high_age,
        _epi_periods['first'] - 1 AS _epi_low_year, _epi_low_year + _epi_periods['size'] AS _epi_high_year,
        _epi_classes['first'] - 1 AS _epi_low_birth, _epi_low_birth + _epi_classes['size'] AS _epi_high_birth,
        _epi_classes['size'] / 2e0 AS _epi_middle_class, (_epi_place_count - 1) / 2e0 AS _epi_middle_place,
        _epi_group_count::DOUBLE AS _epi_group_count, _epi_place_count::DOUBLE AS _epi_place_count,
        _epi_periods['first'] AS _epi_base_year
    FROM query_table(line_axes) WHERE _epi_is_yearly
)
-- abs changes no key: see _epi_look_up.
SELECT *,
    abs(_epi_record_key(_epi_problem, _epi_middle_key + _epi_first_offset * 0.5e0)) AS _epi_entry_key,
    abs(_epi_record_key(_epi_problem, _epi_middle_key + _epi_last_offset * 0.5e0)) AS _epi_exit_key
FROM (
    SELECT *,
        _epi_after_entry(_epi_entry) AS _epi_first_time, _epi_before_exit(_epi_entry, _epi_exit) AS _epi_last_time,
        _epi_middle_place + _epi_line_start(
            _epi_middle_class + _epi_held_year(_epi_birth + _epi_tolerance(), _epi_low_birth, _epi_high_birth) * 0.5e0,
            _epi_found_group, _epi_group_count, _epi_place_count) AS _epi_middle_key,
        _epi_held_year(_epi_first_time - _epi_birth, _epi_low_age, _epi_high_age)
            + _epi_held_year(_epi_first_time, _epi_low_year, _epi_high_year) AS _epi_first_offset,
        _epi_held_year(_epi_last_time - _epi_birth, _epi_low_age, _epi_high_age)
            + _epi_held_year(_epi_last_time, _epi_low_year, _epi_high_year) AS _epi_last_offset
    FROM query_table(source), _epi_yearly_bounds
);

-- The same for all other lines. Where the classes are too many to list, each 8 seconds of births make one.
CREATE OR REPLACE MACRO _epi_with_keys(source, line_axes, is_calendar) AS TABLE
SELECT *, _epi_record_key(_epi_problem, _epi_line + _epi_first_place) AS _epi_entry_key,
    _epi_record_key(_epi_problem, _epi_line + _epi_last_place) AS _epi_exit_key
FROM (
    SELECT
        _epi_clocked.*, coalesce(_epi_found_group::BIGINT, _epi_group_count - 1) AS _epi_rate_group,
        _epi_periods['first'] AS _epi_base_year,
        _epi_line_start(_epi_record_key(_epi_problem, CASE WHEN NOT _epi_has_classes THEN round(_epi_birth * 4194304)
            ELSE _epi_band(_epi_classes, _epi_birth_clock + _epi_tolerance()) + CASE WHEN is_calendar
                THEN _epi_calendar_class(_epi_birth_clock, _epi_whole_ages) * (_epi_classes['size'] + 1) ELSE 0 END
            END), _epi_record_key(_epi_problem, _epi_rate_group), _epi_group_count, _epi_place_count) AS _epi_line,
        _epi_band(_epi_ages, _epi_first_clock - _epi_birth_clock) + _epi_band(_epi_periods, _epi_first_clock)
            AS _epi_first_place,
        _epi_band(_epi_ages, _epi_last_clock - _epi_birth_clock) + _epi_band(_epi_periods, _epi_last_clock)
            AS _epi_last_place
    FROM _epi_with_clocks(source, is_calendar) AS _epi_clocked, query_table(line_axes)
    WHERE NOT _epi_is_yearly
);
