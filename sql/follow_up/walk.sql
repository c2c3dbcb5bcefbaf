CREATE OR REPLACE MACRO _epi_time_to_age(birth, years, is_calendar) AS
    CASE WHEN is_calendar THEN _epi_time_of_clock(birth + years, true) - _epi_time_of_clock(birth, true)
    ELSE years END;

-- With calendar dates, time is whole days. A cell of none lies on a day that the month lacks.
CREATE OR REPLACE MACRO _epi_duration(years, is_calendar) AS
    CASE WHEN years <= 0 THEN 0 WHEN is_calendar THEN round(years * 365.25e0) / 365.25e0 ELSE years END;

-- A row for each cell on a life line from (_epi_first_age, _epi_first_period) to (_epi_last_age, _epi_last_period).
-- A row stands for _epi_people, born like _epi_birth (on the clock) and with _epi_births as their sum; piece ends are
-- sums too.
CREATE OR REPLACE MACRO _epi_walk(source, grid, is_calendar) AS TABLE
WITH
_epi_age_steps AS NOT MATERIALIZED (
    SELECT *, unnest(generate_series(_epi_first_age, _epi_last_age)) AS _epi_age
    FROM query_table(source)
),
_epi_birthdays AS NOT MATERIALIZED (
    SELECT *,
        _epi_time_to_age(_epi_birth, _epi_ages['cuts'][_epi_age], is_calendar) AS _epi_age_from,
        _epi_time_to_age(_epi_birth, _epi_ages['cuts'][_epi_age + 1], is_calendar) AS _epi_age_to,
        _epi_birth + _epi_ages['cuts'][_epi_age] + _epi_tolerance() AS _epi_just_after,
        _epi_birth + _epi_ages['cuts'][_epi_age + 1] - _epi_tolerance() AS _epi_just_before
    FROM _epi_age_steps, (SELECT _epi_ages, _epi_periods FROM query_table(grid))
),
_epi_period_starts AS NOT MATERIALIZED (
    SELECT *, CASE WHEN _epi_age = _epi_first_age THEN _epi_first_period
        ELSE least(_epi_band(_epi_periods, _epi_just_after), _epi_last_period) END AS _epi_period_from
    FROM _epi_birthdays
),
_epi_period_ends AS NOT MATERIALIZED (
    SELECT * EXCLUDE (_epi_ages, _epi_periods),
        greatest(_epi_period_from, CASE WHEN _epi_age = _epi_last_age THEN _epi_last_period
        ELSE _epi_band(_epi_periods, _epi_just_before) END) AS _epi_period_to
    FROM _epi_period_starts
),
_epi_period_steps AS NOT MATERIALIZED (
    SELECT *, unnest(generate_series(_epi_period_from, _epi_period_to)) AS _epi_period FROM _epi_period_ends
)
SELECT
    _epi_period_steps.*,
    _epi_age = _epi_first_age AND _epi_period = _epi_period_from AS _epi_is_first,
    _epi_age = _epi_last_age AND _epi_period = _epi_period_to AS _epi_is_last,
    CASE
        WHEN _epi_period > _epi_period_from
            THEN _epi_people * _epi_time_of_clock(_epi_periods['cuts'][_epi_period], is_calendar)
        WHEN _epi_age > _epi_first_age THEN _epi_births + _epi_people * _epi_age_from
        ELSE _epi_entry
    END AS _epi_piece_entry,
    CASE
        WHEN _epi_period < _epi_period_to
            THEN _epi_people * _epi_time_of_clock(_epi_periods['cuts'][_epi_period + 1], is_calendar)
        WHEN _epi_age < _epi_last_age THEN _epi_births + _epi_people * _epi_age_to
        ELSE _epi_exit
    END AS _epi_piece_exit
FROM _epi_period_steps, (SELECT _epi_periods FROM query_table(grid));

-- The valid records of source, with a row for each piece of follow-up.
CREATE OR REPLACE MACRO _epi_pieces(source, grid, since_breaks, is_calendar) AS TABLE
WITH
_epi_valid_cuts AS NOT MATERIALIZED (FROM _epi_cut_since(source, since_breaks, is_calendar) WHERE _epi_problem = 0),
_epi_life_lines AS NOT MATERIALIZED (
    SELECT
        * EXCLUDE (_epi_ages, _epi_periods), 1e0 AS _epi_people,
        _epi_band(_epi_ages, _epi_first_clock - _epi_birth) AS _epi_first_age,
        _epi_band(_epi_periods, _epi_first_clock) AS _epi_first_period,
        _epi_band(_epi_ages, _epi_last_clock - _epi_birth) AS _epi_last_age,
        _epi_band(_epi_periods, _epi_last_clock) AS _epi_last_period
    FROM (
        SELECT * REPLACE (_epi_birth_clock AS _epi_birth), _epi_birth AS _epi_births
        FROM _epi_with_clocks('_epi_valid_cuts', is_calendar)
    ), (SELECT _epi_ages, _epi_periods FROM query_table(grid))
)
SELECT
    *, _epi_duration(_epi_piece_exit - _epi_piece_entry, is_calendar) AS _epi_person_time,
    (_epi_is_last AND _epi_event = 1)::BIGINT AS _epi_events
FROM _epi_walk('_epi_life_lines', grid, is_calendar)
WHERE NOT is_calendar OR _epi_person_time > 0;
