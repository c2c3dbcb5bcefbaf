-- People of one class cross the same cells in the same order, so that sums of their times can stand for them.

-- Times are summed as whole numbers of 2^-48 years, so that entries and exits cancel exactly.
CREATE OR REPLACE MACRO _epi_ticks(years) AS TRY_CAST(years * 281474976710656e0 AS BIGINT);
CREATE OR REPLACE MACRO _epi_from_ticks(sum) AS sum::DOUBLE / 281474976710656e0;

-- A time on a boundary between classes crosses two breaks at once, and so gets a class of its own.
CREATE OR REPLACE MACRO _epi_class_of(axis, x) AS
    CASE WHEN axis['on_grid']
        THEN _epi_grid_step(axis, x + _epi_tolerance()) + _epi_grid_step(axis, x - _epi_tolerance())
    ELSE _epi_step_of(axis, x + _epi_tolerance()) + _epi_step_of(axis, x - _epi_tolerance()) END;

-- With calendar dates, people of one class must also take the same number of days to reach each age.
-- Those born in one year from 1 March do, for whole years; for months, those born in one month up to its 29th.
CREATE OR REPLACE MACRO _epi_calendar_class(birth, whole_ages) AS
    CASE WHEN whole_ages THEN floor(birth - 123 / 744e0)
    ELSE greatest(round(birth * 372), floor(birth * 12 + 1e-6) * 31 + 28) END;
