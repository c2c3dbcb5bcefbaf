-- One row: whether the cells of source may outnumber its records, and any total is the sum of causes that share their
-- gaps. The last of the rates' _epi_match_values is the cause.
CREATE OR REPLACE MACRO _epi_suits_look_up(source, rate_cells, causes, total) AS TABLE
SELECT _epi_groups * _epi_cells_each > _epi_records AND (total IS NULL OR _epi_share_gaps) AS _epi_suits
FROM (
    SELECT count(*) AS _epi_groups, sum(_epi_size) AS _epi_records
    FROM (
        SELECT COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column)), count(*) AS _epi_size
        FROM query_table(source) GROUP BY ALL
    )
), (
    SELECT count(*) / count(DISTINCT _epi_match)::DOUBLE AS _epi_cells_each,
        count(*) = count(DISTINCT (_epi_match_values[:-2], _epi_age, _epi_period))
            * (SELECT count(*) FROM query_table(causes)) AS _epi_share_gaps
    FROM query_table(rate_cells)
);

-- The sums of epi_expected_by_cause with no cells, or no rows where cells are quicker or are needed for a message.
CREATE OR REPLACE MACRO _epi_look_up_causes(
    source, shown, names, causes, code_causes, rate_cells, grid, total, policy, invalid, since_breaks, is_calendar
) AS TABLE
WITH
_epi_cause_rates AS MATERIALIZED (
    FROM query_table(rate_cells) WHERE _epi_match_values[-1] IN (SELECT _epi_cause FROM query_table(causes))
),
_epi_suited AS MATERIALIZED (FROM _epi_suits_look_up(source, '_epi_cause_rates', causes, total)),
_epi_holders AS (SELECT _epi_code, list(_epi_cause) AS _epi_held_by FROM query_table(code_causes) GROUP BY _epi_code),
_epi_for_each_cause AS NOT MATERIALIZED (
    SELECT * REPLACE (CASE WHEN list_contains(_epi_held_by, _epi_cause) THEN _epi_event ELSE 0 END AS _epi_event),
        _epi_cause AS "cause", _epi_held_by IS NULL AS _epi_is_other, _epi_event AS _epi_any_event,
        _epi_exit AS _epi_final_exit
    FROM query_table(source)
    LEFT JOIN _epi_holders ON _epi_code = CASE WHEN _epi_event = 1 THEN _epi_match_text(_epi_given_code) END,
        (FROM query_table(causes) WHERE (FROM _epi_suited))
),
_epi_each_cause AS NOT MATERIALIZED (
    FROM _epi_found_for_each('_epi_for_each_cause', names || ['cause'], '_epi_cause_rates', grid, policy, invalid,
        since_breaks, is_calendar)
),
-- Of the pieces that a third scale makes, only the last has the record's exit.
_epi_cause_sums AS MATERIALIZED (
    FROM _epi_sum_found('_epi_each_cause', shown || ['cause'], since_breaks,
        'sum(_epi_any_event * (_epi_is_other AND _epi_exit = _epi_final_exit)::INTEGER)::BIGINT AS _epi_others')
),
_epi_sound_sums AS MATERIALIZED (
    SELECT COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column) AND _epi_column <> 'cause'), _epi_others,
        _epi_cause_sums."cause" AS _epi_label,
        _epi_found_amounts(_epi_years, _epi_event, _epi_expected, _epi_gap_years, _epi_gap_events, policy) AS _epi_sum
    FROM _epi_cause_sums
    WHERE (
        SELECT _epi_is_complete AND NOT _epi_needs_cells FROM _epi_judge_found('_epi_cause_sums', rate_cells, policy)
    )
),
_epi_with_their_total AS (
    SELECT *, false AS _epi_is_total FROM _epi_sound_sums
    UNION ALL BY NAME
    SELECT
        COLUMNS(lambda _epi_column: _epi_is_grouping(_epi_column)), max(_epi_others) AS _epi_others,
        total::VARCHAR AS _epi_label, true AS _epi_is_total,
        struct_update(_epi_expectation_sum(_epi_sum), person_time := max(_epi_sum['person_time']),
            uncovered_time := max(_epi_sum['uncovered_time'])) AS _epi_sum
    FROM _epi_sound_sums WHERE total IS NOT NULL GROUP BY ALL
)
FROM query(concat('SELECT * EXCLUDE (_epi_since), TRY_CAST(_epi_label AS DOUBLE) AS _epi_rank',
    CASE WHEN since_breaks IS NOT NULL THEN ', _epi_since AS since' END, ' FROM _epi_with_their_total'));
