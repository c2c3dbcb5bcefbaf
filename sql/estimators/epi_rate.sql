CREATE OR REPLACE MACRO epi_rate(t, events, person_time, per := 1, "by" := [], level := 0.95, method := 'exact') AS TABLE
WITH
_epi_rate_input AS NOT MATERIALIZED (
    SELECT *, events::DOUBLE AS _epi_count, person_time::DOUBLE AS _epi_base,
        concat_ws(', ', _epi_label(events), _epi_label(person_time)) AS _epi_example
    FROM query_table(t)
),
_epi_rate_groups AS NOT MATERIALIZED (
    FROM _epi_select('_epi_rate_input', _epi_names("by"), 'by',
        ['events', 'person_time', 'estimate', 'conf_low', 'conf_high', 'level', 'method'])
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_count AS events, _epi_base AS person_time, per * _epi_count / _epi_divisor AS estimate,
        per * _epi_bounds[1] / _epi_divisor AS conf_low, per * _epi_bounds[2] / _epi_divisor AS conf_high,
        level::DOUBLE AS level, method AS method
    FROM _epi_poisson_totals('_epi_rate_groups', level, method, ['exact', 'log', 'wald', 'byar', 'midp'])
    WHERE _epi_require_per(per) AND _epi_require(_epi_base > 0 OR _epi_count = 0, concat(
        'a group has ', _epi_count_of(_epi_count, 'event'), ' and no person-time: ',
        coalesce(nullif(regexp_replace(_epi_group::VARCHAR, '(, )?''_epi_whole'': true', ''), '{}'), 'the whole table'),
        '. Use wider groups, or check person_time.'))
)
ORDER BY ALL;

COMMENT ON MACRO TABLE epi_rate IS
'The rate per * sum(events) / sum(person_time), with Poisson limits.';
