CREATE OR REPLACE MACRO epi_expected_by_cause(
    cohort, rates, birth := NULL, entry := NULL, exit := NULL, event := NULL, cause := NULL, cause_map := '_epi_no_map',
    rate := NULL, rate_cause := NULL, rate_columns := [], per := 1, rate_age := NULL, rate_period := NULL, match := [],
    "by" := [], max_age := NULL, uncovered := 'error', unmapped := 'error', invalid := 'error', total := NULL,
    cells := false, origin := NULL, since_breaks := NULL, dates := 'decimal', first_date := NULL, last_date := NULL,
    youngest_age := NULL, oldest_age := NULL, age_groups := NULL, rate_kind := NULL, most_specific := false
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
_epi_rates_given AS NOT MATERIALIZED (FROM query_table(rates)),
_epi_stacked_rates AS NOT MATERIALIZED (
    SELECT *, coalesce(_epi_column_name, _epi_match_text(rate_cause)) AS _epi_cause,
        coalesce(_epi_column_rate, _epi_rate_number(rate)) AS "the rate"
    FROM _epi_stack_rates('_epi_rates_given', _epi_names(rate_columns))
    WHERE _epi_require(
        CASE WHEN len(_epi_names(rate_columns)) > 0 THEN _epi_is_omitted(rate) AND _epi_is_omitted(rate_cause)
        ELSE NOT _epi_is_omitted(rate) AND NOT _epi_is_omitted(rate_cause) END,
        'give rate and rate_cause for rates with a row per cause, '
        || 'or rate_columns alone for rates with a column per cause.')
),
_epi_reference AS MATERIALIZED (
    SELECT * REPLACE (concat_ws(', ', nullif(_epi_match, ''), _epi_quoted(_epi_cause)) AS _epi_match,
        list_append(_epi_match_values, _epi_cause) AS _epi_match_values)
    FROM _epi_rate_rows('_epi_stacked_rates', "the rate", rate_age, rate_period, _epi_names(match),
        _epi_is_calendar(dates), age_groups, rate_kind, per)
),
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_rates('_epi_reference', max_age::DOUBLE, _epi_is_calendar(dates))),
_epi_cell_rates AS MATERIALIZED (FROM _epi_rates_by_cell('_epi_reference', '_epi_lexis', per, max_age)),
_epi_cohort_records AS NOT MATERIALIZED (
    SELECT *, cause AS _epi_given_code
    FROM _epi_follow_up('_epi_cohort_given', birth, entry, exit, event, origin, since_breaks, dates, first_date,
        last_date, youngest_age, oldest_age)
    WHERE _epi_require_birth(birth, (SELECT _epi_ages['cuts'] IS NOT NULL FROM _epi_lexis))
        AND _epi_require(NOT _epi_is_omitted(event) AND NOT _epi_is_omitted(cause),
            'event and cause are both needed. Where only events have a cause, event is: cause IS NOT NULL.')
        AND _epi_require_column('cause', cause)
),
_epi_grouped AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cohort_records', list_concat(_epi_names("by"), _epi_names(match)), 'by or match',
        ['age', 'period', 'since', 'cause', 'unmapped_events'] || _epi_expectation_names())
),
_epi_coded AS MATERIALIZED (
    FROM _epi_events_by_code('_epi_grouped', '_epi_lexis', since_breaks, _epi_is_calendar(dates))
),
_epi_code_counts AS MATERIALIZED (SELECT _epi_code, sum(_epi_count) AS _epi_count FROM _epi_coded GROUP BY ALL),
_epi_numbered AS MATERIALIZED (
    SELECT _epi_is_number(any_value(_epi_given_code)) AS _epi_numeric FROM _epi_cohort_records WHERE false
),
_epi_rated_causes AS MATERIALIZED (
    SELECT DISTINCT _epi_cause FROM _epi_reference WHERE _epi_rate IS NOT NULL AND _epi_cause IS NOT NULL
),
-- The default of cause_map has to be a table, or a bare table name could not take its place.
_epi_no_map AS (SELECT '_epi_none' AS "cause", '0' AS codes),
_epi_map AS MATERIALIZED (FROM _epi_code_ranges(cause_map, '_epi_numbered')),
_epi_map_use AS MATERIALIZED (SELECT bool_and(_epi_cause <> '_epi_none') FROM _epi_map),
_epi_causes AS MATERIALIZED (
    FROM _epi_list_causes(cause_map, '_epi_numbered', total IS NOT NULL AND NOT most_specific) WHERE (FROM _epi_map_use)
    UNION
    FROM _epi_rated_causes WHERE NOT (FROM _epi_map_use)
),
_epi_code_causes AS MATERIALIZED (
    FROM _epi_causes_of_codes('_epi_code_counts', '_epi_map', '_epi_numbered', most_specific)
    WHERE _epi_cause IS NOT NULL AND (FROM _epi_map_use)
    UNION ALL
    SELECT _epi_cause, _epi_cause FROM _epi_causes WHERE NOT (FROM _epi_map_use)
),
_epi_unmapped AS MATERIALIZED (FROM _epi_code_counts ANTI JOIN _epi_code_causes USING (_epi_code)),
_epi_causes_checked AS MATERIALIZED (
    SELECT true AS _epi_causes_ok
    FROM (
        SELECT list_sort(list(_epi_cause), 'ASC') AS _epi_lacking FROM _epi_causes
        ANTI JOIN _epi_rated_causes USING (_epi_cause)
    ),
        (SELECT list_sort(list(_epi_cause), 'ASC') AS _epi_offered FROM _epi_rated_causes)
    WHERE _epi_require(_epi_lacking IS NULL, concat(
            'cause_map has causes with no rates: ', list_aggr(_epi_lacking[:20], 'string_agg', ', '),
            '. The rates have ', list_aggr(_epi_offered[:20], 'string_agg', ', '), '. Name the causes alike in both.'))
        AND _epi_require(typeof(total) <> 'BOOLEAN', 'total is the name of the row for all causes, such as ''all''.')
        AND _epi_require(NOT EXISTS (FROM _epi_causes WHERE _epi_cause = total::VARCHAR),
            concat('total cannot be ''', total, ''', which is a cause already.'))
        AND (FROM _epi_refuse_unmapped('_epi_unmapped', unmapped))
        AND _epi_warn(EXISTS (FROM _epi_unmapped)
            AND NOT EXISTS (FROM _epi_code_counts SEMI JOIN _epi_code_causes USING (_epi_code)),
            'No event has a code of any cause. Check how the codes are written in both tables.')
        AND (FROM _epi_note_shared_codes('_epi_code_counts', '_epi_code_causes', total IS NOT NULL))
),
-- With many groups, each record is looked up for each cause. That gives no rows unless it is quicker and all is well.
_epi_looked_up_sums AS MATERIALIZED (
    FROM _epi_look_up_causes('_epi_grouped', _epi_names("by"), _epi_names(match), '_epi_causes', '_epi_code_causes',
        '_epi_cell_rates', '_epi_lexis', total, uncovered, invalid, since_breaks, _epi_is_calendar(dates))
    WHERE (FROM _epi_causes_checked)
),
_epi_no_sums AS (SELECT NULL::BIGINT AS _epi_others WHERE false),
_epi_quick_sums AS NOT MATERIALIZED (
    FROM query(CASE WHEN cells OR _epi_adds_no_groups("by", match) THEN 'FROM _epi_no_sums'
        ELSE 'FROM _epi_looked_up_sums' END)
),
_epi_still_to_sum AS NOT MATERIALIZED (FROM _epi_grouped WHERE (SELECT count(*) = 0 FROM _epi_quick_sums)),
-- Otherwise each cell's time is tabulated once, and then meets every cause.
_epi_tabulated AS MATERIALIZED (
    SELECT row_number() OVER () AS _epi_cell, *
    FROM _epi_tabulate('_epi_still_to_sum', '_epi_lexis', invalid, since_breaks, _epi_is_calendar(dates))
),
_epi_cause_events AS (
    SELECT _epi_cell, _epi_cause, sum(_epi_count)::BIGINT AS _epi_count
    FROM _epi_coded JOIN _epi_tabulated USING (_epi_group, _epi_age, _epi_period)
    LEFT JOIN _epi_code_causes USING (_epi_code)
    WHERE _epi_require((SELECT sum(_epi_count) FROM _epi_coded) = (SELECT sum(_epi_events) FROM _epi_tabulated)
        IS NOT FALSE, _epi_changing_table_error())
    GROUP BY ALL
),
_epi_cause_cells AS NOT MATERIALIZED (
    SELECT
        unnest(_epi_group), _epi_cause AS "cause", _epi_cell, _epi_age, _epi_period, _epi_person_time,
        coalesce(_epi_count, 0) AS _epi_events, coalesce(_epi_others, 0) AS _epi_others
    FROM _epi_tabulated
    LEFT JOIN (SELECT _epi_cell, _epi_count AS _epi_others FROM _epi_cause_events WHERE _epi_cause IS NULL)
        USING (_epi_cell)
    CROSS JOIN _epi_causes CROSS JOIN _epi_causes_checked
    LEFT JOIN _epi_cause_events USING (_epi_cell, _epi_cause)
),
_epi_rated AS MATERIALIZED (
    SELECT *, _epi_age_band AS age, _epi_period_band AS period, _epi_since AS since
    FROM _epi_with_rates('_epi_cause_cells', _epi_names(match) || ['cause'], '_epi_cell_rates', '_epi_lexis', per,
        uncovered)
),
_epi_with_total AS NOT MATERIALIZED (
    SELECT *, false AS _epi_is_total FROM _epi_rated
    UNION ALL BY NAME
    SELECT
        COLUMNS(lambda _epi_column: _epi_column = '_epi_cell'
            OR NOT (starts_with(_epi_column, '_epi_') OR _epi_column = 'cause')),
        _epi_person_time, _epi_others, total::VARCHAR AS "cause", true AS _epi_is_total,
        sum(_epi_events)::BIGINT AS _epi_events, fsum(_epi_used_rate) AS _epi_used_rate,
        bool_or(_epi_is_gap) AS _epi_is_gap
    FROM _epi_rated WHERE total IS NOT NULL
    GROUP BY ALL
),
_epi_parts AS NOT MATERIALIZED (
    SELECT *, _epi_expectation(_epi_person_time, _epi_events, _epi_used_rate, _epi_is_gap, uncovered) AS _epi_part,
        COLUMNS('^cause$') AS _epi_label
    FROM _epi_with_total
),
_epi_sums AS (
    SELECT
        COLUMNS(lambda _epi_column: _epi_column = '_epi_is_total' OR NOT starts_with(_epi_column, '_epi_')),
        TRY_CAST(_epi_label AS DOUBLE) AS _epi_rank, _epi_label,
        _epi_expectation_sum(_epi_part) AS _epi_sum, sum(_epi_others)::BIGINT AS _epi_others
    FROM _epi_select('_epi_parts', list_concat(_epi_names("by"),
        CASE WHEN cells THEN _epi_names(match) || ['age', 'period'] END, _epi_since_name(since_breaks)), 'by',
            []::VARCHAR[])
    GROUP BY ALL
    UNION ALL BY NAME
    FROM _epi_quick_sums
    ORDER BY ALL ASC NULLS LAST
)
SELECT * EXCLUDE (_epi_is_total, _epi_rank, _epi_sum)
FROM (
    SELECT * EXCLUDE (_epi_others) RENAME (_epi_label AS "cause"), unnest(_epi_sum), _epi_others AS unmapped_events
    FROM _epi_sums
);
