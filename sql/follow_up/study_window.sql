-- One row with the study window, checked. Its limits are infinite where they were left out.
CREATE OR REPLACE MACRO _epi_study_window(first, last, youngest, oldest, is_calendar) AS TABLE
SELECT
    coalesce(_epi_opens, '-inf'::DOUBLE) AS _epi_opens,
    coalesce(_epi_closes + is_calendar::DOUBLE / 365.25, 'inf'::DOUBLE) AS _epi_closes,
    coalesce(_epi_young, '-inf'::DOUBLE) AS _epi_young, coalesce(_epi_old, 'inf'::DOUBLE) AS _epi_old
FROM (
    SELECT
        _epi_record_time(_epi_first_given, _epi_try_year(_epi_first_given), is_calendar) AS _epi_opens,
        _epi_record_time(_epi_last_given, _epi_try_year(_epi_last_given), is_calendar) AS _epi_closes,
        TRY_CAST(_epi_young_given AS DOUBLE) AS _epi_young, TRY_CAST(_epi_old_given AS DOUBLE) AS _epi_old, *
    FROM (
        SELECT first AS _epi_first_given, last AS _epi_last_given,
            youngest AS _epi_young_given, oldest AS _epi_old_given
    )
)
WHERE _epi_require_quoted_date('first_date', first) AND _epi_require_quoted_date('last_date', last)
    AND _epi_require(
        coalesce(abs(_epi_opens) <= 15000, _epi_first_given IS NULL)
            AND coalesce(abs(_epi_closes) <= 15000, _epi_last_given IS NULL),
        concat('first_date and last_date must be dates, such as ''2020-12-31''',
            CASE WHEN NOT is_calendar THEN ', or decimal years' END, ', not ',
                concat_ws(' and ', _epi_first_given, _epi_last_given), '.'))
    AND _epi_require(
        coalesce(abs(_epi_young) <= 150, _epi_young_given IS NULL)
            AND coalesce(abs(_epi_old) <= 150, _epi_old_given IS NULL),
        concat('youngest_age and oldest_age must be years, up to 150, not ',
            concat_ws(' and ', _epi_young_given, _epi_old_given), '.'))
    AND _epi_require(coalesce(_epi_closes + is_calendar::DOUBLE / 365.25 - _epi_opens > _epi_tolerance(), true)
        AND coalesce(_epi_old > _epi_young, true),
        'the study window is empty: first_date must come before last_date, and youngest_age before oldest_age.')
    AND _epi_require_whole_months([_epi_young, _epi_old], is_calendar);

-- A window keeps what a band from low to high would hold.
CREATE OR REPLACE MACRO _epi_meets(entry, exit, low, high) AS
    _epi_before_exit(entry, exit) >= low AND _epi_after_entry(greatest(entry, low)) < high;

-- Records with the times at which the window opens and closes for them, by date alone and by date and age.
CREATE OR REPLACE MACRO _epi_with_window(source, study, is_calendar) AS TABLE
SELECT
    *,
    greatest(_epi_opens, _epi_anniversary(_epi_birth, _epi_young, is_calendar)) AS _epi_own_opening,
    least(_epi_closes, _epi_anniversary(_epi_birth, _epi_old, is_calendar)) AS _epi_own_closing
FROM query_table(source), query_table(study);

-- Bad records pass, to be reported.
CREATE OR REPLACE MACRO _epi_trim(source, study, is_calendar) AS TABLE
SELECT * EXCLUDE (_epi_opens, _epi_closes, _epi_young, _epi_old, _epi_own_opening, _epi_own_closing) REPLACE (
    greatest(_epi_entry, _epi_own_opening) AS _epi_entry,
    least(_epi_exit, _epi_own_closing) AS _epi_exit,
    CASE WHEN _epi_before_exit(_epi_entry, _epi_exit) < _epi_own_closing THEN _epi_event ELSE 0 END AS _epi_event
)
FROM _epi_with_window(source, study, is_calendar)
WHERE _epi_problem > 0 OR _epi_meets(_epi_entry, _epi_exit, _epi_own_opening, _epi_own_closing);

CREATE OR REPLACE MACRO _epi_require_birth_for_window(birth, youngest, oldest) AS
    _epi_require(NOT _epi_is_omitted(birth) OR (youngest IS NULL AND oldest IS NULL),
        'youngest_age and oldest_age need birth.');
