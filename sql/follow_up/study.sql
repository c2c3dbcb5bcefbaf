-- _epi_records, trimmed to the study window. query() leaves the trimming out of the plan where there is no window.
CREATE OR REPLACE MACRO _epi_follow_up(
    cohort, birth, entry, exit, event, origin, since_breaks, dates, first, last, youngest, oldest
) AS TABLE
WITH
_epi_untrimmed AS NOT MATERIALIZED (
    FROM _epi_records(cohort, birth, entry, exit, event, origin, _epi_is_calendar(dates))
    WHERE _epi_require_times(entry, exit, origin, dates, COLUMNS('(?i)^(episode|_epi)_exit$'))
        AND _epi_require_birth_for_window(birth, youngest, oldest)
        AND _epi_require(since_breaks IS NULL OR NOT _epi_is_omitted(origin),
            'since_breaks needs origin, the time that they count from. For time since entry give the entry again.')
),
_epi_window_row AS MATERIALIZED (
    FROM _epi_study_window(first, last, youngest, oldest, _epi_is_calendar(dates))
)
FROM query(CASE WHEN first IS NULL AND last IS NULL AND youngest IS NULL AND oldest IS NULL
    THEN 'FROM _epi_untrimmed'
    ELSE concat('FROM _epi_trim(''_epi_untrimmed'', ''_epi_window_row'', ', _epi_is_calendar(dates), ')') END);
