-- What can be wrong with a row of a history, as in follow_up/problems.sql. dropped_by is the argument that can leave
-- such rows out. A message shows only the values at fault, so that no id stands beside a date or a diagnosis.
CREATE OR REPLACE MACRO _epi_history_problem_table() AS [
    -- name, at fault, dropped by, advice
    ('not included', NULL, 'include', NULL),
    ('nobody in the cohort', 'id', 'unmatched',
        'If the history covers more people than the cohort, as after a washout, add unmatched := ''drop''.'),
    ('missing or non-finite date', 'start', 'invalid', NULL),
    ('missing stop', 'stop', 'invalid',
        'If a blank means that the spell goes on, write coalesce(stop, DATE ''9999-12-31''); if that it ends at once, '
        || 'coalesce it with its start. invalid := ''drop'' would make that time unexposed.'),
    ('stop before start', 'both times', 'invalid', NULL),
    ('missing value', 'value', 'invalid', NULL),
    ('dose is not a number from 0 up', 'value', 'invalid', NULL),
    ('unreadable date', 'unreadable', NULL,
        'Give real dates, ISO text (1934-04-01) or, except with calendar dates, decimal years.'),
    ('date out of range', 'both times', NULL,
        'A row must start within 150 years of entry and stop by the year 10000, and a dose must be '
        || 'spread over at most 150 years. Give both tables the same kind of time.'),
    ('different values at one time', 'start', NULL, 'Say which counts, with ties := ''lowest'' or ''highest''.'),
    ('include is not 0/1 or true/false', 'include', NULL, 'Give a condition, such as status = 2.')
]::STRUCT(name VARCHAR, at_fault VARCHAR, dropped_by VARCHAR, advice VARCHAR)[];

CREATE OR REPLACE MACRO _epi_history_problem(name) AS _epi_place_among(_epi_history_problem_table(), name);

CREATE OR REPLACE MACRO _epi_history_problem_name(number) AS _epi_history_problem_table()[number]['name'];

-- The list is worked out once, so each row costs one look-up.
CREATE OR REPLACE MACRO _epi_is_refused(number, invalid, unmatched) AS
    CASE WHEN number = 0 THEN false ELSE list_transform(_epi_history_problem_table(), lambda _epi_row:
        CASE _epi_row['dropped_by'] WHEN 'include' THEN false WHEN 'unmatched' THEN unmatched <> 'drop'
            WHEN 'invalid' THEN invalid IS DISTINCT FROM 'drop' ELSE true END)[number] END;

-- The arguments from id to include are the labels of the row's values.
CREATE OR REPLACE MACRO _epi_history_example(number, id, start, stop, value, include, start_year) AS
    CASE _epi_history_problem_table()[number]['at_fault']
        WHEN 'id' THEN id WHEN 'start' THEN start WHEN 'stop' THEN stop
        WHEN 'value' THEN value WHEN 'include' THEN include
        WHEN 'unreadable' THEN CASE WHEN start_year IS NULL THEN start ELSE stop END
        ELSE concat_ws(', ', start, stop)
    END;

-- One row, or an error, from the judged rows with their _epi_example, and from _epi_subjects.
CREATE OR REPLACE MACRO _epi_refuse_history(source, cohort, invalid, unmatched) AS TABLE
SELECT true AS _epi_history_ok
FROM (
    SELECT
        string_agg(concat(_epi_about['name'], ' in ', _epi_count_of(_epi_count, 'row'), ' of the history, for example ',
            _epi_example, '. ', _epi_advice(_epi_about)), chr(10) ORDER BY _epi_problem DESC)
            FILTER (_epi_is_refused(_epi_problem, invalid, unmatched)) AS _epi_report,
        sum(_epi_count) AS _epi_all_rows, sum(_epi_matches) AS _epi_matched_rows,
        bool_and(_epi_about['name'] IS NOT DISTINCT FROM 'not included') AS _epi_none_included
    FROM (
        SELECT _epi_problem, _epi_history_problem_table()[_epi_problem] AS _epi_about, count(*) AS _epi_count,
            count(_epi_member_id) AS _epi_matches, min(_epi_example) AS _epi_example
        FROM query_table(source)
        GROUP BY _epi_problem
    )
), (SELECT count(*) AS _epi_passed FROM _epi_refuse_subjects(cohort, invalid))
-- The first branch makes the cohort's faults speak first: they may be why nothing matches.
WHERE CASE WHEN _epi_passed = 0 THEN false
    WHEN _epi_report IS NOT NULL
        THEN error(concat('sqlepi: ', _epi_report, chr(10), 'result := ''problems'' lists the rows.'))
    ELSE _epi_require(_epi_matched_rows IS DISTINCT FROM 0,
        concat('no id of the history, in ', _epi_count_of(_epi_all_rows, 'row'),
        ', is in the cohort. Write the ids alike in both tables, or give an empty history if that is so.'))
        AND _epi_warn(_epi_none_included, concat(
            'include picks none of the history''s ', _epi_count_of(_epi_all_rows, 'row'),
            '. Check its spelling and case.')) END;

CREATE OR REPLACE MACRO _epi_history_problems(source) AS TABLE
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')),
    _epi_history_problem_name(_epi_problem) AS problem
FROM _epi_keep_source(source, ['problem']) WHERE _epi_problem > _epi_history_problem('not included');
