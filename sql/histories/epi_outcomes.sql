-- Time at risk, as segments that end at an event or at the end of time. Each event lasts to its _epi_ends and
-- is followed by rest, and until then another is no new one.
-- _epi_level counts the person's events since their first entry.
CREATE OR REPLACE MACRO _epi_segments_at_risk(onsets, members, rest) AS TABLE
SELECT _epi_id, _epi_from, _epi_to, _epi_value,
    row_number() OVER (PARTITION BY _epi_id ORDER BY _epi_to ASC) - 1 AS _epi_level
FROM (
    SELECT *, coalesce(max(_epi_ends) OVER (PARTITION BY _epi_id ORDER BY _epi_to ASC
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), -_epi_forever()) + rest AS _epi_from
    FROM (
        FROM query_table(onsets)
        UNION ALL BY NAME SELECT _epi_id, _epi_forever() AS _epi_to FROM query_table(members)
    )
)
JOIN query_table(members) USING (_epi_id)
WHERE _epi_to - _epi_from > _epi_tolerance() AND _epi_to > _epi_after_entry(_epi_first_entry);

CREATE OR REPLACE MACRO epi_outcomes(
    cohort, history, id := NULL, entry := NULL, exit := NULL, origin := NULL, onset := NULL, cause := NULL,
    washout := NULL, recurrent := false, recovery := 0, ties := 'error', include := true, dates := 'decimal',
    invalid := 'error', unmatched := 'error', result := 'episodes', history_id := NULL, stop := NULL
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(entry, exit, origin))
),
_epi_history_opened AS NOT MATERIALIZED (FROM query_table(history)),
_epi_history_table AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_history_opened', history, _epi_texts_of(onset, stop))
),
_epi_same_id AS NOT MATERIALIZED (SELECT *, id AS _epi_id, _epi_name_of(id) AS _epi_id_name FROM _epi_history_table),
_epi_identified AS NOT MATERIALIZED (FROM query(_epi_identified_history(history_id))),
_epi_subjects AS MATERIALIZED (
    FROM _epi_subject_records('_epi_cohort_given', id, entry, exit, NULL, NULL, origin, dates)
),
_epi_persons AS MATERIALIZED (FROM _epi_subject_people('_epi_subjects')),
_epi_history_given AS NOT MATERIALIZED (
    SELECT *, CASE WHEN _epi_is_refused(_epi_problem, invalid, unmatched)
        THEN _epi_history_example(_epi_problem, _epi_named(_epi_id_name, _epi_id), _epi_label(onset),
            _epi_given_label(stop), NULL, _epi_label(include), _epi_start)
        END AS _epi_example
    FROM _epi_history_rows('_epi_identified', '_epi_persons', onset, stop, cause, 'cause', include, ties, dates)
    WHERE _epi_require(NOT _epi_is_omitted(onset), 'onset is needed: the date of each event in the history.')
        AND _epi_require_quoted_time('onset', onset) AND _epi_require_column('cause', cause)
),
_epi_all_checked AS MATERIALIZED (
    SELECT true AS _epi_all_ok
    FROM _epi_refuse_overlapping_records('_epi_subjects'),
        _epi_refuse_history('_epi_history_given', '_epi_subjects', invalid, unmatched)
    WHERE _epi_require_history_settings(ties, dates, unmatched) AND _epi_require_span('recovery', recovery, 5)
        AND _epi_require_span('washout', coalesce(nullif(washout::VARCHAR, 'all'), '0'), 50)
        AND _epi_require(recurrent::BOOLEAN OR _epi_span_years(recovery) = 0, 'recovery is only for recurrent events.')
),
_epi_usable AS NOT MATERIALIZED (FROM _epi_history_given WHERE _epi_problem = 0),
_epi_prevalent_people AS (
    SELECT DISTINCT _epi_id, true AS _epi_prevalent FROM _epi_usable
    WHERE _epi_start + _epi_moment(dates) <= _epi_after_entry(_epi_first_entry)
        AND _epi_first_entry - _epi_stop - _epi_tolerance()
            <= CASE WHEN washout::VARCHAR = 'all' THEN _epi_forever() ELSE _epi_span(washout, dates) END
),
_epi_occurred AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_start + _epi_moment(dates) AS _epi_to, _epi_value,
        CASE WHEN recurrent::BOOLEAN THEN least(_epi_stop, _epi_forever()) ELSE _epi_start END + _epi_moment(dates)
            AS _epi_ends
    FROM _epi_untied('_epi_usable', ties)
),
_epi_at_risk AS NOT MATERIALIZED (
    FROM _epi_segments_at_risk('_epi_occurred', '_epi_persons', _epi_span(recovery, dates))
    WHERE recurrent::BOOLEAN OR _epi_level = 0
),
_epi_before_washout AS NOT MATERIALIZED (
    SELECT *, _epi_to <= _epi_exit + _epi_tolerance() AS _epi_ends_in_event, _epi_value AS _epi_ending
    FROM _epi_cut('_epi_subjects', '_epi_persons', '_epi_at_risk'), _epi_all_checked
),
_epi_incident AS NOT MATERIALIZED (FROM _epi_before_washout ANTI JOIN _epi_prevalent_people USING (_epi_id)),
_epi_tally AS NOT MATERIALIZED (
    FROM _epi_subjects
    CROSS JOIN _epi_all_checked
    LEFT JOIN _epi_prevalent_people USING (_epi_id)
    LEFT JOIN (
        SELECT _epi_id, _epi_entry, _epi_exit, sum(_epi_piece_exit - _epi_piece_entry) AS _epi_kept,
            count_if(_epi_ends_in_event) AS _epi_events
        FROM _epi_before_washout GROUP BY ALL
    ) USING (_epi_id, _epi_entry, _epi_exit)
),
_epi_episodes_result AS NOT MATERIALIZED (FROM _epi_as_episodes('_epi_incident', 'prior_events', dates)),
_epi_flow_result AS NOT MATERIALIZED (
    FROM _epi_history_flow('_epi_tally', '_epi_history_given',
        CASE WHEN recurrent::BOOLEAN THEN 'recovering' ELSE 'after the first event' END)
),
_epi_problems_result AS NOT MATERIALIZED (FROM _epi_history_problems('_epi_history_given'))
FROM query(_epi_chosen_result(result));
