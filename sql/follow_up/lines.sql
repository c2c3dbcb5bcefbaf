-- Everyone on a line, which is a group of rates and a class of births, crosses the same cells in the same order.
-- A cell's place on its line is its band of age plus its band of period. See docs/architecture.md.

-- Most rates have whole years for breaks, and few groups. Their lines are then yearly: every year is a break, so that
-- a record's keys take only a few roundings, and all lines are listed beforehand, in at most this many cells.
CREATE OR REPLACE MACRO _epi_yearly_room() AS 131072;

-- An axis with a break at each year from first to last, or with none if they are NULL.
CREATE OR REPLACE MACRO _epi_yearly_axis(axis, first, last) AS
    struct_update(axis, on_grid := true, scale := 1e0, first := coalesce(first, 0), shift := 1 - coalesce(first, 0),
        size := coalesce(last - first + 1, 0)::BIGINT, cuts := generate_series(first::BIGINT, last::BIGINT)::DOUBLE[],
        bands := range(coalesce(last - first + 2, 1)::BIGINT));

-- One row: the axes of the lines, and the numbers of their groups and places.
-- Where the policy lets records match no rates, they have a last group, which is all gaps.
CREATE OR REPLACE MACRO _epi_line_axes(grid, rate_groups, policy, is_calendar) AS TABLE
SELECT *, _epi_ages['size'] + _epi_periods['size'] + 1 AS _epi_place_count
FROM (
    SELECT * EXCLUDE (_epi_low_age, _epi_high_age, _epi_low_year, _epi_high_year) REPLACE (
        CASE WHEN _epi_is_yearly THEN _epi_yearly_axis(_epi_ages, _epi_low_age, _epi_high_age) ELSE _epi_ages END
            AS _epi_ages,
        CASE WHEN _epi_is_yearly THEN _epi_yearly_axis(_epi_periods, _epi_low_year, _epi_high_year)
            ELSE _epi_periods END AS _epi_periods,
        CASE WHEN _epi_is_yearly
            THEN _epi_yearly_axis(_epi_classes, _epi_low_year - _epi_high_age, _epi_high_year - _epi_low_age)
            ELSE _epi_classes END AS _epi_classes
    )
    FROM (
        SELECT *, round(_epi_ages['cuts'][1]) AS _epi_low_age, round(_epi_ages['cuts'][-1]) AS _epi_high_age,
            round(_epi_periods['cuts'][1]) AS _epi_low_year, round(_epi_periods['cuts'][-1]) AS _epi_high_year,
            NOT is_calendar AND _epi_whole_ages AND _epi_are_multiples(_epi_periods['cuts'], 1)
                AND abs(_epi_ages['first']) + abs(_epi_periods['first']) <= 15000
                AND pow(coalesce(_epi_high_age - _epi_low_age, 0) + coalesce(_epi_high_year - _epi_low_year, 0) + 3, 2)
                    * _epi_group_count <= _epi_yearly_room() AS _epi_is_yearly
        FROM query_table(grid), (
            SELECT coalesce(max(_epi_rate_group), 0) + CASE WHEN policy IN ('drop', 'zero') THEN 2 ELSE 1 END
                AS _epi_group_count
            FROM query_table(rate_groups)
        )
    )
);

-- The key of a line's place 0, when the places of all lines are numbered in turn. No group means the last.
CREATE OR REPLACE MACRO _epi_line_start(class, rate_group, group_count, place_count) AS
    (class * group_count + coalesce(rate_group, group_count - 1)) * place_count;

-- All yearly lines, or else the parts of lines that the records from _epi_with_keys are on, which costs a scan.
-- A line's model birth stands for its class.
CREATE OR REPLACE MACRO _epi_lines_in_use(records, line_axes) AS TABLE
SELECT
    _epi_line_start(_epi_class, _epi_rate_group, _epi_group_count, _epi_place_count) AS _epi_line, _epi_rate_group,
    coalesce(_epi_classes['cuts'][1] + _epi_class - 1, _epi_periods['first']) AS _epi_model_birth,
    0 AS _epi_first_place, _epi_place_count - 1 AS _epi_last_place, NULL::BIGINT AS _epi_records
