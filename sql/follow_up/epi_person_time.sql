CREATE OR REPLACE MACRO epi_person_time(
    cohort, birth := NULL, entry := NULL, exit := NULL, event := false, age_breaks := NULL, period_breaks := NULL,
    "by" := [], invalid := 'error', origin := NULL, since_breaks := NULL, dates := 'decimal', first_date := NULL,
    last_date := NULL, youngest_age := NULL, oldest_age := NULL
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
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cohort_records', _epi_names("by"), 'by',
        ['age', 'period', 'person_time', 'events'] || _epi_since_name(since_breaks))
),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_breaks(age_breaks, period_breaks, _epi_is_calendar(dates))),
_epi_cells AS NOT MATERIALIZED (
    SELECT
        unnest(_epi_group),
        _epi_lower_break(_epi_ages, _epi_age) AS age, _epi_lower_break(_epi_periods, _epi_period) AS period,
        _epi_group['_epi_since'] AS _epi_since_result, _epi_person_time AS person_time, _epi_events AS events
    FROM _epi_tabulate('_epi_grouped', '_epi_lexis', invalid, since_breaks, _epi_is_calendar(dates)), _epi_lexis
)
FROM _epi_result('_epi_cells', since_breaks)
ORDER BY ALL ASC NULLS LAST;
