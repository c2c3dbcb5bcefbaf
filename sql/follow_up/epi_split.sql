CREATE OR REPLACE MACRO epi_split(
    cohort, birth := NULL, entry := NULL, exit := NULL, event := false, age_breaks := NULL, period_breaks := NULL,
    invalid := 'error', origin := NULL, since_breaks := NULL, dates := 'decimal', first_date := NULL, last_date := NULL,
    youngest_age := NULL, oldest_age := NULL
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(birth, entry, exit, origin))
),
_epi_cohort_records AS NOT MATERIALIZED (
    FROM _epi_follow_up('_epi_cohort_given', birth, entry, exit, event, origin, since_breaks, dates, first_date,
        last_date, youngest_age, oldest_age)
    WHERE _epi_require_birth(birth, NOT _epi_is_omitted(age_breaks))
),
_epi_records_checked AS MATERIALIZED (FROM _epi_refuse_records('_epi_cohort_records', invalid)),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_breaks(age_breaks, period_breaks, _epi_is_calendar(dates))),
_epi_renamed AS NOT MATERIALIZED (
    FROM _epi_keep_source('_epi_cohort_records',
        ['age', 'period', 'piece_entry', 'piece_exit', 'person_time', 'events'] || _epi_since_name(since_breaks)),
        _epi_records_checked
),
_epi_named_pieces AS NOT MATERIALIZED (
    SELECT
        *,
        _epi_lower_break(_epi_ages, _epi_age) AS age, _epi_lower_break(_epi_periods, _epi_period) AS period,
        _epi_since AS _epi_since_result, _epi_piece_entry AS piece_entry, _epi_piece_exit AS piece_exit,
        _epi_person_time AS person_time, _epi_events AS events
    FROM _epi_pieces('_epi_renamed', '_epi_lexis', since_breaks, _epi_is_calendar(dates)),
        (SELECT _epi_ages, _epi_periods FROM _epi_lexis)
)
FROM _epi_result('_epi_named_pieces', since_breaks);
