CREATE OR REPLACE MACRO epi_expected_by_person(
    cohort, rates, id := NULL, birth := NULL, entry := NULL, exit := NULL, event := NULL, rate := NULL, per := 1,
    rate_age := NULL, rate_period := NULL, match := [], "by" := [], max_age := NULL, uncovered := 'error',
    invalid := 'error', origin := NULL, since_breaks := NULL, dates := 'decimal', first_date := NULL, last_date := NULL,
    youngest_age := NULL, oldest_age := NULL, overlapping := 'error', age_groups := NULL, rate_kind := NULL
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
-- The result is as large as the cohort, so the columns in use may as well be held and read only once.
_epi_cohort_given AS MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(birth, entry, exit, origin))
),
_epi_reference AS MATERIALIZED (
    FROM _epi_rate_rows(rates, rate, rate_age, rate_period, _epi_names(match), _epi_is_calendar(dates),
        age_groups, rate_kind, per)
),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_rates('_epi_reference', max_age::DOUBLE, _epi_is_calendar(dates))),
_epi_cell_rates AS MATERIALIZED (FROM _epi_rates_by_cell('_epi_reference', '_epi_lexis', per, max_age)),
_epi_cohort_records AS NOT MATERIALIZED (
    SELECT *, id AS _epi_id
    FROM _epi_follow_up('_epi_cohort_given', birth, entry, exit, event, origin, since_breaks, dates, first_date,
        last_date, youngest_age, oldest_age)
    WHERE _epi_require_birth(birth, (SELECT _epi_ages['cuts'] IS NOT NULL FROM _epi_lexis))
        AND _epi_require_event(event)
        AND _epi_require_id(id)
),
-- Ids are checked outside the window too, as all else is.
_epi_all_records AS NOT MATERIALIZED (
    SELECT *, id AS _epi_id
    FROM _epi_records('_epi_cohort_given', birth, entry, exit, event, origin, _epi_is_calendar(dates))
),
_epi_ids_checked AS MATERIALIZED (FROM _epi_refuse_ids('_epi_all_records', id, overlapping)),
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cohort_records', list_concat(_epi_names("by"), _epi_names(match)), 'by or match',
        []::VARCHAR[])
),
_epi_found AS MATERIALIZED (
    FROM _epi_found_for_each('_epi_grouped', _epi_names(match), '_epi_cell_rates', '_epi_lexis', uncovered, invalid,
        since_breaks, _epi_is_calendar(dates))
),
_epi_confirmed AS MATERIALIZED (
    FROM _epi_confirm_found('_epi_found', '_epi_grouped', _epi_names(match), '_epi_cell_rates', '_epi_lexis', per,
        uncovered, invalid, _epi_is_calendar(dates))
),
_epi_each AS NOT MATERIALIZED (
    FROM query(concat('SELECT _epi_id AS id, ',
        _epi_listed_apart(_epi_names("by"), 'by', ['id', 'since'] || _epi_expectation_names()),
        CASE WHEN since_breaks IS NOT NULL THEN '_epi_since AS since, ' END,
        '_epi_years, _epi_event, _epi_expected, _epi_gap_years, _epi_gap_events FROM _epi_found'))
    WHERE (FROM _epi_confirmed)
),
-- Summing takes longer than all the rest, so it is skipped where each person has one record.
_epi_people AS (
    FROM _epi_each WHERE (SELECT _epi_ids_differ FROM _epi_ids_checked)
    UNION ALL
    SELECT COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column)), fsum(COLUMNS('^_epi_'))
    FROM _epi_each WHERE NOT (SELECT _epi_ids_differ FROM _epi_ids_checked) GROUP BY ALL
)
SELECT COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column)),
    unnest(_epi_found_amounts(_epi_years, _epi_event, _epi_expected, _epi_gap_years, _epi_gap_events, uncovered))
FROM (FROM _epi_people ORDER BY COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column)) ASC NULLS LAST);
