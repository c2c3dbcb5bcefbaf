-- The cohort's side of a history: its records, which may be the episodes of an earlier step, and its people.

CREATE OR REPLACE MACRO _epi_given_or(_epi_given, _epi_inherited) AS
    CASE WHEN _epi_is_omitted(_epi_given) THEN _epi_inherited ELSE _epi_given END;

CREATE OR REPLACE MACRO _epi_is_per_episode(_epi_given) AS _epi_is_omitted(_epi_given) OR _epi_is_of_episodes(_epi_given);

CREATE OR REPLACE MACRO _epi_label_as(_epi_given, _epi_value) AS
    _epi_named(coalesce(nullif(alias(_epi_given), 'NULL'), 'the episode''s own'), _epi_value);

CREATE OR REPLACE MACRO _epi_subject_records(
    _epi_cohort, _epi_who, _epi_in, _epi_out, _epi_outcome, _epi_why, _epi_zero, _epi_dates
) AS TABLE
WITH
-- A name means the table's column if there is one, and otherwise the alias.
_epi_inheriting AS NOT MATERIALIZED (
    SELECT
        COLUMNS(lambda _epi_column: NOT regexp_matches(_epi_column, '^episode_(entry|exit|event|cause|time_in|time_out)$', 'i')),
        NULL AS episode_entry, NULL AS episode_exit, false AS episode_event, NULL AS episode_cause, NULL AS episode_time_in,
        _epi_who AS _epi_id,
        _epi_given_or(_epi_in, episode_entry) AS _epi_own_entry, _epi_given_or(_epi_out, episode_exit) AS _epi_own_exit,
        _epi_given_or(_epi_outcome, episode_event) AS _epi_own_event, _epi_given_or(_epi_why, episode_cause) AS _epi_cause,
        _epi_try_year(episode_entry) - episode_time_in::DOUBLE AS _epi_inherited_origin
    FROM query_table(_epi_cohort)
    WHERE _epi_require(NOT _epi_is_omitted(_epi_who) AND NOT starts_with(alias(_epi_who), ''''),
            'id is needed: the column, without single quotes, that names the person in both tables.')
        AND _epi_require_quoted_time('entry', _epi_in) AND _epi_require_quoted_time('exit', _epi_out)
        AND _epi_require_quoted_time('origin', _epi_zero) AND _epi_require_column('cause', _epi_why)
        AND _epi_require(NOT (_epi_is_omitted(_epi_in) OR _epi_is_omitted(_epi_out)) OR episode_exit IS NOT NULL,
            'entry and exit are both needed, unless the cohort is a table of episodes.')
        AND _epi_require(episode_exit IS NULL OR (_epi_is_per_episode(_epi_in) AND _epi_is_per_episode(_epi_out) AND _epi_is_per_episode(_epi_outcome)),
            'the cohort is a table of episodes, each of which repeats its record''s entry, exit and event. '
            || 'Leave those arguments out, or write them with the episode_ columns.')
        AND _epi_require_whole_days(episode_exit, _epi_dates)
)
SELECT
    * EXCLUDE (
        episode_entry, episode_exit, episode_event, episode_cause, episode_time_in, _epi_own_entry, _epi_own_exit,
        _epi_own_event, _epi_inherited_origin, _epi_birth, _epi_origin, _epi_example
    ),
    coalesce(_epi_origin, _epi_inherited_origin) AS _epi_origin,
    CASE WHEN _epi_problem > 0 THEN concat_ws(', ',
        CASE WHEN _epi_is_at_fault(_epi_problem, [2, 5], _epi_own_entry, _epi_entry) THEN _epi_label_as(_epi_in, _epi_own_entry) END,
        CASE WHEN _epi_is_at_fault(_epi_problem, [3, 5], _epi_own_exit, _epi_exit) THEN _epi_label_as(_epi_out, _epi_own_exit) END,
        CASE WHEN _epi_is_at_fault(_epi_problem, [7], _epi_zero, _epi_origin) THEN _epi_label(_epi_zero) END,
        CASE WHEN _epi_problem IN (4, 9) THEN _epi_label_as(_epi_outcome, _epi_own_event) END
    ) END AS _epi_example
FROM _epi_records('_epi_inheriting', NULL, _epi_own_entry, _epi_own_exit, _epi_own_event, _epi_zero, _epi_is_calendar(_epi_dates));

-- Someone with invalid records alone has no first entry, but is still in the cohort.
CREATE OR REPLACE MACRO _epi_subject_people(_epi_from) AS TABLE
SELECT _epi_id, min(_epi_entry) FILTER (_epi_problem = 0) AS _epi_first_entry
FROM query_table(_epi_from) WHERE _epi_id IS NOT NULL GROUP BY _epi_id;

CREATE OR REPLACE MACRO _epi_refuse_subjects(_epi_from, _epi_invalid) AS TABLE
SELECT _epi_records_ok
FROM _epi_refuse_records(_epi_from, _epi_invalid),
    (SELECT count(*) AS _epi_nameless FROM query_table(_epi_from) WHERE _epi_id IS NULL AND _epi_problem = 0)
WHERE _epi_require(_epi_nameless = 0 OR _epi_invalid = 'drop', concat(
    'missing id in ', _epi_count_of(_epi_nameless, 'record'), '. Correct them, or leave them out with invalid := ''drop''.'));

CREATE OR REPLACE MACRO _epi_refuse_overlapping_records(_epi_from) AS TABLE
SELECT true AS _epi_records_apart FROM _epi_with_overlaps(_epi_from) WHERE _epi_id_problem = 'overlaps another record'
HAVING _epi_require(count(*) = 0, concat(
    _epi_count_of(count(*), 'record'), ' overlap another of the same person, for example with id ', _epi_shown(min(_epi_id)),
    ', so an event could count twice. Merge them, or give each its own id in both tables.'));
