-- Times are always decimal years, so that their differences are person-time. Bands are found on a clock. By default the
-- clock is the time itself. With calendar dates it has 12 months of 31 days, so that anniversaries are whole numbers
-- apart. A day that its month lacks takes no time: 29 February then falls on 1 March.

CREATE OR REPLACE MACRO _epi_is_calendar(dates) AS dates IS NOT DISTINCT FROM 'calendar';

CREATE OR REPLACE MACRO _epi_day_number(moment) AS floor(moment * 365.25e0 - (1970 * 365.25e0 - 1e-8));

CREATE OR REPLACE MACRO _epi_clock_of_date(day) AS
    (year(day) * 372 + month(day) * 31 + day(day) - 32) / 372e0;

CREATE OR REPLACE MACRO _epi_clock(moment, is_calendar) AS
    CASE WHEN is_calendar
        THEN _epi_clock_of_date(DATE '1970-01-01' + least(greatest(_epi_day_number(moment), -1e7), 1e7)::INTEGER)
        ELSE moment END;

-- For a time just inside a piece of follow-up: the clock at noon, which is clear of every break.
CREATE OR REPLACE MACRO _epi_clock_inside(moment, is_calendar) AS
    CASE WHEN is_calendar THEN _epi_clock(moment, true) + 1 / 744e0 ELSE moment END;

CREATE OR REPLACE MACRO _epi_month_start(months) AS
    epoch(make_date(floor(months / 12)::BIGINT, (months - 12 * floor(months / 12))::BIGINT + 1, 1));

CREATE OR REPLACE MACRO _epi_time_of_slot(slot) AS
    1970 + least(
        _epi_month_start(floor(slot / 31)) + 86400 * (slot - 31 * floor(slot / 31)),
        _epi_month_start(floor(slot / 31) + 1)
    ) / 31557600e0;

CREATE OR REPLACE MACRO _epi_time_of_clock(reading, is_calendar) AS
    CASE WHEN is_calendar AND abs(reading) < 1e5 THEN _epi_time_of_slot(round(reading * 372)) ELSE reading END;

CREATE OR REPLACE MACRO _epi_anniversary(moment, years, is_calendar) AS
    _epi_time_of_clock(_epi_clock(moment, is_calendar) + years, is_calendar);

CREATE OR REPLACE MACRO _epi_is_number_or_its_text(value) AS
    CASE WHEN typeof(value) = 'VARCHAR' THEN TRY_CAST(value::VARCHAR AS DOUBLE) IS NOT NULL
    ELSE _epi_is_number(value) END;

-- A value's time, given as as_year. With calendar dates it is the start of the day, and a number is not read.
CREATE OR REPLACE MACRO _epi_record_time(value, as_year, is_calendar) AS
    CASE
        WHEN NOT is_calendar OR typeof(value) = 'DATE' THEN as_year
        WHEN NOT _epi_is_number_or_its_text(value) THEN 1970 + _epi_day_number(as_year) / 365.25e0
    END;

-- A period break on the clock. With calendar dates the number 2000 is 1 January 2000, and 2000.5 is 1 July.
CREATE OR REPLACE MACRO _epi_try_break(value, is_calendar) AS
    CASE WHEN is_calendar AND NOT _epi_is_number_or_its_text(value) AND isfinite(_epi_try_year(value))
        THEN _epi_clock(_epi_try_year(value), true) ELSE _epi_try_year(value) END;

CREATE OR REPLACE MACRO _epi_are_multiples(items, per_year) AS
    coalesce(len(list_filter(items, lambda _epi_years:
        isfinite(_epi_years) AND abs(_epi_years - round(_epi_years * per_year) / per_year) > 1e-10)), 0) = 0;

CREATE OR REPLACE MACRO _epi_require_whole_months(items, is_calendar) AS
    _epi_require(NOT is_calendar OR _epi_are_multiples(items, 12),
        'with calendar dates, ages and times since origin must be whole years or months, such as 5 or 1/12.');