FROM (
    SELECT *, unnest(range(_epi_group_count)) AS _epi_rate_group
    FROM (
        SELECT *, unnest(generate_series(0, _epi_classes['size'])) AS _epi_class
        FROM query_table(line_axes) WHERE _epi_is_yearly
    )
)
UNION ALL
SELECT
    _epi_line, min(_epi_rate_group) FILTER (_epi_problem = 0), coalesce(min(_epi_birth) FILTER (_epi_problem = 0), 0),
    min(_epi_entry_key) - _epi_line, max(_epi_exit_key) - _epi_line, count(*)
FROM query_table(records)
GROUP BY _epi_line;

-- A row for each place of the lines, with the cell of the rates' grid that holds it. It is _epi_reached at an age,
-- or if it opens a period, at a time since the first break of period. Where both fall together, the period is first.
CREATE OR REPLACE MACRO _epi_line_cells(lines, line_axes, grid, is_calendar) AS TABLE
WITH
_epi_line_ages AS (
    SELECT *, unnest(generate_series(0, least(_epi_ages['size'], _epi_last_place))) AS _epi_age,
        _epi_tolerance() + CASE WHEN NOT _epi_has_classes THEN _epi_model_clock
            ELSE coalesce(_epi_lower_break(_epi_classes, _epi_model_class), 0) END AS _epi_class_start
    FROM (
        SELECT *, _epi_band(_epi_classes, _epi_model_clock + _epi_tolerance()) AS _epi_model_class
        FROM (SELECT *, _epi_clock(_epi_model_birth, is_calendar) AS _epi_model_clock FROM query_table(lines)),
            query_table(line_axes)
    )
),
_epi_line_birthdays AS (
    SELECT
        _epi_line, _epi_rate_group, _epi_age, _epi_first_place, _epi_last_place,
        _epi_time_to_age(_epi_model_clock, _epi_ages['cuts'][_epi_age], is_calendar) AS _epi_birthday,
        CASE WHEN _epi_age = 0 THEN 0
            ELSE _epi_band(_epi_periods, _epi_class_start + _epi_ages['cuts'][_epi_age]) END AS _epi_period_from,
        CASE WHEN _epi_age = _epi_ages['size'] THEN _epi_periods['size']
            ELSE _epi_band(_epi_periods, _epi_class_start + _epi_ages['cuts'][_epi_age + 1]) END AS _epi_period_to
    FROM _epi_line_ages
),
_epi_line_places AS (
    SELECT
        _epi_line, _epi_rate_group, _epi_line + _epi_age + _epi_period AS _epi_key,
        _epi_period > _epi_period_from AS _epi_opens_period,
        coalesce(_epi_ages['cuts'][_epi_age], '-inf'::DOUBLE) AS _epi_age_start,
        coalesce(_epi_periods['cuts'][_epi_period], '-inf'::DOUBLE) AS _epi_period_start,
        CASE WHEN _epi_opens_period THEN _epi_time_of_clock(_epi_period_start, is_calendar) - _epi_periods['first']
            ELSE coalesce(_epi_birthday, 0) END AS _epi_reached
    FROM (
        SELECT *, unnest(generate_series(greatest(_epi_period_from, _epi_first_place - _epi_age),
            least(_epi_period_to, _epi_last_place - _epi_age))) AS _epi_period
        FROM _epi_line_birthdays
    ), query_table(line_axes)
)
SELECT _epi_line_places.*, _epi_band(_epi_ages, _epi_age_start + _epi_tolerance()) AS _epi_age,
    _epi_band(_epi_periods, _epi_period_start + _epi_tolerance()) AS _epi_period
FROM _epi_line_places, query_table(grid);
