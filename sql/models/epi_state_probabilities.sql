-- The product of a matrix for each time is slow in SQL, so it is left to Python.
CREATE OR REPLACE MACRO epi_state_probabilities(
    t, id, entry, exit, from_state, to_state, times := NULL, origin := NULL, "by" := [], level := 0.95, method := 'log'
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_opened(t, _epi_texts_of(entry, exit, origin))),
_epi_state_changes AS (
    SELECT * EXCLUDE (_epi_in, _epi_out, _epi_from, _epi_to, _epi_leaves), _epi_from AS _epi_model_from,
        CASE WHEN _epi_leaves THEN _epi_to END AS _epi_model_to, _epi_leaves AS _epi_model_leaves,
        CASE WHEN _epi_leaves THEN _epi_out ELSE _epi_in END AS _epi_model_time, count(*) AS _epi_model_n
    FROM _epi_state_stays('_epi_rows', id, entry, exit, origin, from_state, to_state, _epi_names("by"),
        ['state', 'time', 'mean_time']), (VALUES (false), (true)) AS _epi_sides(_epi_leaves)
    GROUP BY ALL
),
_epi_state_rows AS NOT MATERIALIZED (
    FROM _epi_state_changes, (
        SELECT {'model': 'state_probabilities', 'level': level::DOUBLE, 'method': method::VARCHAR,
            'times': _epi_asked_times(times)} AS _epi_options
    )
),
_epi_state_records AS NOT MATERIALIZED (FROM _epi_model_rows('_epi_state_rows', '', "by")),
_epi_occupied AS NOT MATERIALIZED (
    FROM _epi_fitted_rows('_epi_state_records', '_epi_state_rows', '', 10000000, 'times and states. Round the times')
)
FROM _epi_model_result('_epi_occupied', "by", 'term AS state, _epi_numbers[1] AS time, estimate, std_error, conf_low, '
    || 'conf_high, _epi_numbers[2] AS mean_time, level, method');
