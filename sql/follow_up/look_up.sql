-- The records of source, cut on the third scale, with what _epi_with_hazard adds. A record that is dropped is left out.
-- With by_cell they are cut by _epi_with_cells instead.
-- _epi_scanned is how many records there should be, or NULL if the lines were listed without a scan.
CREATE OR REPLACE MACRO _epi_look_up(
    source, names, rate_cells, grid, policy, invalid, since_breaks, is_calendar, by_cell := false
) AS TABLE
WITH
_epi_rate_groups AS MATERIALIZED (FROM _epi_number_groups(rate_cells, source, names)),
_epi_line_grid AS MATERIALIZED (FROM _epi_line_axes(grid, '_epi_rate_groups', policy, is_calendar)),
_epi_whole_records AS NOT MATERIALIZED (
    FROM _epi_with_rate_group(source, '_epi_rate_groups', names)
    WHERE CASE WHEN invalid = 'drop' AND _epi_problem > 0 THEN NOT _epi_record_problems()[_epi_problem]['droppable']
        ELSE true END
),
_epi_cut_records AS NOT MATERIALIZED (
    FROM _epi_cut_since('_epi_whole_records', since_breaks, is_calendar)
    WHERE NOT is_calendar OR _epi_problem > 0 OR _epi_duration(_epi_exit - _epi_entry, true) > 0
),
_epi_to_look_up AS NOT MATERIALIZED (
    FROM query_table(CASE WHEN since_breaks IS NULL THEN '_epi_whole_records' ELSE '_epi_cut_records' END)
),
_epi_yearly_records AS NOT MATERIALIZED (FROM _epi_with_yearly_keys('_epi_to_look_up', '_epi_line_grid')),
_epi_other_records AS NOT MATERIALIZED (FROM _epi_with_keys('_epi_to_look_up', '_epi_line_grid', is_calendar)),
_epi_lines AS MATERIALIZED (FROM _epi_lines_in_use('_epi_other_records', '_epi_line_grid')),
_epi_cells_of_lines AS NOT MATERIALIZED (FROM _epi_line_cells('_epi_lines', '_epi_line_grid', grid, is_calendar)),
_epi_hazards AS MATERIALIZED (
    FROM _epi_hazard_table('_epi_cells_of_lines', '_epi_rate_groups', rate_cells, grid, policy)
),
-- DuckDB joins by position, which takes a fifth of the time of hashing, if it knows a range for the keys on each side.
-- The remainder changes no key, but gives that range.
_epi_yearly_hazards AS NOT MATERIALIZED (
    SELECT * REPLACE (abs(_epi_key) % _epi_yearly_room() AS _epi_key) FROM _epi_hazards
    WHERE (SELECT _epi_is_yearly FROM _epi_line_grid)
),
_epi_other_hazards AS NOT MATERIALIZED (FROM _epi_hazards WHERE NOT (SELECT _epi_is_yearly FROM _epi_line_grid)),
_epi_others_found AS NOT MATERIALIZED (
    FROM query(CASE WHEN by_cell THEN 'FROM _epi_with_cells(''_epi_other_records'', ''_epi_other_hazards'')'
        ELSE concat('FROM _epi_with_hazard(''_epi_other_records'', ''_epi_other_hazards'', ', is_calendar, ')') END)
),
_epi_yearly_found AS NOT MATERIALIZED (
    FROM query(CASE WHEN by_cell THEN 'FROM _epi_with_cells(''_epi_yearly_records'', ''_epi_yearly_hazards'')'
        ELSE 'FROM _epi_with_hazard(''_epi_yearly_records'', ''_epi_yearly_hazards'', false)' END)
)
SELECT *, (SELECT sum(_epi_records)::BIGINT FROM _epi_lines) AS _epi_scanned FROM _epi_others_found
UNION ALL BY NAME
FROM _epi_yearly_found WHERE NOT is_calendar;
