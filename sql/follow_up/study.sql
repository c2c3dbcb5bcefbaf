-- _epi_records, trimmed to the study window. query() leaves the trimming out of the plan where there is no window.
CREATE OR REPLACE MACRO _epi_follow_up(
    _epi_cohort, _epi_born, _epi_in, _epi_out, _epi_outcome, _epi_start, _epi_since_breaks, _epi_dates,
    _epi_first, _epi_last, _epi_youngest, _epi_oldest
) AS TABLE
WITH
_epi_untrimmed AS NOT MATERIALIZED (
    FROM _epi_records(_epi_cohort, _epi_born, _epi_in, _epi_out, _epi_outcome, _epi_start, _epi_is_calendar(_epi_dates))
    WHERE _epi_require_times(_epi_in, _epi_out, _epi_start, _epi_dates)
        AND _epi_require_birth_for_window(_epi_born, _epi_youngest, _epi_oldest)
        AND _epi_require(_epi_since_breaks IS NULL OR NOT _epi_is_omitted(_epi_start),
            'since_breaks needs origin, the time that they count from. For time since entry give the entry again.')
),
_epi_window_row AS MATERIALIZED (
    FROM _epi_study_window(_epi_first, _epi_last, _epi_youngest, _epi_oldest, _epi_is_calendar(_epi_dates))
)
FROM query(CASE WHEN _epi_first IS NULL AND _epi_last IS NULL AND _epi_youngest IS NULL AND _epi_oldest IS NULL
    THEN 'FROM _epi_untrimmed'
    ELSE concat('FROM _epi_trim(''_epi_untrimmed'', ''_epi_window_row'', ', _epi_is_calendar(_epi_dates), ')') END);
