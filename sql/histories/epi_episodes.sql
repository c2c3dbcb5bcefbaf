CREATE OR REPLACE MACRO _epi_require_exposure_columns(kind, start, stop, value, dose, intensity, grace) AS
    _epi_require(NOT _epi_is_omitted(start), 'start is needed: when each row of the history begins.')
    AND _epi_require_quoted_time('start', start) AND _epi_require_quoted_time('stop', stop)
    AND _epi_require_column('value', value) AND _epi_require_column('dose', dose)
    AND _epi_require_column('intensity', intensity)
    AND _epi_require((kind = 'latest') <> _epi_is_omitted(value),
        'value is needed with kind := ''latest'', and only there.')
    AND _epi_require(
        2 - _epi_is_omitted(dose)::INTEGER - _epi_is_omitted(intensity)::INTEGER = (kind = 'dose')::INTEGER,
        'one of dose and intensity is needed with kind := ''dose'', and only there.')
    AND _epi_require(kind <> 'latest' OR _epi_is_omitted(stop),
        'the latest value takes no stop. It holds until the next one, or for grace.')
    AND _epi_require(NOT _epi_is_omitted(stop)
            OR (_epi_is_omitted(intensity) AND (kind NOT IN ('current', 'duration') OR grace IS DISTINCT FROM 0)),
        'the spells have no length. Give stop or, for current exposure or its duration, grace.');

CREATE OR REPLACE MACRO _epi_require_exposure_settings(kind, breaks, grace, overlap, column_name) AS
    _epi_require((kind IN ('duration', 'dose')) = (breaks IS NOT NULL),
        'breaks are needed for duration and dose, and only there.')
    AND _epi_require(breaks IS NULL
        OR (len(_epi_break_list(breaks, 'breaks')) BETWEEN 1 AND 1000 AND len(_epi_break_list(breaks, 'breaks'))
            = len(list_filter(_epi_break_list(breaks, 'breaks'), lambda _epi_break: _epi_break BETWEEN 0 AND 1e300))),
        'breaks must be 1 to 1000 finite numbers, none below 0.')
    AND _epi_require(kind <> 'duration' OR coalesce(list_max(_epi_break_list(breaks, 'breaks')), 0) <= 150,
        'breaks of duration are years, up to 150. Divide days by 365.25.')
    AND _epi_require_choice('overlap', coalesce(overlap, 'add'), ['merge', 'add', 'queue'])
    AND _epi_require(overlap IS NULL OR kind NOT IN ('ever', 'latest'),
        'overlap has no meaning for ever or latest. Leave it out.')
    AND _epi_require(kind <> 'dose' OR overlap IS DISTINCT FROM 'merge',
        'doses cannot merge. They add, or queue with overlap := ''queue''.')
    AND _epi_require(kind NOT IN ('ever', 'dose') OR grace = 0, 'grace has no meaning for ever or dose. Leave it out.')
    AND _epi_require(NOT regexp_matches(column_name, '^(episode_|_epi_|$)', 'i'),
        'name cannot be empty, or begin with episode_ or _epi_.');

