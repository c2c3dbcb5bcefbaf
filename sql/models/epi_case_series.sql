-- Farrington (1995). Given a person's number of events, their times follow a Poisson model with their own intercept.
CREATE OR REPLACE MACRO epi_case_series(
    cohort, history, id := NULL, entry := NULL, exit := NULL, onset := NULL, start := NULL, windows := NULL,
    birth := NULL, age_breaks := NULL, level := 0.95, result := 'fit'
) AS TABLE
WITH
_epi_cases_opened AS NOT MATERIALIZED (FROM _epi_opened(cohort, _epi_texts_of(entry, exit, onset, birth))),
_epi_exposures AS NOT MATERIALIZED (
    SELECT id AS _epi_id, _epi_whole_day(start) AS _epi_day, _epi_day_fault(start) AS _epi_fault
    FROM _epi_opened(history, _epi_texts_of(start))
    WHERE _epi_require(NOT _epi_is_omitted(start), 'start is needed: the day of each exposure.') AND start IS NOT NULL
),
_epi_series_cells AS NOT MATERIALIZED (
    FROM _epi_case_series_cells('_epi_cases_opened', '_epi_exposures', id, entry, exit, onset, birth, windows,
        age_breaks)
),
_epi_series_in_order AS NOT MATERIALIZED (
    FROM query(concat('SELECT * REPLACE (risk_window::ENUM(''',
        list_aggr(_epi_window_names(_epi_day_breaks(windows, 'windows', 2)), 'string_agg', ''', '''),
        ''') AS risk_window) FROM _epi_series_cells'))
),
_epi_series_fit AS NOT MATERIALIZED (
    FROM epi_glm('_epi_series_in_order',
        concat('events ~ risk_window', CASE WHEN age_breaks IS NOT NULL THEN ' + factor(age)' END),
        person_time := days, level := level, absorb := ['id'])
)
FROM query(CASE WHEN _epi_require_choice('result', result, ['fit', 'cells']) THEN 'FROM _epi_series_' || result END);
