-- Expected events with no cells. source is _epi_follow_up narrowed by _epi_select to the columns in shown and names.

-- What _epi_look_up finds for each record, and whether the record may be a reason for an error or a warning.
CREATE OR REPLACE MACRO _epi_found_for_each(
    source, names, rate_cells, grid, policy, invalid, since_breaks, is_calendar
) AS TABLE
SELECT *, 1::TINYINT AS _epi_records,
    _epi_problem > 0 OR _epi_doubt IS NOT NULL OR (policy = 'error' AND _epi_meets_gap)
        OR (policy IN ('error', 'nearest') AND _epi_found_group IS NULL) AS _epi_is_suspect
FROM _epi_look_up(source, names, rate_cells, grid, policy, invalid, since_breaks, is_calendar);

-- The sums of that by the columns in shown and any third scale. A key that is always NULL would slow the grouping.
CREATE OR REPLACE MACRO _epi_sum_found(found, shown, since_breaks, more_sums := '') AS TABLE
WITH _epi_unsummed AS NOT MATERIALIZED (FROM query_table(found))
FROM query(concat(
    'SELECT ', _epi_for_each(_epi_unique(shown), '?, '), CASE WHEN since_breaks IS NULL THEN 'NULL::DOUBLE AS ' END,
    '_epi_since, fsum(_epi_years) AS _epi_years, sum(_epi_event) AS _epi_event, fsum(_epi_expected) AS _epi_expected, ',
    'fsum(_epi_gap_years) AS _epi_gap_years, sum(_epi_gap_events) AS _epi_gap_events, count(*) AS _epi_records, ',
    'max(_epi_scanned) AS _epi_scanned, bool_or(_epi_is_suspect) AS _epi_is_suspect, ', more_sums,
    ' FROM _epi_unsummed GROUP BY ALL'
));

-- The same five result columns as _epi_expectation gives.
CREATE OR REPLACE MACRO _epi_found_amounts(years, events, expected, gap_years, gap_events, policy) AS {
    'person_time': CASE WHEN policy = 'drop' THEN greatest(years - gap_years, 0) ELSE years END,
    'events': (events - CASE WHEN policy = 'drop' THEN gap_events ELSE 0 END)::BIGINT,
    'expected': CASE WHEN expected < 0 THEN 0 ELSE expected END,
    'uncovered_time': CASE WHEN policy = 'error' THEN 0 ELSE gap_years END,
    'uncovered_events': CASE WHEN policy = 'error' THEN 0 ELSE gap_events END::BIGINT
};

-- One row, which says whether something may be amiss: a record, a gap, or ages that may be the numbers of groups.
CREATE OR REPLACE MACRO _epi_judge_found(found, rate_cells, policy) AS TABLE
SELECT sum(_epi_years) AS _epi_all_years,
    coalesce(sum(_epi_records) = max(_epi_scanned), true) AS _epi_is_complete,
    bool_or(_epi_is_suspect) OR (policy <> 'error' AND sum(_epi_gap_years) >= 0.999 * _epi_all_years) OR (
        SELECT any_value(_epi_age_groups) IS NULL
            AND _epi_look_numbered(_epi_known_ages(list(DISTINCT _epi_rate_age)))
        FROM query_table(rate_cells)
    ) AS _epi_needs_cells
FROM query_table(found);

-- True, or an error. What is amiss is judged and described on cells, which are tabulated only if something may be.
CREATE OR REPLACE MACRO _epi_confirm_found(
    found, source, names, rate_cells, grid, per, policy, invalid, is_calendar
) AS TABLE
WITH
_epi_found_in_all AS MATERIALIZED (FROM _epi_judge_found(found, rate_cells, policy)),
_epi_suspects AS NOT MATERIALIZED (FROM query_table(source) WHERE (SELECT _epi_needs_cells FROM _epi_found_in_all)),
_epi_matched_suspects AS NOT MATERIALIZED (
    FROM query(concat('SELECT ', _epi_for_each(_epi_unique(names), '?, '), 'COLUMNS(''^_epi_'') FROM _epi_suspects'))
),
_epi_suspect_cells AS NOT MATERIALIZED (
    SELECT unnest(_epi_group), * FROM _epi_tabulate('_epi_matched_suspects', grid, invalid, NULL, is_calendar)
)
SELECT _epi_require(_epi_is_complete AND CASE WHEN _epi_needs_cells
    THEN abs(coalesce(_epi_all_years, 0) - _epi_cell_years) <= 1e-6 * (1 + _epi_cell_years) ELSE true END,
    _epi_changing_table_error())
FROM _epi_found_in_all, (
    SELECT coalesce(sum(_epi_person_time), 0) AS _epi_cell_years
    FROM _epi_with_rates('_epi_suspect_cells', names, rate_cells, grid, per, policy)
);
