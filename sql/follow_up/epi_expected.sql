CREATE OR REPLACE MACRO epi_expected(
    cohort, rates, birth := NULL, entry := NULL, exit := NULL, event := NULL, rate := NULL, per := 1,
    rate_age := NULL, rate_period := NULL, match := [], "by" := [], max_age := NULL,
    uncovered := 'error', invalid := 'error'
) AS TABLE
WITH
_epi_reference AS MATERIALIZED (FROM _epi_rate_rows(rates, rate, rate_age, rate_period, _epi_names(match))),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_rates('_epi_reference', max_age::DOUBLE)),
_epi_cohort_records AS NOT MATERIALIZED (
    FROM _epi_records(cohort, birth, entry, exit, event)
    WHERE _epi_require_times(_epi_is_omitted(birth), _epi_is_omitted(entry), _epi_is_omitted(exit),
            (SELECT _epi_ages['cuts'] IS NOT NULL FROM _epi_lexis))
        AND _epi_require(NOT _epi_is_omitted(event), 'event is needed. For expected counts alone write event := false.')
),
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cohort_records', list_concat(_epi_names("by"), _epi_names(match)), 'by or match',
        ['age', 'period', 'person_time', 'events', 'expected', 'uncovered_time', 'uncovered_events'])
),
_epi_rate_cells AS MATERIALIZED (
    SELECT
        _epi_match,
        _epi_band(_epi_ages, _epi_age_start + 1e-9) AS _epi_age,
        _epi_band(_epi_periods, _epi_period_start + 1e-9) AS _epi_period,
        min(_epi_age_start) AS _epi_rate_age, min(_epi_period_start) AS _epi_rate_period,
        min(_epi_rate) / per AS _epi_rate, count(*) AS _epi_copies, min(_epi_example) AS _epi_example
    FROM _epi_reference, _epi_lexis
    WHERE _epi_rate IS NOT NULL AND _epi_age_start < coalesce(max_age - 1e-9, 'inf'::DOUBLE)
    GROUP BY ALL
),
_epi_tabulated AS NOT MATERIALIZED (
    SELECT unnest(_epi_group), _epi_age, _epi_period, _epi_person_time, _epi_events,
        _epi_lower_break(_epi_ages, _epi_age) AS _epi_age_band, _epi_lower_break(_epi_periods, _epi_period) AS _epi_period_band
    FROM _epi_tabulate('_epi_grouped', '_epi_lexis', invalid), _epi_lexis
),
_epi_cells AS MATERIALIZED (
    SELECT _epi_cohort_cells.*, _epi_rate
    FROM _epi_with_match('_epi_tabulated', _epi_names(match)) AS _epi_cohort_cells
    LEFT JOIN _epi_rate_cells USING (_epi_match, _epi_age, _epi_period)
),
-- Ties go to the younger age and the earlier period. -inf counts as far below any real bound.
_epi_nearest AS (
    SELECT _epi_match, _epi_gaps._epi_age, _epi_gaps._epi_period, arg_min(_epi_rate, [
        round(abs(greatest(_epi_rate_age, -1e5) - greatest(_epi_age_band, -1e5)), 8), _epi_rate_age,
        round(abs(greatest(_epi_rate_period, -1e5) - greatest(_epi_period_band, -1e5)), 8), _epi_rate_period
    ]) AS _epi_nearest_rate
    FROM (
        SELECT DISTINCT _epi_match, _epi_age, _epi_period, _epi_age_band, _epi_period_band
        FROM _epi_cells WHERE _epi_rate IS NULL AND uncovered = 'nearest'
    ) AS _epi_gaps
    JOIN _epi_rate_cells USING (_epi_match)
    GROUP BY ALL
),
_epi_rate_summary AS (
    SELECT list_sort(list(DISTINCT _epi_match)) AS _epi_rate_groups FROM _epi_rate_cells
    HAVING _epi_require(count(*) FILTER (_epi_copies > 1) = 0, concat(
        'the rates have more than one rate for ', _epi_count_of(count(*) FILTER (_epi_copies > 1), 'key'), ', for example ',
        min(concat_ws(', ', nullif(_epi_match, ''), _epi_example)) FILTER (_epi_copies > 1),
        '. Name the column that tells them apart in match, rate_age or rate_period, or filter the rates.'))
),
_epi_cell_summary AS (
    SELECT
        list_sort(list(DISTINCT _epi_match)) AS _epi_cohort_groups,
        count(*) FILTER (_epi_rate IS NULL) AS _epi_gap_count,
        concat(
            printf('%.6g', sum(_epi_person_time) FILTER (_epi_rate IS NULL)), ' person-years and ',
            _epi_count_of(sum(_epi_events) FILTER (_epi_rate IS NULL), 'event'), ' have no rate, most of the time at ',
            arg_max(concat_ws(', ', nullif(_epi_match, ''), 'age ' || _epi_age_band, 'period ' || _epi_period_band), _epi_person_time)
                FILTER (_epi_rate IS NULL)
        ) AS _epi_gap_report
    FROM _epi_cells
),
_epi_coverage_checked AS MATERIALIZED (
    SELECT true AS _epi_coverage_ok
    FROM _epi_rate_summary, _epi_cell_summary
    WHERE _epi_require_choice('uncovered', uncovered, ['error', 'drop', 'nearest', 'zero']) AND _epi_require_per(per)
        AND _epi_require(_epi_rate_groups IS NOT NULL, 'the rate table has no rates below max_age.')
        AND CASE
            WHEN NOT list_has_any(_epi_rate_groups, _epi_cohort_groups)
                OR (uncovered IN ('error', 'nearest') AND NOT list_has_all(_epi_rate_groups, _epi_cohort_groups))
            THEN error(concat(
                'sqlepi: the values of ', list_aggr(_epi_names(match), 'string_agg', ', '), ' differ. The cohort has ',
                list_aggr(_epi_cohort_groups[:20], 'string_agg', '; '), ' and the rates have ',
                list_aggr(_epi_rate_groups[:20], 'string_agg', '; '), '. ', _epi_gap_report, '. Code both tables alike.'))
            ELSE _epi_require(uncovered <> 'error' OR _epi_gap_count = 0, concat(_epi_gap_report,
                '. Extend the rates, or set uncovered to ''drop'' (leave that follow-up out), ',
                '''nearest'' (use the closest rate) or ''zero'' (expect nothing there).'))
        END
)
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_'))
FROM (
    SELECT
        _epi_cells.*, _epi_age_band AS age, _epi_period_band AS period,
        CASE WHEN _epi_rate IS NULL AND uncovered = 'drop' THEN 0 ELSE _epi_person_time END AS person_time,
        CASE WHEN _epi_rate IS NULL AND uncovered = 'drop' THEN 0 ELSE _epi_events END AS events,
        _epi_person_time * coalesce(_epi_rate, _epi_nearest_rate, 0) AS expected,
        CASE WHEN _epi_rate IS NULL THEN _epi_person_time ELSE 0 END AS uncovered_time,
        CASE WHEN _epi_rate IS NULL THEN _epi_events ELSE 0 END AS uncovered_events
    FROM _epi_cells LEFT JOIN _epi_nearest USING (_epi_match, _epi_age, _epi_period), _epi_coverage_checked
)
ORDER BY ALL;

COMMENT ON MACRO TABLE epi_expected IS
'Person-years, observed and expected events in the age and period bands of a table of reference rates.';
