-- A comparator has entered by the index time, and leaves or is exposed after it. Half a beat makes that a risk set.
CREATE OR REPLACE MACRO epi_matched_cohort(
    cohort, id := NULL, entry := NULL, exit := NULL, start := NULL, match := [], controls := 5, seed := 0,
    event := false, origin := NULL, caliper_on := NULL, caliper := NULL, censor := true
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_held AS MATERIALIZED (FROM _epi_cohort_opened),
_epi_cohort_read AS NOT MATERIALIZED (FROM query('FROM ' || _epi_cohort_to_read(true))),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_read', cohort, _epi_texts_of(entry, exit, origin, start))
),
_epi_started AS NOT MATERIALIZED (
    SELECT *, nullif(_epi_in_beats(_epi_try_year(start) - _epi_origin), 'NaN'::DOUBLE) AS _epi_start,
        TRY_CAST(event AS DOUBLE) = 1 AS _epi_has_event
    FROM _epi_stays('_epi_cohort_given', id, entry, exit, origin)
    WHERE _epi_require(NOT _epi_is_omitted(start), 'start is needed: when exposure begins, or NULL if it never does.')
        AND _epi_require_quoted_time('start', start)
),
_epi_followed AS NOT MATERIALIZED (
    SELECT * REPLACE (coalesce(_epi_fault, _epi_event_fault(event),
        CASE WHEN _epi_is_unreadable(start, _epi_try_year(start))
            THEN concat('start is not a date or a number: ', _epi_label(start)) END) AS _epi_fault),
        greatest(_epi_in, least(_epi_out, _epi_start)) - 0.5e0 AS _epi_to,
        coalesce(_epi_start >= _epi_in AND _epi_start < _epi_out, false) AS _epi_is_index
    FROM _epi_started
),
_epi_to_draw AS NOT MATERIALIZED (
    FROM _epi_with_matching('_epi_followed', _epi_names(match), caliper_on, caliper)
    WHERE (FROM _epi_refuse_doubles('_epi_followed', true))
),
_epi_drawn_sets AS MATERIALIZED (
    FROM _epi_sample('_epi_to_draw', _epi_names(match), caliper, controls, seed, 0.5e0, 'start within follow-up')
    WHERE (
        SELECT _epi_warn(count(*) > 0, concat('Left out ', _epi_count_of(count(*), 'record'), ' exposed before entry.'))
        FROM _epi_started WHERE _epi_start < _epi_in
    )
),
_epi_with_ends AS NOT MATERIALIZED (
    SELECT *, _epi_drawn_sets._epi_is_index AS _epi_is_exposed,
        CASE WHEN censor AND NOT _epi_is_exposed THEN least(_epi_out, _epi_start) ELSE _epi_out END AS _epi_end
    FROM _epi_keep_source('_epi_followed', ['set_id', 'is_exposed', 'index_time', 'follow_up_time', 'follow_up_event'])
    JOIN _epi_drawn_sets USING (_epi_id)
)
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')), _epi_set AS set_id,
    _epi_is_exposed AS is_exposed, _epi_t / _epi_beats() AS index_time,
        (_epi_end - _epi_t) / _epi_beats() AS follow_up_time,
    _epi_has_event AND _epi_end = _epi_out AS follow_up_event
FROM _epi_with_ends
ORDER BY _epi_set ASC, _epi_is_exposed DESC, _epi_id ASC;
