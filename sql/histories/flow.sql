-- What each rule removed, in the form of epi_flow. Records have _epi_events, say whether they are _epi_prevalent, and
-- keep _epi_kept years after the rule _epi_trim (NULL: the record is gone). Rules are numbered in the order that they apply.
CREATE OR REPLACE MACRO _epi_history_flow(_epi_tallied, _epi_history, _epi_trim) AS TABLE
WITH
_epi_ruled AS MATERIALIZED (
    SELECT _epi_id, _epi_kept, coalesce(_epi_events, 0) AS _epi_events,
        CASE WHEN _epi_problem > 0 THEN _epi_problem WHEN _epi_id IS NULL THEN 20 WHEN _epi_prevalent THEN 21
            WHEN _epi_kept IS NULL THEN 22 ELSE 23 END AS _epi_rule,
        CASE WHEN isfinite(_epi_exit - _epi_entry) THEN greatest(_epi_exit - _epi_entry, 0) ELSE 0 END AS _epi_whole
    FROM query_table(_epi_tallied)
),
_epi_ledger AS (
    SELECT _epi_rule, 0 AS _epi_people, 1 AS _epi_count, CASE WHEN _epi_rule = 23 THEN _epi_kept ELSE _epi_whole END AS _epi_time, _epi_events
    FROM _epi_ruled
    UNION ALL SELECT 22, 0, 0, _epi_whole - _epi_kept, 0 FROM _epi_ruled WHERE _epi_rule = 23 AND _epi_whole - _epi_kept > 1e-9
    -- A person leaves with their last record.
    UNION ALL SELECT max(_epi_rule), 1, 0, 0, 0 FROM _epi_ruled WHERE _epi_id IS NOT NULL GROUP BY _epi_id
),
_epi_steps AS (
    SELECT coalesce(_epi_rule, 0) AS _epi_number,
        CASE WHEN _epi_number = 0 THEN 'all records' WHEN _epi_number < 20 THEN _epi_problem_name(_epi_number)
        ELSE ['missing id', 'prevalent at entry', _epi_trim, 'followed up'][_epi_number - 19] END AS rule,
        sum(_epi_people)::BIGINT AS people, sum(_epi_count)::BIGINT AS records, fsum(_epi_time) AS person_time, sum(_epi_events)::BIGINT AS events
    FROM _epi_ledger GROUP BY ROLLUP (_epi_rule) HAVING count(*) > 0
    UNION ALL
    SELECT CASE WHEN _epi_problem = 0 THEN 50 ELSE 30 + _epi_problem END,
        'history: ' || coalesce(_epi_history_problem_name(_epi_problem), 'usable'), count(DISTINCT _epi_id), count(*), NULL, NULL
    FROM query_table(_epi_history) GROUP BY _epi_problem
)
SELECT row_number() OVER (ORDER BY _epi_number ASC) - 1 AS step, * EXCLUDE (_epi_number) FROM _epi_steps ORDER BY step ASC;
