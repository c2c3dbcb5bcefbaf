-- _epi_records, trimmed to the study window and cut on the third time scale.
-- query() picks the steps, so that one not asked for costs no planning.
CREATE OR REPLACE MACRO _epi_follow_up(
    _epi_cohort, _epi_born, _epi_in, _epi_out, _epi_outcome, _epi_start, _epi_since_breaks, _epi_dates,
    _epi_first, _epi_last, _epi_youngest, _epi_oldest
) AS TABLE
WITH
_epi_untrimmed AS NOT MATERIALIZED (
    FROM _epi_records(_epi_cohort, _epi_born, _epi_in, _epi_out, _epi_outcome, _epi_start, _epi_is_calendar(_epi_dates))
    WHERE _epi_require_times(_epi_in, _epi_out, _epi_dates)
        AND _epi_require_birth_for_window(_epi_born, _epi_youngest, _epi_oldest)
        AND _epi_require(_epi_since_breaks IS NULL OR NOT _epi_is_omitted(_epi_start),
            'since_breaks needs origin, the time that they count from. For time since entry give the entry again.')
),
_epi_window_row AS MATERIALIZED (
    FROM _epi_study_window(_epi_first, _epi_last, _epi_youngest, _epi_oldest, _epi_is_calendar(_epi_dates))
),
_epi_trimmed AS NOT MATERIALIZED (
    FROM query(CASE WHEN _epi_first IS NULL AND _epi_last IS NULL AND _epi_youngest IS NULL AND _epi_oldest IS NULL
        THEN 'FROM _epi_untrimmed'
        ELSE concat('FROM _epi_trim(''_epi_untrimmed'', ''_epi_window_row'', ', _epi_is_calendar(_epi_dates), ')') END)
),
_epi_since_list AS (SELECT _epi_break_list(_epi_since_breaks, 'since_breaks')::DOUBLE[] AS _epi_age_breaks, NULL::DOUBLE[] AS _epi_period_breaks)
FROM query(CASE WHEN _epi_since_breaks IS NULL
    THEN 'SELECT *, false AS _epi_since FROM _epi_trimmed'
    ELSE concat('FROM _epi_cut_since(''_epi_trimmed'', ''_epi_since_list'', ', _epi_is_calendar(_epi_dates), ')') END);
