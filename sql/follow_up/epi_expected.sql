CREATE OR REPLACE MACRO epi_expected(
    cohort, rates, birth := NULL, entry := NULL, exit := NULL, event := NULL, rate := NULL, per := 1, rate_age := NULL,
    rate_period := NULL, match := [], "by" := [], max_age := NULL, uncovered := 'error', invalid := 'error',
    origin := NULL, since_breaks := NULL, dates := 'decimal', first_date := NULL, last_date := NULL,
    youngest_age := NULL, oldest_age := NULL, age_groups := NULL, rate_kind := NULL, cells := true
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_held AS MATERIALIZED (FROM _epi_cohort_opened),
_epi_cohort_read AS NOT MATERIALIZED (
    FROM query('FROM ' || _epi_cohort_to_read(NOT cells AND NOT _epi_adds_no_groups("by", match)))
),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_read', cohort, _epi_texts_of(birth, entry, exit, origin))
),
_epi_reference AS MATERIALIZED (
    FROM _epi_rate_rows(rates, rate, rate_age, rate_period, _epi_names(match), _epi_is_calendar(dates),
        age_groups, rate_kind, per)
),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_rates('_epi_reference', max_age::DOUBLE, _epi_is_calendar(dates))),
_epi_cell_rates AS MATERIALIZED (FROM _epi_rates_by_cell('_epi_reference', '_epi_lexis', per, max_age)),
_epi_cohort_records AS NOT MATERIALIZED (
    FROM _epi_follow_up('_epi_cohort_given', birth, entry, exit, event, origin, since_breaks, dates, first_date,
        last_date, youngest_age, oldest_age)
    WHERE _epi_require_birth(birth, (SELECT _epi_ages['cuts'] IS NOT NULL FROM _epi_lexis))
        AND _epi_require_event(event)
),
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cohort_records', list_concat(_epi_names("by"), _epi_names(match)), 'by or match',
        ['age', 'period'] || _epi_since_name(since_breaks) || _epi_expectation_names())
),
_epi_tabulated AS NOT MATERIALIZED (
    SELECT unnest(_epi_group), *
    FROM _epi_tabulate('_epi_grouped', '_epi_lexis', invalid, since_breaks, _epi_is_calendar(dates))
),
_epi_rated_cells AS NOT MATERIALIZED (
    SELECT *, _epi_expectation(_epi_person_time, _epi_events, _epi_used_rate, _epi_is_gap, uncovered) AS _epi_amounts
    FROM _epi_with_rates('_epi_tabulated', _epi_names(match), '_epi_cell_rates', '_epi_lexis', per, uncovered)
),
_epi_cells AS NOT MATERIALIZED (SELECT *, _epi_age_band AS age, _epi_period_band AS period FROM _epi_rated_cells),
_epi_summed_cells AS NOT MATERIALIZED (
    FROM query(concat('SELECT ', _epi_for_each(_epi_unique(_epi_names("by")), '?, '),
        '_epi_since, _epi_expectation_sum(_epi_amounts) AS _epi_amounts FROM _epi_rated_cells GROUP BY ALL'))
),
_epi_each AS NOT MATERIALIZED (
    FROM _epi_found_for_each('_epi_grouped', _epi_names(match), '_epi_cell_rates', '_epi_lexis', uncovered, invalid,
        since_breaks, _epi_is_calendar(dates))
),
_epi_found AS MATERIALIZED (FROM _epi_sum_found('_epi_each', _epi_names("by"), since_breaks)),
_epi_confirmed AS MATERIALIZED (
    FROM _epi_confirm_found('_epi_found', '_epi_grouped', _epi_names(match), '_epi_cell_rates', '_epi_lexis', per,
        uncovered, invalid, _epi_is_calendar(dates))
),
_epi_totals AS NOT MATERIALIZED (
    SELECT *, _epi_found_amounts(_epi_years, _epi_event, _epi_expected, _epi_gap_years, _epi_gap_events, uncovered)
        AS _epi_amounts
    FROM _epi_found WHERE (FROM _epi_confirmed)
),
_epi_rows AS NOT MATERIALIZED (
    SELECT *, _epi_since AS _epi_since_result, unnest(_epi_amounts)
    FROM query(CASE WHEN cells THEN 'FROM _epi_cells'
        WHEN _epi_adds_no_groups("by", match) THEN 'FROM _epi_summed_cells' ELSE 'FROM _epi_totals' END)
)
FROM _epi_result('_epi_rows', since_breaks)
ORDER BY ALL ASC NULLS LAST;
