CREATE OR REPLACE MACRO epi_split(
    cohort, birth := NULL, entry := NULL, exit := NULL, event := false,
    age_breaks := NULL, period_breaks := NULL, invalid := 'error'
) AS TABLE
WITH
_epi_cohort_records AS NOT MATERIALIZED (
    FROM _epi_records(cohort, birth, entry, exit, event)
    WHERE _epi_require_times(
        _epi_is_omitted(birth), _epi_is_omitted(entry), _epi_is_omitted(exit), NOT _epi_is_omitted(age_breaks))
),
_epi_problems AS (SELECT _epi_problem, 1 AS _epi_count, _epi_example FROM _epi_cohort_records),
_epi_records_checked AS MATERIALIZED (FROM _epi_refuse_problems('_epi_problems', invalid)),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_breaks(age_breaks, period_breaks)),
_epi_life_lines AS NOT MATERIALIZED (
    SELECT
        * EXCLUDE (_epi_ages, _epi_periods, _epi_classes), 1e0 AS _epi_people, _epi_birth AS _epi_births,
        _epi_band(_epi_ages, _epi_after_entry - _epi_birth) AS _epi_first_age,
        _epi_band(_epi_periods, _epi_after_entry) AS _epi_first_period,
        _epi_band(_epi_ages, _epi_before_exit - _epi_birth) AS _epi_last_age,
        _epi_band(_epi_periods, _epi_before_exit) AS _epi_last_period
    FROM (
        SELECT *, _epi_entry + 1e-9 AS _epi_after_entry, greatest(_epi_exit - 1e-9, _epi_entry + 1e-9) AS _epi_before_exit
        FROM _epi_keep_source('_epi_cohort_records', ['age', 'period', 'piece_entry', 'piece_exit', 'person_time', 'events'])
        WHERE _epi_problem = 0
    ), _epi_lexis, _epi_records_checked
)
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_'))
FROM (
    SELECT
        *,
        _epi_lower_break(_epi_ages, _epi_age) AS age, _epi_lower_break(_epi_periods, _epi_period) AS period,
        _epi_piece_entry AS piece_entry, _epi_piece_exit AS piece_exit,
        greatest(_epi_piece_exit - _epi_piece_entry, 0) AS person_time,
        (_epi_is_last AND _epi_event = 1)::BIGINT AS events
    FROM _epi_walk('_epi_life_lines', '_epi_lexis'), (SELECT _epi_ages, _epi_periods FROM _epi_lexis)
);

COMMENT ON MACRO TABLE epi_split IS
'Follow-up split at age and calendar breaks: the cohort''s columns and one row per piece.';
