-- The rows of _epi_rate_rows by band numbers, with their rates per person-year. _epi_copies should be 1.
CREATE OR REPLACE MACRO _epi_rates_by_cell(rates, grid, per, oldest) AS TABLE
SELECT
    _epi_match, any_value(_epi_match_values) AS _epi_match_values,
    _epi_band(_epi_ages, _epi_age_start + _epi_tolerance()) AS _epi_age,
    _epi_band(_epi_periods, _epi_period_start + _epi_tolerance()) AS _epi_period,
    min(_epi_age_start) AS _epi_rate_age, min(_epi_period_start) AS _epi_rate_period,
    any_value(_epi_age_groups) AS _epi_age_groups, min(_epi_rate) / per AS _epi_rate, count(*) AS _epi_copies
FROM query_table(rates), query_table(grid)
WHERE _epi_rate IS NOT NULL AND _epi_age_start < coalesce(oldest - _epi_tolerance(), 'inf'::DOUBLE)
GROUP BY ALL;

-- What sorts lower bounds by their distance from a band. Ties go to the lower, and -inf is far below any real bound.
CREATE OR REPLACE MACRO _epi_closeness(bound, axis, number) AS
    (round(abs(greatest(bound, -1e5) - greatest(_epi_lower_break(axis, number), -1e5)), 8), bound);

-- For each cell in gaps, the rate at the closest age, and at that age the closest period.
CREATE OR REPLACE MACRO _epi_closest_rates(gaps, rate_cells, grid) AS TABLE
WITH
_epi_wanted_cells AS MATERIALIZED (SELECT DISTINCT _epi_match, _epi_age, _epi_period FROM query_table(gaps)),
_epi_closest_ages AS (
    SELECT _epi_match, _epi_age,
        arg_min(_epi_rate_age, _epi_closeness(_epi_rate_age, _epi_ages, _epi_age)) AS _epi_rate_age
    FROM (SELECT DISTINCT _epi_match, _epi_age FROM _epi_wanted_cells)
    JOIN (SELECT DISTINCT _epi_match, _epi_rate_age FROM query_table(rate_cells)) USING (_epi_match), query_table(grid)
    GROUP BY ALL
)
SELECT _epi_match, _epi_age, _epi_period,
    arg_min(_epi_rate, _epi_closeness(_epi_rate_period, _epi_periods, _epi_period)) AS _epi_nearest_rate
FROM _epi_wanted_cells JOIN _epi_closest_ages USING (_epi_match, _epi_age)
JOIN (SELECT * EXCLUDE (_epi_age, _epi_period) FROM query_table(rate_cells)) USING (_epi_match, _epi_rate_age),
    query_table(grid)
GROUP BY ALL;

-- The same under the policy 'nearest', and otherwise no rows.
CREATE OR REPLACE MACRO _epi_nearest_rates(gaps, rate_cells, grid, policy) AS TABLE
WITH
_epi_closest AS NOT MATERIALIZED (FROM _epi_closest_rates(gaps, rate_cells, grid)),
_epi_no_closest AS (SELECT '' AS _epi_match, 0 AS _epi_age, 0 AS _epi_period, 0e0 AS _epi_nearest_rate WHERE false)
FROM query(CASE WHEN policy = 'nearest' THEN 'FROM _epi_closest' ELSE 'FROM _epi_no_closest' END);
