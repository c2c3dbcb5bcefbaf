CREATE OR REPLACE MACRO epi_expected_by_person(
    cohort, rates, id := NULL, birth := NULL, entry := NULL, exit := NULL, event := NULL, rate := NULL, per := 1,
    rate_age := NULL, rate_period := NULL, match := [], "by" := [], max_age := NULL, uncovered := 'error',
    invalid := 'error', origin := NULL, since_breaks := NULL, dates := 'decimal', first_date := NULL, last_date := NULL,
    youngest_age := NULL, oldest_age := NULL, overlapping := 'error', age_groups := NULL, rate_kind := NULL
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(birth, entry, exit, origin))
),
_epi_reference AS MATERIALIZED (
    FROM _epi_rate_rows(rates, rate, rate_age, rate_period, _epi_names(match), _epi_is_calendar(dates),
        age_groups, rate_kind, per)
),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_rates('_epi_reference', max_age::DOUBLE, _epi_is_calendar(dates))),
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
-- The rates are settled on the cells first, so that the pieces can stream past them.
_epi_matched AS NOT MATERIALIZED (FROM _epi_select('_epi_cohort_records', _epi_names(match), 'match', []::VARCHAR[])),
_epi_tabulated AS NOT MATERIALIZED (
    SELECT unnest(_epi_group), *
    FROM _epi_tabulate('_epi_matched', '_epi_lexis', invalid, since_breaks, _epi_is_calendar(dates))
),
_epi_cell_rates AS MATERIALIZED (
    SELECT DISTINCT _epi_match, _epi_age, _epi_period, _epi_used_rate, _epi_is_gap
    FROM _epi_with_rates('_epi_tabulated', _epi_names(match), '_epi_reference', '_epi_lexis', per, max_age, uncovered)
),
-- The empty branch lets a misspelt name bind, so that the check in _epi_matched gets to speak.
_epi_bindable AS NOT MATERIALIZED (
    FROM query(concat('FROM _epi_cohort_records', CASE WHEN len(_epi_names(match)) > 0
        THEN concat(' UNION ALL BY NAME SELECT ', _epi_for_each(_epi_unique(_epi_names(match)), 'NULL AS ?, '),
            'WHERE false') END))
),
_epi_keyed AS NOT MATERIALIZED (FROM _epi_with_match('_epi_bindable', _epi_names(match)), _epi_ids_checked),
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_keyed', _epi_names("by"), 'by', ['id', 'since'] || _epi_expectation_names())
),
_epi_sums AS (
    SELECT
        _epi_id AS "id", COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column)),
        _epi_expectation_sum(_epi_expectation(_epi_person_time, _epi_events, _epi_used_rate, _epi_is_gap, uncovered))
            AS _epi_sum
    FROM _epi_pieces('_epi_grouped', '_epi_lexis', since_breaks, _epi_is_calendar(dates))
    JOIN _epi_cell_rates USING (_epi_match, _epi_age, _epi_period)
    GROUP BY ALL
),
_epi_people AS (SELECT *, _epi_since AS _epi_since_result, unnest(_epi_sum) FROM _epi_sums)
FROM _epi_result('_epi_people', since_breaks)
ORDER BY ALL ASC NULLS LAST;
