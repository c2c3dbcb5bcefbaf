CREATE OR REPLACE MACRO epi_person_time(
    cohort, birth := NULL, entry := NULL, exit := NULL, event := false,
    age_breaks := NULL, period_breaks := NULL, "by" := [], invalid := 'error'
) AS TABLE
WITH
_epi_cohort_records AS NOT MATERIALIZED (
    FROM _epi_records(cohort, birth, entry, exit, event)
    WHERE _epi_require_times(
        _epi_is_omitted(birth), _epi_is_omitted(entry), _epi_is_omitted(exit), NOT _epi_is_omitted(age_breaks))
),
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cohort_records', _epi_names("by"), 'by', ['age', 'period', 'person_time', 'events'])
),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_breaks(age_breaks, period_breaks))
SELECT * EXCLUDE (_epi_records_ok)
FROM (
    SELECT
        unnest(_epi_group),
        _epi_lower_break(_epi_ages, _epi_age) AS age, _epi_lower_break(_epi_periods, _epi_period) AS period,
        _epi_person_time AS person_time, _epi_events AS events
    FROM _epi_tabulate('_epi_grouped', '_epi_lexis', invalid), _epi_lexis
)
ORDER BY ALL;

COMMENT ON MACRO TABLE epi_person_time IS
'Person-years and events by group, age band and calendar period, without splitting the records.';
