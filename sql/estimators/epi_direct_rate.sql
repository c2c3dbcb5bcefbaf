CREATE OR REPLACE MACRO epi_direct_rate(
    t, events, person_time, age, standard := NULL, weight := NULL, per := 1, age_breaks := NULL, min_age := NULL,
    max_age := NULL, empty := 'null', "by" := [], level := 0.95, method := 'gamma', suppress := NULL,
    age_groups := NULL, adjust := [], with_std_error := false
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_aged(t, events, person_time, age, weight, true, age_groups)),
_epi_groups AS MATERIALIZED (
    FROM _epi_sum_cells('_epi_rows', "by", adjust, _epi_estimate_columns(
        ['events', 'person_time', 'crude_estimate', 'bands', 'empty_bands', 'empty_weight'])
        || CASE WHEN with_std_error THEN ['std_error'] ELSE [] END)
),
_epi_weights AS (FROM _epi_standard_bands('_epi_groups', standard, age_breaks, min_age, max_age)),
_epi_standardised AS (FROM _epi_weighted_rates('_epi_groups', '_epi_weights', empty)),
_epi_answer AS (
    SELECT _epi_group, [all_d] AS _epi_counts, all_d AS events, all_y AS person_time,
        unit * dsr AS estimate, unit * bounds[1] AS conf_low, unit * bounds[2] AS conf_high,
        level::DOUBLE AS level, method AS method, unit * all_d / nullif(all_y, 0) AS crude_estimate,
        bands, empty_bands, empty_weight, CASE WHEN dsr IS NOT NULL THEN unit * sqrt(v) END AS std_error
    FROM _epi_with_weighted_bounds('_epi_standardised', level, method, per)
),
_epi_as_asked AS (
    FROM query(concat('SELECT *', CASE WHEN NOT with_std_error THEN ' EXCLUDE (std_error)' END, ' FROM _epi_answer'))
)
FROM _epi_report('_epi_as_asked', suppress);
