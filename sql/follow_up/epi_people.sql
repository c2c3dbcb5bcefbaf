CREATE OR REPLACE MACRO epi_people(
    cohort, id := NULL, birth := NULL, entry := NULL, exit := NULL, event := false, "by" := [], invalid := 'error',
    origin := NULL, since_breaks := NULL, dates := 'decimal', first_date := NULL, last_date := NULL,
    youngest_age := NULL, oldest_age := NULL, overlapping := 'error'
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(birth, entry, exit, origin))
),
_epi_cohort_records AS NOT MATERIALIZED (
    SELECT *, id AS _epi_id
    FROM _epi_follow_up('_epi_cohort_given', birth, entry, exit, event, origin, since_breaks, dates, first_date,
        last_date, youngest_age, oldest_age)
    WHERE _epi_require_id(id)
),
-- Ids are checked outside the window too, as all else is.
_epi_all_records AS NOT MATERIALIZED (
    SELECT *, id AS _epi_id
    FROM _epi_records('_epi_cohort_given', birth, entry, exit, event, origin, _epi_is_calendar(dates))
),
_epi_records_checked AS MATERIALIZED (
    FROM _epi_refuse_records('_epi_cohort_records', invalid), _epi_refuse_ids('_epi_all_records', id, overlapping)
),
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cohort_records', _epi_names("by"), 'by',
        ['since', 'people', 'records', 'person_time', 'events'])
    WHERE _epi_problem = 0
),
_epi_sums AS (
    SELECT
        COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column)), _epi_since AS _epi_since_result,
        count(DISTINCT _epi_id) AS people, count(*) AS records,
        _epi_duration(fsum(_epi_exit - _epi_entry), _epi_is_calendar(dates)) AS person_time,
        sum(_epi_event)::BIGINT AS events
    FROM _epi_cut_since('_epi_grouped', since_breaks, _epi_is_calendar(dates)), _epi_records_checked
    GROUP BY ALL
)
FROM _epi_result('_epi_sums', since_breaks)
ORDER BY ALL ASC NULLS LAST;
