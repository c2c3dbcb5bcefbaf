-- Net survival with no row for each patient and interval: see docs/architecture.md.

-- Patients, followed within their window and up to the horizon. _epi_entry is where their expected hazard starts to
-- count: at diagnosis if it gives weights, and otherwise at entry. They are at risk from _epi_late years after that,
-- which is itself _epi_delay years after diagnosis. Bad records pass, to be reported.
CREATE OR REPLACE MACRO _epi_observed_patients(patients, study, intervals, is_weighted) AS TABLE
SELECT * EXCLUDE (_epi_opening, _epi_closing) REPLACE (
        CASE WHEN _epi_problem > 0 THEN 0 WHEN is_weighted THEN _epi_entry ELSE _epi_opening END AS _epi_entry,
        CASE WHEN _epi_problem > 0 THEN 0 ELSE least(_epi_exit, _epi_closing) END AS _epi_exit,
        CASE WHEN _epi_before_exit(_epi_entry, _epi_exit) < _epi_closing THEN _epi_event ELSE 0 END AS _epi_event),
    CASE WHEN _epi_problem = 0 AND is_weighted THEN _epi_opening - _epi_entry ELSE 0 END AS _epi_late,
    CASE WHEN _epi_problem = 0 AND NOT is_weighted THEN _epi_opening - _epi_entry ELSE 0 END AS _epi_delay
FROM (
    SELECT _epi_patient.*, _epi_h,
        greatest(_epi_entry, _epi_origin, _epi_opens, _epi_birth + _epi_young) AS _epi_opening,
        least(_epi_entry + _epi_horizon, _epi_closes, _epi_birth + _epi_old) AS _epi_closing
    FROM query_table(patients) AS _epi_patient, query_table(study), query_table(intervals)
)
WHERE _epi_problem > 0 OR _epi_meets(_epi_entry, _epi_exit, _epi_opening, _epi_closing);

-- The weighted time between two weights, where they grow at this rate.
CREATE OR REPLACE MACRO _epi_weighted_time(from_weight, to_weight, years, growth) AS
    CASE WHEN growth > 1e-7 THEN (to_weight - from_weight) / growth ELSE from_weight * years END;

-- Pieces from _epi_with_cells, with the intervals in which they start and end, which are numbered from 0.
-- A piece has a head from t0 to t1 in its first interval, a body of whole ones, and a tail from t2 to t3 in its last.
CREATE OR REPLACE MACRO _epi_with_intervals(pieces, is_weighted) AS TABLE
WITH
_epi_timed_pieces AS NOT MATERIALIZED (
    SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')
            OR regexp_full_match(_epi_column, '_epi_(band|h|used|gap|level|is_last|is_suspect|scanned)')),
        _epi_delay + least(greatest(_epi_from, _epi_late), _epi_to) AS _epi_t0, _epi_delay + _epi_to AS _epi_t3,
        _epi_to - _epi_from AS _epi_years, _epi_event * _epi_is_last::DOUBLE AS _epi_death,
        CASE WHEN is_weighted THEN _epi_used ELSE 0 END AS _epi_growth
    FROM query_table(pieces)
),
_epi_cut_pieces AS NOT MATERIALIZED (
    SELECT *, least(_epi_t3, (_epi_first + 1) * _epi_h) AS _epi_t1,
        CASE WHEN _epi_last > _epi_first THEN _epi_last * _epi_h ELSE _epi_t3 END AS _epi_t2
    FROM (
        SELECT *, floor((_epi_t0 + _epi_tolerance()) / _epi_h) AS _epi_first,
            floor(_epi_before_exit(_epi_t0, _epi_t3) / _epi_h) AS _epi_last
        FROM _epi_timed_pieces
    )
)
SELECT *,
    _epi_weighted_time(_epi_w0, _epi_w1, _epi_t1 - _epi_t0, _epi_growth) AS _epi_head,
    _epi_weighted_time(_epi_w1, _epi_w2, _epi_t2 - _epi_t1, _epi_growth) AS _epi_body,
    _epi_weighted_time(_epi_w2, _epi_w3, _epi_t3 - _epi_t2, _epi_growth) AS _epi_tail
FROM (
    SELECT *, CASE WHEN is_weighted THEN exp(_epi_level + _epi_used * COLUMNS('^_epi_t(\d)$')) ELSE 1 END AS "_epi_w\1"
    FROM _epi_cut_pieces
);

