-- In order of entry, a record overlaps another if an earlier one is still open or the next begins before its exit.
CREATE OR REPLACE MACRO _epi_with_overlaps(_epi_from) AS TABLE
SELECT *, CASE
    WHEN _epi_problem > 0 THEN NULL
    WHEN _epi_id IS NULL THEN 'missing id'
    WHEN max(_epi_exit) OVER (_epi_person ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - _epi_entry > 1e-9
        OR _epi_exit - lead(_epi_entry) OVER _epi_person > 1e-9 THEN 'overlaps another record'
END AS _epi_id_problem
FROM query_table(_epi_from)
WINDOW _epi_person AS (PARTITION BY _epi_id, _epi_problem ORDER BY _epi_entry, _epi_exit);

CREATE OR REPLACE MACRO epi_check(
    cohort, birth := NULL, entry := NULL, exit := NULL, event := false, id := NULL, origin := NULL, dates := 'decimal'
) AS TABLE
WITH
_epi_cohort_records AS NOT MATERIALIZED (
    SELECT *, id AS _epi_id FROM _epi_records(cohort, birth, entry, exit, event, origin, _epi_is_calendar(dates))
    WHERE _epi_require_times(entry, exit, dates)
),
-- Without an id the second branch is planned away, and nothing is sorted.
_epi_offending AS NOT MATERIALIZED (
    SELECT *, _epi_problem_name(_epi_problem) AS _epi_fault FROM _epi_cohort_records WHERE _epi_problem > 0
    UNION ALL
    FROM _epi_with_overlaps('_epi_cohort_records') WHERE _epi_id_problem IS NOT NULL AND NOT _epi_is_omitted(id)
)
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')), _epi_fault AS problem
FROM _epi_keep_source('_epi_offending', ['problem']);

COMMENT ON MACRO TABLE epi_check IS
'The records of a cohort that cannot be followed up or, given an id, that overlap, each with its problem. No rows means that all are valid.';