CREATE OR REPLACE MACRO epi_episodes(
    cohort, history, id := NULL, entry := NULL, exit := NULL, event := NULL, cause := NULL, origin := NULL,
    kind := 'ever', start := NULL, stop := NULL, value := NULL, dose := NULL, intensity := NULL, breaks := NULL,
    lag := 0, grace := 0, overlap := NULL, ties := 'error', include := true, name := 'exposure', dates := 'decimal',
    invalid := 'error', unmatched := 'error', result := 'episodes', history_id := NULL
) AS TABLE
WITH
_epi_cohort_opened AS NOT MATERIALIZED (FROM query_table(cohort)),
_epi_cohort_given AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_cohort_opened', cohort, _epi_texts_of(entry, exit, origin))
),
_epi_history_opened AS NOT MATERIALIZED (FROM query_table(history)),
_epi_history_table AS NOT MATERIALIZED (
    FROM _epi_with_sure_dates('_epi_history_opened', history, _epi_texts_of(start, stop))
),
_epi_same_id AS NOT MATERIALIZED (SELECT *, id AS _epi_id, _epi_name_of(id) AS _epi_id_name FROM _epi_history_table),
_epi_identified AS NOT MATERIALIZED (FROM query(_epi_identified_history(history_id))),
_epi_subjects AS MATERIALIZED (
    FROM _epi_subject_records('_epi_cohort_given', id, entry, exit, event, cause, origin, dates)
),
_epi_persons AS MATERIALIZED (FROM _epi_subject_people('_epi_subjects')),
_epi_history_given AS NOT MATERIALIZED (
    SELECT *, CASE WHEN _epi_is_refused(_epi_problem, invalid, unmatched) THEN _epi_history_example(
        _epi_problem, _epi_named(_epi_id_name, _epi_id), _epi_label(start), _epi_given_label(stop),
        coalesce(_epi_given_label(value), _epi_given_label(dose), _epi_given_label(intensity)), _epi_label(include),
        _epi_start) END AS _epi_example
    FROM _epi_history_rows('_epi_identified', '_epi_persons', start, stop, coalesce(value, dose, intensity),
        CASE WHEN _epi_is_omitted(intensity) THEN kind ELSE 'intensity' END, include, ties, dates)
    WHERE _epi_require_exposure_columns(kind, start, stop, value, dose, intensity, _epi_span_years(grace))
),
_epi_all_checked AS MATERIALIZED (
    SELECT true AS _epi_all_ok
    FROM _epi_refuse_history('_epi_history_given', '_epi_subjects', invalid, unmatched)
    WHERE _epi_require_history_settings(ties, dates, unmatched) AND _epi_require_span('lag', lag, 50)
        AND _epi_require_span('grace', grace, 5)
        AND _epi_require_exposure_settings(kind, breaks, _epi_span_years(grace), overlap, name)
),
-- No record outlasts 300 years from a spell's start.
_epi_lagged AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_value, _epi_role, _epi_start + _epi_span(lag, dates) AS _epi_start,
        least(_epi_stop, _epi_history_given._epi_start + 300) + _epi_moment(dates) + _epi_span(lag, dates) AS _epi_stop
    FROM _epi_history_given WHERE _epi_problem = 0
),
_epi_in_turn AS NOT MATERIALIZED (FROM _epi_queued('_epi_lagged')),
_epi_placed AS NOT MATERIALIZED (
    SELECT * REPLACE (_epi_stop + _epi_span(grace, dates) AS _epi_stop)
    FROM query_table(CASE WHEN overlap = 'queue' THEN '_epi_in_turn' ELSE '_epi_lagged' END)
),
_epi_stretched AS NOT MATERIALIZED (
    FROM query(concat('FROM _epi_', CASE WHEN kind = 'dose' OR overlap = 'add' THEN 'added' ELSE 'merged' END,
        '_stretches(''_epi_placed'')'))
),
_epi_ever AS NOT MATERIALIZED (FROM _epi_ever_segments('_epi_placed', '_epi_persons')),
_epi_current AS NOT MATERIALIZED (FROM _epi_current_segments('_epi_placed', '_epi_persons')),
_epi_latest AS NOT MATERIALIZED (
    FROM _epi_latest_segments('_epi_placed', '_epi_persons', ties, _epi_span(grace, dates), dates)
),
_epi_duration AS NOT MATERIALIZED (FROM _epi_cumulative_segments('_epi_stretched', '_epi_persons', breaks, dates)),
_epi_dose AS NOT MATERIALIZED (FROM _epi_duration),
_epi_levels AS NOT MATERIALIZED (
    FROM query_table(CASE WHEN _epi_require_choice('kind', kind, ['ever', 'current', 'latest', 'duration', 'dose'])
        THEN '_epi_' || kind END)
),
_epi_exposed AS NOT MATERIALIZED (
    SELECT *, _epi_is_last AND _epi_event = 1 AS _epi_ends_in_event, _epi_cause AS _epi_ending
    FROM _epi_cut('_epi_subjects', '_epi_persons', '_epi_levels'), _epi_all_checked
),
_epi_tally AS NOT MATERIALIZED (
    SELECT *, _epi_event AS _epi_events, false AS _epi_prevalent, _epi_exit - _epi_entry AS _epi_kept
    FROM _epi_subjects, _epi_all_checked
),
_epi_episodes_result AS NOT MATERIALIZED (FROM _epi_as_episodes('_epi_exposed', name, dates)),
_epi_flow_result AS NOT MATERIALIZED (FROM _epi_history_flow('_epi_tally', '_epi_history_given', NULL)),
_epi_problems_result AS NOT MATERIALIZED (FROM _epi_history_problems('_epi_history_given'))
FROM query(_epi_chosen_result(result));
