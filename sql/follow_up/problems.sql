-- What can be wrong with a record. Its _epi_problem is a place in this table, or 0 for nothing.
-- A message shows only the values at fault, since the others may tell who the person is.
-- A problem that is not droppable means that a whole column is misread, for which dropping records is no cure.
CREATE OR REPLACE MACRO _epi_record_problems() AS [
    -- name, at fault, droppable, advice
    ('missing or non-finite birth', 'birth', true, NULL),
    ('missing or non-finite entry', 'entry', true, NULL),
    ('missing or non-finite exit', 'exit', true, NULL),
    ('missing event', 'event', true,
        'If a blank means no event, as a cause of death does for the living, write (condition) IS TRUE. '
        || 'invalid := ''drop'' would remove their person-time.'),
    ('exit before entry', 'entry exit', true, NULL),
    ('entry before birth', 'birth entry', true, NULL),
    ('missing or non-finite origin', 'origin', true,
        'If a blank means never, as for the unexposed, put a time after the exit in its place with coalesce: '
        || 'their time is then in band -inf. invalid := ''drop'' would remove it.'),
    ('time is not a date or a number', 'unreadable', false,
        'Give a column, without single quotes, of numbers or real dates. '
        || 'Text must be ISO (1934-04-01); convert other forms first, as in strptime(x, ''%d/%m/%Y''), '
        || 'or let sqlepi read them from the file with --date-order.'),
    ('event is not 0/1 or true/false', 'event', false, 'Give a condition, such as status = 2 or status = ''dead''.'),
    ('age or follow-up over 150 years', 'remote', false,
        'That is past the limit. Times are dates or years: divide days by 365.25 and months by 12, '
        || 'convert 19340401 to a date, and replace a code such as 9999-12-31 with the end of the study.'),
    ('time is not a date', 'unreadable', false,
        'Calendar dates need real dates or ISO text (1934-04-01), not decimal years.'),
    -- The same as three above, in the words for patients, who are followed from their diagnosis.
    ('missing or non-finite diagnosis', 'entry', true, NULL),
    ('diagnosis after exit', 'entry exit', true, NULL),
    ('diagnosis before birth', 'birth entry', true, NULL)
]::STRUCT(name VARCHAR, at_fault VARCHAR, droppable BOOLEAN, advice VARCHAR)[];

CREATE OR REPLACE MACRO _epi_place_among(problems, name) AS
    list_position(list_transform(problems, lambda _epi_row: _epi_row['name']), name);

CREATE OR REPLACE MACRO _epi_problem_number(name) AS _epi_place_among(_epi_record_problems(), name);

CREATE OR REPLACE MACRO _epi_problem_name(number) AS _epi_record_problems()[number]['name'];

CREATE OR REPLACE MACRO _epi_advice(problem) AS
    coalesce(problem['advice'], 'Correct them, or leave them out with invalid := ''drop''.');

-- One of a record's values: its label, and the words by which a problem can find it at fault.
-- Of two times that are over 150 years apart, at least one is remote: outside 1900 to 2050.
CREATE OR REPLACE MACRO _epi_suspect(role, value, as_year, label) AS {
    'label': label,
    'words': [role, CASE WHEN _epi_is_unreadable(value, as_year) THEN 'unreadable'
        WHEN abs(as_year - 1975) > 75 THEN 'remote' END]
};

CREATE OR REPLACE MACRO _epi_at_fault(number, suspects) AS
    coalesce(list_aggr(list_transform(suspects, lambda _epi_one:
        CASE WHEN list_has_any(_epi_one['words'], split(_epi_record_problems()[number]['at_fault'], ' '))
            THEN _epi_one['label'] END), 'string_agg', ', '), '');

-- One row, or an error, from a table of _epi_problem, _epi_count and _epi_example.
CREATE OR REPLACE MACRO _epi_refuse_problems(source, invalid) AS TABLE
SELECT true AS _epi_records_ok
FROM (
    SELECT
        string_agg(concat(_epi_about['name'], ' in ', _epi_count_of(_epi_count, 'record'),
            ', for example ', _epi_example, '. ', _epi_advice(_epi_about)), chr(10) ORDER BY _epi_problem DESC)
            FILTER (_epi_problem > 0 AND NOT (_epi_about['droppable'] AND invalid = 'drop')) AS _epi_report,
        min(_epi_example) FILTER (_epi_problem = 0) AS _epi_doubt
    FROM (
        SELECT _epi_problem, _epi_record_problems()[_epi_problem] AS _epi_about,
            sum(_epi_count) AS _epi_count, min(_epi_example) AS _epi_example
        FROM query_table(source)
        WHERE _epi_problem > 0 OR _epi_example IS NOT NULL
        GROUP BY _epi_problem
    )
)
WHERE _epi_require_choice('invalid', invalid, ['error', 'drop'])
    AND _epi_require(_epi_report IS NULL, concat(_epi_report, chr(10), 'epi_check lists the records',
        CASE WHEN contains(_epi_report, 'diagnosis ') THEN ', given the diagnosis as entry' END, '.'))
    AND _epi_warn(_epi_doubt IS NOT NULL, _epi_doubt);

-- The same from the records themselves, which costs a scan.
CREATE OR REPLACE MACRO _epi_refuse_records(source, invalid) AS TABLE
WITH _epi_each_problem AS (SELECT _epi_problem, 1 AS _epi_count, _epi_example FROM query_table(source))
FROM _epi_refuse_problems('_epi_each_problem', invalid);
