CREATE OR REPLACE MACRO epi_check(cohort, birth := NULL, entry := NULL, exit := NULL, event := false) AS TABLE
WITH _epi_offending AS NOT MATERIALIZED (
    FROM _epi_records(cohort, birth, entry, exit, event) WHERE _epi_problem > 0
)
SELECT * EXCLUDE (_epi_birth, _epi_entry, _epi_exit, _epi_event, _epi_problem, _epi_example),
    _epi_problem_name(_epi_problem) AS problem
FROM _epi_keep_source('_epi_offending', ['problem']);

COMMENT ON MACRO TABLE epi_check IS
'The records of a cohort that cannot be followed up, each with its problem. No rows means that all are valid.';
