-- Rules are numbered in the order in which they apply: a record's problems, and then these.
CREATE OR REPLACE MACRO _epi_history_rules() AS ['missing id', 'prevalent at entry', 'trimmed', 'followed up'];

CREATE OR REPLACE MACRO _epi_history_rule(name) AS _epi_room_for_problems() + list_position(_epi_history_rules(), name);

-- What each rule removed, in the form of epi_flow. Records have _epi_events, say whether they are _epi_prevalent,
-- and keep _epi_kept years after the rule that is called trimmed_by (NULL: the record is gone).
CREATE OR REPLACE MACRO _epi_history_flow(tally, history, trimmed_by) AS TABLE
WITH
_epi_ruled AS MATERIALIZED (
    SELECT _epi_id, _epi_kept, coalesce(_epi_events, 0) AS _epi_events,
        CASE
            WHEN _epi_problem > 0 THEN _epi_problem
            WHEN _epi_id IS NULL THEN _epi_history_rule('missing id')
            WHEN _epi_prevalent THEN _epi_history_rule('prevalent at entry')
            WHEN _epi_kept IS NULL THEN _epi_history_rule('trimmed')
            ELSE _epi_history_rule('followed up')
        END AS _epi_rule,
        _epi_rule = _epi_history_rule('followed up') AS _epi_stays,
        CASE WHEN isfinite(_epi_exit - _epi_entry) THEN greatest(_epi_exit - _epi_entry, 0) ELSE 0 END AS _epi_whole
    FROM query_table(tally)
),
_epi_ledger AS (
    SELECT _epi_rule, 0 AS _epi_people, 1 AS _epi_count,
        CASE WHEN _epi_stays THEN _epi_kept ELSE _epi_whole END AS _epi_time, _epi_events
    FROM _epi_ruled
    UNION ALL
    SELECT _epi_history_rule('trimmed'), 0, 0, _epi_whole - _epi_kept, 0
    FROM _epi_ruled WHERE _epi_stays AND _epi_whole - _epi_kept > _epi_tolerance()
    UNION ALL
    -- A person counts under the last rule that any of their records reaches.
    SELECT max(_epi_rule), 1, 0, 0, 0 FROM _epi_ruled WHERE _epi_id IS NOT NULL GROUP BY _epi_id
),
_epi_steps AS (
    SELECT false AS _epi_of_history, coalesce(_epi_rule, 0) AS _epi_number,
        CASE WHEN _epi_number = 0 THEN 'all records'
            WHEN _epi_number <= _epi_room_for_problems() THEN _epi_problem_name(_epi_number)
            WHEN _epi_number = _epi_history_rule('trimmed') THEN trimmed_by
            ELSE _epi_history_rules()[_epi_number - _epi_room_for_problems()] END AS rule,
        sum(_epi_people)::BIGINT AS people, sum(_epi_count)::BIGINT AS records, fsum(_epi_time) AS person_time,
        sum(_epi_events)::BIGINT AS events
    FROM _epi_ledger GROUP BY ROLLUP (_epi_rule) HAVING count(*) > 0
    UNION ALL
    SELECT true, nullif(_epi_problem, 0), 'history: ' || coalesce(_epi_history_problem_name(_epi_problem), 'usable'),
        count(DISTINCT _epi_id), count(*), NULL, NULL
    FROM query_table(history) GROUP BY _epi_problem
)
SELECT row_number() OVER (ORDER BY _epi_of_history ASC, _epi_number ASC NULLS LAST) - 1 AS step,
    * EXCLUDE (_epi_of_history, _epi_number)
FROM _epi_steps ORDER BY step ASC;
