-- The cumulative hazard of the reference rates. At an age within one cell of a line, it is
--     alpha + beta * birth + rate * age.
-- Where the rate rises by d on the birthday of age a, alpha falls by d * a, so that the hazard does not jump.
-- Where it does so at a time t, the age is t - birth: alpha falls by d * t, and beta rises by d.
-- Births and times count from the first break of period, to keep digits.
-- Time with no rate adds up in the same way, with 1 for the rate in a gap and 0 elsewhere.

-- Those numbers for each _epi_key of cells, which comes from _epi_line_cells.
-- The keys of the last cells so far with a gap, with none, and with a rate above 0, tell an exact 0 from round-off.
CREATE OR REPLACE MACRO _epi_hazard_table(cells, rate_groups, rate_cells, grid, policy) AS TABLE
WITH
_epi_own_rates AS MATERIALIZED (
    SELECT _epi_on_line.*, _epi_match, _epi_rate
    FROM query_table(cells) AS _epi_on_line LEFT JOIN query_table(rate_groups) USING (_epi_rate_group)
    LEFT JOIN query_table(rate_cells) USING (_epi_match, _epi_age, _epi_period)
),
_epi_line_gaps AS (FROM _epi_own_rates WHERE _epi_rate IS NULL),
_epi_rises AS (
    SELECT *, coalesce(_epi_used - lag(_epi_used) OVER _epi_in_turn, 0) AS _epi_rate_rise,
        coalesce(_epi_gap - lag(_epi_gap) OVER _epi_in_turn, 0) AS _epi_gap_rise,
        lead(_epi_reached) OVER _epi_in_turn AS _epi_left, lead(_epi_opens_period) OVER _epi_in_turn AS _epi_ends_period
    FROM (
        SELECT *, coalesce(_epi_rate, _epi_nearest_rate, 0) AS _epi_used, (_epi_rate IS NULL)::DOUBLE AS _epi_gap
        FROM _epi_own_rates LEFT JOIN _epi_nearest_rates('_epi_line_gaps', rate_cells, grid, policy)
            USING (_epi_match, _epi_age, _epi_period)
    )
    WINDOW _epi_in_turn AS (PARTITION BY _epi_line ORDER BY _epi_key ASC)
)
SELECT
    _epi_key, _epi_used, _epi_gap, _epi_reached, _epi_opens_period, _epi_left, _epi_ends_period,
    sum(-_epi_rate_rise * _epi_reached) OVER _epi_along AS _epi_alpha,
    sum(_epi_rate_rise * _epi_opens_period::DOUBLE) OVER _epi_along AS _epi_beta,
    sum(-_epi_gap_rise * _epi_reached) OVER _epi_along AS _epi_gap_alpha,
    sum(_epi_gap_rise * _epi_opens_period::DOUBLE) OVER _epi_along AS _epi_gap_beta,
    max(CASE WHEN _epi_gap = 1 THEN _epi_key ELSE _epi_line - 1 END) OVER _epi_along AS _epi_last_gap,
    max(CASE WHEN _epi_gap = 0 THEN _epi_key ELSE _epi_line - 1 END) OVER _epi_along AS _epi_last_covered,
    max(CASE WHEN _epi_used > 0 THEN _epi_key ELSE _epi_line - 1 END) OVER _epi_along AS _epi_last_rated
FROM _epi_rises
WINDOW _epi_along AS (PARTITION BY _epi_line ORDER BY _epi_key ASC ROWS UNBOUNDED PRECEDING);

-- How much a cumulative hazard grows in some years from an age, given how much its three numbers do.
CREATE OR REPLACE MACRO _epi_accrued(alpha, beta, first_rate, last_rate, birth, age, years) AS
    alpha + beta * birth + (last_rate - first_rate) * age + last_rate * years;

-- Records with keys get their _epi_years and _epi_expected, and their time and events in gaps.
CREATE OR REPLACE MACRO _epi_with_hazard(records, hazards, is_calendar) AS TABLE
SELECT
    _epi_record.*, _epi_out._epi_last_gap >= _epi_entry_key AS _epi_meets_gap,
    CASE WHEN _epi_out._epi_last_rated >= _epi_entry_key
        THEN _epi_accrued(_epi_out._epi_alpha - _epi_in._epi_alpha, _epi_out._epi_beta - _epi_in._epi_beta,
            _epi_in._epi_used, _epi_out._epi_used, _epi_birth - _epi_base_year, _epi_entry - _epi_birth, _epi_years)
        ELSE 0 END AS _epi_expected,
    CASE WHEN _epi_out._epi_last_gap < _epi_entry_key THEN 0
        WHEN _epi_out._epi_last_covered < _epi_entry_key THEN _epi_years
        ELSE _epi_duration(round(_epi_accrued(_epi_out._epi_gap_alpha - _epi_in._epi_gap_alpha,
            _epi_out._epi_gap_beta - _epi_in._epi_gap_beta, _epi_in._epi_gap, _epi_out._epi_gap,
            _epi_birth - _epi_base_year, _epi_entry - _epi_birth, _epi_years), 12), is_calendar)
    END AS _epi_gap_years,
    _epi_event * _epi_out._epi_gap AS _epi_gap_events
FROM (SELECT *, _epi_duration(_epi_exit - _epi_entry, is_calendar) AS _epi_years FROM query_table(records))
    AS _epi_record
JOIN query_table(hazards) AS _epi_in ON _epi_in._epi_key = _epi_entry_key
JOIN query_table(hazards) AS _epi_out ON _epi_out._epi_key = _epi_exit_key;

-- Records with keys, cut into a piece for each cell that they cross: from _epi_from to _epi_to years after their entry.
-- Within a piece, the hazard that has accrued t years after entry is _epi_level + _epi_used * t.
CREATE OR REPLACE MACRO _epi_with_cells(records, hazards) AS TABLE
SELECT _epi_piece.*, _epi_used, _epi_gap, _epi_place = _epi_exit_key AS _epi_is_last,
    CASE WHEN _epi_place = _epi_entry_key THEN 0
        ELSE _epi_reached - _epi_opens_period::DOUBLE * _epi_born - _epi_first_age END AS _epi_from,
    CASE WHEN _epi_is_last THEN _epi_years
        ELSE _epi_left - _epi_ends_period::DOUBLE * _epi_born - _epi_first_age END AS _epi_to,
    _epi_alpha + _epi_beta * _epi_born + _epi_used * _epi_first_age - _epi_at_entry AS _epi_level
FROM (
    SELECT _epi_record.*, _epi_birth - _epi_base_year AS _epi_born, _epi_entry - _epi_birth AS _epi_first_age,
        _epi_duration(_epi_exit - _epi_entry, false) AS _epi_years,
        _epi_alpha + _epi_beta * _epi_born + _epi_used * _epi_first_age AS _epi_at_entry,
        unnest(generate_series(_epi_entry_key, _epi_exit_key)) AS _epi_place
    FROM query_table(records) AS _epi_record JOIN query_table(hazards) ON _epi_key = _epi_entry_key
) AS _epi_piece
JOIN query_table(hazards) ON _epi_key = abs(_epi_place);
