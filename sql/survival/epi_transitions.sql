CREATE OR REPLACE MACRO epi_transitions(
    t, id, entry, exit, from_state, to_state, "by" := [], per := 1, level := 0.95, method := 'exact', suppress := NULL
) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_opened(t, _epi_texts_of(entry, exit))),
_epi_stay_sums AS (
    SELECT * EXCLUDE (_epi_in, _epi_out), count(*) AS _epi_n, fsum(_epi_out - _epi_in) AS _epi_time
    FROM _epi_state_stays('_epi_rows', id, entry, exit, NULL, from_state, to_state, _epi_names("by"),
        _epi_estimate_columns(['from_state', 'to_state', 'events', 'person_time']))
    GROUP BY ALL
)
FROM _epi_transitions_of('_epi_stay_sums', "by", per, level, method, suppress);
