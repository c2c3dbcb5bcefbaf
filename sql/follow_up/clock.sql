-- Times are always decimal years, so that their differences are person-time. Bands are found on a clock. By default the
-- clock is the time itself. With calendar dates it has 12 months of 31 days, so that anniversaries are whole numbers apart.
-- A day that its month lacks takes no time: 29 February then falls on 1 March.

CREATE OR REPLACE MACRO _epi_is_calendar(_epi_dates) AS _epi_dates IS NOT DISTINCT FROM 'calendar';

CREATE OR REPLACE MACRO _epi_day_number(_epi_time) AS floor(_epi_time * 365.25e0 - (1970 * 365.25e0 - 1e-8));

CREATE OR REPLACE MACRO _epi_clock_of_date(_epi_date) AS
    (year(_epi_date) * 372 + month(_epi_date) * 31 + day(_epi_date) - 32) / 372e0;

CREATE OR REPLACE MACRO _epi_clock(_epi_time, _epi_calendar) AS
    CASE WHEN _epi_calendar
        THEN _epi_clock_of_date(DATE '1970-01-01' + least(greatest(_epi_day_number(_epi_time), -1e7), 1e7)::INTEGER)
        ELSE _epi_time END;

-- For a time just inside a piece of follow-up: the clock at noon, which is clear of every break.
CREATE OR REPLACE MACRO _epi_clock_inside(_epi_time, _epi_calendar) AS
    CASE WHEN _epi_calendar THEN _epi_clock(_epi_time, true) + 1 / 744e0 ELSE _epi_time END;

CREATE OR REPLACE MACRO _epi_month_start(_epi_months) AS
    epoch(make_date(floor(_epi_months / 12)::BIGINT, (_epi_months - 12 * floor(_epi_months / 12))::BIGINT + 1, 1));

CREATE OR REPLACE MACRO _epi_time_of_slot(_epi_slot) AS
    1970 + least(
        _epi_month_start(floor(_epi_slot / 31)) + 86400 * (_epi_slot - 31 * floor(_epi_slot / 31)),
        _epi_month_start(floor(_epi_slot / 31) + 1)
    ) / 31557600e0;

CREATE OR REPLACE MACRO _epi_time_of_clock(_epi_reading, _epi_calendar) AS
    CASE WHEN _epi_calendar AND abs(_epi_reading) < 1e5 THEN _epi_time_of_slot(round(_epi_reading * 372)) ELSE _epi_reading END;

CREATE OR REPLACE MACRO _epi_anniversary(_epi_time, _epi_years, _epi_calendar) AS
    _epi_time_of_clock(_epi_clock(_epi_time, _epi_calendar) + _epi_years, _epi_calendar);

CREATE OR REPLACE MACRO _epi_is_number_or_its_text(_epi_value) AS
    CASE WHEN typeof(_epi_value) = 'VARCHAR' THEN TRY_CAST(_epi_value::VARCHAR AS DOUBLE) IS NOT NULL
    ELSE _epi_is_number(_epi_value) END;

-- A value's time, given as _epi_as_year. With calendar dates it is the start of the day, and a number is not read.
CREATE OR REPLACE MACRO _epi_record_time(_epi_value, _epi_as_year, _epi_calendar) AS
    CASE
        WHEN NOT _epi_calendar OR typeof(_epi_value) = 'DATE' THEN _epi_as_year
        WHEN NOT _epi_is_number_or_its_text(_epi_value) THEN 1970 + _epi_day_number(_epi_as_year) / 365.25e0
    END;

-- A period break on the clock. With calendar dates the number 2000 is 1 January 2000, and 2000.5 is 1 July.
CREATE OR REPLACE MACRO _epi_try_break(_epi_value, _epi_calendar) AS
    CASE WHEN _epi_calendar AND NOT _epi_is_number_or_its_text(_epi_value) AND isfinite(_epi_try_year(_epi_value))
        THEN _epi_clock(_epi_try_year(_epi_value), true) ELSE _epi_try_year(_epi_value) END;

CREATE OR REPLACE MACRO _epi_are_multiples(_epi_list, _epi_per_year) AS
    coalesce(len(list_filter(_epi_list, lambda _epi_years:
        isfinite(_epi_years) AND abs(_epi_years - round(_epi_years * _epi_per_year) / _epi_per_year) > 1e-10)), 0) = 0;

CREATE OR REPLACE MACRO _epi_require_whole_months(_epi_list, _epi_calendar) AS
    _epi_require(NOT _epi_calendar OR _epi_are_multiples(_epi_list, 12),
        'with calendar dates, ages and times since origin must be whole years or months, such as 5 or 1/12.');
