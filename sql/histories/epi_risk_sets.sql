CREATE OR REPLACE MACRO epi_risk_sets(
    cohort, id := NULL, entry := NULL, exit := NULL, event := NULL, origin := NULL, match := [], controls := 5,
    seed := 0, caliper_on := NULL, caliper := NULL
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_held AS MATERIALIZED (FROM _epi_cohort_opened),
_epi_cohort_read AS NOT MATERIALIZED (FROM query('FROM ' || _epi_cohort_to_read(true))),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_read', cohort, _epi_texts_of(entry, exit, origin, caliper_on))
),
_epi_followed AS NOT MATERIALIZED (
    SELECT * REPLACE (coalesce(_epi_fault, _epi_event_fault(event), CASE WHEN _epi_is_index AND _epi_out = _epi_in
        THEN concat('an event comes at entry, with no time at risk: ', _epi_label(exit)) END) AS _epi_fault)
    FROM (
        SELECT *, _epi_out AS _epi_to, TRY_CAST(event AS DOUBLE) = 1 AS _epi_is_index
        FROM _epi_stays('_epi_cohort_given', id, entry, exit, origin)
    )
    WHERE _epi_require(NOT _epi_is_omitted(event), 'event is needed: whether a record ends in a case.')
),
_epi_to_draw AS NOT MATERIALIZED (
    FROM _epi_with_matching('_epi_followed', _epi_names(match), caliper_on, caliper)
    WHERE (FROM _epi_refuse_doubles('_epi_followed', false)) AND (FROM _epi_note_repeats('_epi_cohort_read', event))
),
_epi_drawn_sets AS MATERIALIZED (FROM _epi_sample('_epi_to_draw', _epi_names(match), caliper, controls, seed, 0,
    'case'))
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')), _epi_set AS set_id,
    _epi_drawn_sets._epi_is_index AS is_case, _epi_t / _epi_beats() AS index_time
FROM _epi_keep_source('_epi_followed', ['set_id', 'is_case', 'index_time']) JOIN _epi_drawn_sets USING (_epi_id,
    _epi_in)
WHERE _epi_out > _epi_in
ORDER BY _epi_set ASC, _epi_drawn_sets._epi_is_index DESC, _epi_id ASC;
