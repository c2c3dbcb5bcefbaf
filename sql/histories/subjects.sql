-- The cohort's side of a history: its records, which may be the episodes of an earlier step, and its people.

CREATE OR REPLACE MACRO _epi_given_or(given, inherited) AS
    CASE WHEN _epi_is_omitted(given) THEN inherited ELSE given END;

CREATE OR REPLACE MACRO _epi_is_per_episode(given) AS _epi_is_omitted(given) OR _epi_is_of_episodes(given);

CREATE OR REPLACE MACRO _epi_label_as(given, value) AS
    _epi_named(coalesce(nullif(alias(given), 'NULL'), 'the episode''s own'), value);

CREATE OR REPLACE MACRO _epi_subject_records(
    cohort, id, entry, exit, event, cause, origin, dates
) AS TABLE
WITH
-- A name means the table's column if there is one, and otherwise the alias.
_epi_inheriting AS NOT MATERIALIZED (
    SELECT
        COLUMNS(lambda _epi_column:
            NOT regexp_matches(_epi_column, '^episode_(entry|exit|event|cause|time_in|time_out)$', 'i')),
        NULL AS episode_entry, NULL AS episode_exit, false AS episode_event, NULL AS episode_cause,
        NULL AS episode_time_in, id AS _epi_id,
        _epi_given_or(entry, episode_entry) AS _epi_own_entry, _epi_given_or(exit, episode_exit) AS _epi_own_exit,
        _epi_given_or(event, episode_event) AS _epi_own_event, _epi_given_or(cause, episode_cause) AS _epi_cause,
        _epi_try_year(episode_entry) - episode_time_in::DOUBLE AS _epi_inherited_origin
    FROM query_table(cohort)
    WHERE _epi_require(NOT _epi_is_omitted(id) AND NOT starts_with(alias(id), ''''),
            'id is needed: the column, without single quotes, that names the person in both tables.')
        AND _epi_require_quoted_time('entry', entry) AND _epi_require_quoted_time('exit', exit)
        AND _epi_require_quoted_time('origin', origin) AND _epi_require_column('cause', cause)
        AND _epi_require(NOT (_epi_is_omitted(entry) OR _epi_is_omitted(exit)) OR episode_exit IS NOT NULL,
            'entry and exit are both needed, unless the cohort is a table of episodes.')
        AND _epi_require(episode_exit IS NULL
            OR (_epi_is_per_episode(entry) AND _epi_is_per_episode(exit) AND _epi_is_per_episode(event)),
            'the cohort is a table of episodes, each of which repeats its record''s entry, exit and event. '
            || 'Leave those arguments out, or write them with the episode_ columns.')
        AND _epi_require_whole_days(episode_exit, dates)
)
SELECT
    * EXCLUDE (
        episode_entry, episode_exit, episode_event, episode_cause, episode_time_in, _epi_own_entry, _epi_own_exit,
        _epi_own_event, _epi_inherited_origin, _epi_birth, _epi_origin, _epi_example
    ),
    coalesce(_epi_origin, _epi_inherited_origin) AS _epi_origin,
    CASE WHEN _epi_problem > 0 THEN _epi_at_fault(_epi_problem, [
        _epi_suspect('entry', _epi_own_entry, _epi_entry, _epi_label_as(entry, _epi_own_entry)),
        _epi_suspect('exit', _epi_own_exit, _epi_exit, _epi_label_as(exit, _epi_own_exit)),
        _epi_suspect('origin', origin, _epi_origin, _epi_label(origin)),
        _epi_suspect('event', NULL, NULL, _epi_label_as(event, _epi_own_event))
    ]) END AS _epi_example
FROM _epi_records('_epi_inheriting', NULL, _epi_own_entry, _epi_own_exit, _epi_own_event, origin,
    _epi_is_calendar(dates));

-- Someone with invalid records alone has no first entry, but is still in the cohort.
CREATE OR REPLACE MACRO _epi_subject_people(source) AS TABLE
SELECT _epi_id, min(_epi_entry) FILTER (_epi_problem = 0) AS _epi_first_entry
FROM query_table(source) WHERE _epi_id IS NOT NULL GROUP BY _epi_id;

CREATE OR REPLACE MACRO _epi_refuse_subjects(source, invalid) AS TABLE
SELECT _epi_records_ok
FROM _epi_refuse_records(source, invalid),
    (SELECT count(*) AS _epi_nameless FROM query_table(source) WHERE _epi_id IS NULL AND _epi_problem = 0)
WHERE _epi_require(_epi_nameless = 0 OR invalid = 'drop', concat(
    'missing id in ', _epi_count_of(_epi_nameless, 'record'),
    '. Correct them, or leave them out with invalid := ''drop''.'));

CREATE OR REPLACE MACRO _epi_refuse_overlapping_records(source) AS TABLE
SELECT true AS _epi_records_apart FROM _epi_with_overlaps(source) WHERE _epi_id_problem = 'overlaps another record'
HAVING _epi_require(count(*) = 0, concat(
    _epi_count_of(count(*), 'record'), ' overlap another of the same person, for example with id ',
    _epi_shown(min(_epi_id)), ', so an event could count twice. Merge them, or give each its own id in both tables.'));
