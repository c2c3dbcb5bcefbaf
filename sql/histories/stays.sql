-- Records of people on any one scale of time, for sampling and for multistate follow-up.

-- Times are compared as whole numbers of these, a millisecond where they are years, which every engine rounds alike.
CREATE OR REPLACE MACRO _epi_beats() AS 31557600e3;

CREATE OR REPLACE MACRO _epi_in_beats(moment) AS floor(moment * _epi_beats() + 0.5e0);

-- The cohort's columns, its _epi_id, and the beats from its origin to entry and to exit, _epi_in and _epi_out.
-- With no entry, time 0 is at risk. _epi_fault says what is wrong with a record, if anything.
CREATE OR REPLACE MACRO _epi_stays(cohort, id, entry, exit, origin) AS TABLE
SELECT *, CASE
    WHEN _epi_id IS NULL THEN 'the id is missing'
    WHEN NOT coalesce(isfinite(_epi_in + _epi_out), false)
        THEN concat('a time is missing, or is not a date or a number: ',
        CASE WHEN NOT coalesce(isfinite(_epi_origin), false) THEN _epi_label(origin)
            WHEN coalesce(isfinite(_epi_out), false) THEN _epi_label(entry) ELSE _epi_label(exit) END)
    WHEN _epi_out < _epi_in OR (_epi_out < 0 AND NOT _epi_is_omitted(origin))
        THEN concat('exit is before entry or origin: ',
            concat_ws(', ', _epi_given_label(entry), _epi_label(exit), _epi_given_label(origin)))
END AS _epi_fault
FROM (
    SELECT *, CASE WHEN _epi_is_omitted(entry) THEN -1 ELSE _epi_in_beats(_epi_try_year(entry) - _epi_origin) END
        AS _epi_in,
        _epi_in_beats(_epi_try_year(exit) - _epi_origin) AS _epi_out
    FROM (
        SELECT *, id AS _epi_id, CASE WHEN _epi_is_omitted(origin) THEN 0 ELSE _epi_try_year(origin) END AS _epi_origin
        FROM query_table(cohort)
        WHERE _epi_require_id(id) AND _epi_require_column('id', id)
            AND _epi_require(NOT _epi_is_omitted(exit), 'exit is needed.') AND _epi_require_quoted_time('entry', entry)
            AND _epi_require_quoted_time('exit', exit) AND _epi_require_quoted_time('origin', origin)
            AND _epi_require_open_entry(entry)
    )
);

-- True, or an error if some rows have an _epi_fault.
CREATE OR REPLACE MACRO _epi_refuse_faults(source) AS TABLE
SELECT _epi_require(count(*) = 0, concat(_epi_count_of(count(*), 'row'), ' cannot be used. For example, ',
    min(_epi_fault), '. Correct those rows or filter them out.'))
FROM query_table(source) WHERE _epi_fault IS NOT NULL;

CREATE OR REPLACE MACRO _epi_event_fault(event) AS
    CASE WHEN NOT coalesce(TRY_CAST(event AS DOUBLE) IN (0, 1), false)
        THEN concat('event is not 0/1 or true/false (give a condition, such as status = 2): ', _epi_label(event)) END;

-- True, and a warning if a table of episodes is given with the cohort's own event.
CREATE OR REPLACE MACRO _epi_note_repeats(cohort, event) AS TABLE
SELECT _epi_warn(count(*) > 0, _epi_repeated_event_warning())
FROM (
    -- A name means the table's column if there is one, and otherwise the alias.
    SELECT *, NULL AS _epi_episode_event, _epi_repeats_event(event, TRY_CAST(event AS DOUBLE), _epi_episode_event)
        AS _epi_is_again
    FROM (
        SELECT *, COLUMNS('(?i)^(?:episode_(event)|_epi_any)$') AS "_epi_episode_\1"
        FROM (SELECT *, true AS _epi_any FROM query_table(cohort))
    )
)
WHERE _epi_is_again;