-- The sums of pieces that share their group, band of the standard and intervals, and whose weights grow alike.
-- y is time, e expected deaths and d deaths, and with a w before them they are weighted.
CREATE OR REPLACE MACRO _epi_pool_pieces(pieces, by_names) AS TABLE
WITH _epi_unpooled AS NOT MATERIALIZED (
    SELECT COLUMNS(lambda _epi_column: _epi_column = '_epi_band' OR NOT starts_with(_epi_column, '_epi_')),
        _epi_gap, _epi_scanned, _epi_first, _epi_last, floor(10 * _epi_growth * (_epi_t2 - _epi_t1)) AS _epi_pace,
        (_epi_t3 > (_epi_last + 1) * _epi_h - _epi_tolerance())::INTEGER AS _epi_sum_reaching,
        _epi_used AS _epi_sum_rates, _epi_t1 - _epi_t0 AS _epi_sum_y_head, _epi_t3 - _epi_t2 AS _epi_sum_y_tail,
        _epi_used * (_epi_t1 - _epi_t0) AS _epi_sum_e_head, _epi_used * (_epi_t3 - _epi_t2) AS _epi_sum_e_tail,
        _epi_head AS _epi_sum_wy_head, _epi_body AS _epi_sum_wy_body, _epi_tail AS _epi_sum_wy_tail,
        _epi_used * _epi_head AS _epi_sum_we_head, _epi_used * _epi_body AS _epi_sum_we_body,
        _epi_used * _epi_tail AS _epi_sum_we_tail, _epi_used * _epi_used * _epi_body AS _epi_sum_wee_body,
        _epi_death AS _epi_sum_d, _epi_death * _epi_w3 AS _epi_sum_wd, _epi_death * _epi_w3 * _epi_w3 AS _epi_sum_wwd,
        _epi_years AS _epi_sum_years, _epi_is_last::INTEGER AS _epi_sum_records,
        _epi_is_suspect::INTEGER AS _epi_sum_suspects
    FROM query_table(pieces)
)
FROM query(concat('SELECT ', _epi_for_each(_epi_unique(by_names), '?, '),
    '_epi_band, _epi_first, _epi_last, _epi_gap, _epi_pace, count(*) AS _epi_n, max(_epi_scanned) AS _epi_scanned, ',
    'sum(COLUMNS(''^_epi_sum_(.*)'')) AS "_epi_\1" FROM _epi_unpooled GROUP BY ALL'));

-- The checked pools of the patients in a CTE. Their follow-up must have rates, as that of epi_expected must.
CREATE OR REPLACE MACRO _epi_net_pools(
    patients, study, rates, oldest, matched, by_names, unit, policy, invalid, width, asked, standard, is_weighted
) AS TABLE
WITH
_epi_lexis AS MATERIALIZED (FROM _epi_axes_from_rates(rates, oldest::DOUBLE, false)),
_epi_cell_rates AS MATERIALIZED (FROM _epi_rates_by_cell(rates, '_epi_lexis', unit, oldest)),
_epi_net_grid AS MATERIALIZED (FROM _epi_net_intervals(width, asked)),
_epi_in_view AS NOT MATERIALIZED (FROM _epi_observed_patients(patients, study, '_epi_net_grid', is_weighted)),
_epi_banded AS NOT MATERIALIZED (
    FROM query(concat('SELECT * EXCLUDE (_epi_diagnosis_age), 0', CASE WHEN standard IS NULL THEN ' + 1'
        ELSE list_aggr(list_transform(_epi_standard_ages(standard), lambda _epi_age:
            concat(' + (_epi_diagnosis_age >= ', _epi_age, ')::INTEGER')), 'string_agg', '') END,
        ' AS _epi_band FROM _epi_in_view'))
),
_epi_net_records AS NOT MATERIALIZED (
    FROM _epi_select('_epi_banded', list_concat(by_names, matched), 'by or match', []::VARCHAR[])
),
_epi_net_pieces AS NOT MATERIALIZED (
    SELECT *, _epi_problem > 0 OR _epi_doubt IS NOT NULL OR (policy = 'error' AND _epi_gap = 1)
        OR (policy IN ('error', 'nearest') AND _epi_found_group IS NULL) AS _epi_is_suspect
    FROM _epi_look_up('_epi_net_records', matched, '_epi_cell_rates', '_epi_lexis', policy, invalid, NULL, false, true)
),
_epi_placed_pieces AS NOT MATERIALIZED (FROM _epi_with_intervals('_epi_net_pieces', is_weighted)),
_epi_all_pools AS MATERIALIZED (FROM _epi_pool_pieces('_epi_placed_pieces', by_names)),
_epi_net_found AS (
    SELECT _epi_years, _epi_records, _epi_scanned, _epi_suspects > 0 AS _epi_is_suspect,
        _epi_years * _epi_gap AS _epi_gap_years
    FROM _epi_all_pools
),
_epi_net_confirmed AS MATERIALIZED (
    FROM _epi_confirm_found('_epi_net_found', '_epi_net_records', matched, '_epi_cell_rates', '_epi_lexis', unit,
        policy, invalid, false)
)
FROM _epi_all_pools WHERE (FROM _epi_net_confirmed);
