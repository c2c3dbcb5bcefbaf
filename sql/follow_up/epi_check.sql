CREATE OR REPLACE MACRO epi_check(
    cohort, birth := NULL, entry := NULL, exit := NULL, event := false, id := NULL, origin := NULL, dates := 'decimal'
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(birth, entry, exit, origin))
),
_epi_cohort_records AS NOT MATERIALIZED (
    SELECT *, id AS _epi_id
    FROM _epi_records('_epi_cohort_given', birth, entry, exit, event, origin, _epi_is_calendar(dates))
    WHERE _epi_require_times(entry, exit, origin, dates) AND _epi_require_column('id', id)
),
-- Without an id the second branch is planned away, and nothing is sorted.
_epi_offending AS NOT MATERIALIZED (
    SELECT *, _epi_problem_name(_epi_problem) AS _epi_fault FROM _epi_cohort_records WHERE _epi_problem > 0
    UNION ALL
    FROM _epi_with_overlaps('_epi_cohort_records') WHERE _epi_id_problem IS NOT NULL AND NOT _epi_is_omitted(id)
)
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')), _epi_fault AS problem
FROM _epi_keep_source('_epi_offending', ['problem']);
