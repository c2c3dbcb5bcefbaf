-- Day (1976): a directly standardised rate whose weights are the widths of the bands.
CREATE OR REPLACE MACRO epi_cumulative_rate(
    t, events, person_time, age, max_age, min_age := NULL, age_breaks := NULL, empty := 'null', "by" := [],
    level := 0.95, method := 'gamma', suppress := NULL, age_groups := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_aged(t, events, person_time, age, NULL, true, age_groups)),
_epi_groups AS MATERIALIZED (
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['min_age', 'max_age', 'events', 'person_time',
        'risk', 'risk_conf_low', 'risk_conf_high', 'bands', 'empty_bands', 'empty_weight']))
    WHERE _epi_require(isfinite(max_age::DOUBLE),
        'a cumulative rate needs max_age, the age at which it ends, such as 75.')
),
_epi_spans AS MATERIALIZED (FROM _epi_data_bands('_epi_groups', age_breaks, min_age, max_age)),
-- Years between min_age and the data's first band make a band of their own, which then shows as empty.
_epi_weights AS (
    SELECT *, {'_epi_whole': true} AS _epi_stratum, _epi_end - _epi_start AS _epi_weight
    FROM (
        FROM _epi_spans UNION ALL SELECT min_age::DOUBLE, min(_epi_start) FROM _epi_spans
        HAVING min_age < min(_epi_start)
    )
),
_epi_accumulated AS (FROM _epi_weighted_rates('_epi_groups', '_epi_weights', empty)),
_epi_answer AS (
    SELECT _epi_group, [all_d] AS _epi_counts, first_age AS min_age, last_age AS max_age,
        all_d AS events, all_y AS person_time, dsr AS estimate, bounds[1] AS conf_low, bounds[2] AS conf_high,
        level::DOUBLE AS level, method AS method,
        1 - exp(-dsr) AS risk, 1 - exp(-bounds[1]) AS risk_conf_low, 1 - exp(-bounds[2]) AS risk_conf_high,
        bands, empty_bands, empty_weight
    FROM _epi_with_weighted_bounds('_epi_accumulated', level, method, 1)
)
FROM _epi_report('_epi_answer', suppress);
