-- In order of entry, a record overlaps another if an earlier one is still open or the next begins before its exit.
CREATE OR REPLACE MACRO _epi_with_overlaps(source) AS TABLE
SELECT *, CASE
    WHEN _epi_problem > 0 THEN NULL
    WHEN _epi_id IS NULL THEN 'missing id'
    WHEN max(_epi_exit) OVER (_epi_person ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
        - _epi_entry > _epi_tolerance()
        OR _epi_exit - lead(_epi_entry) OVER _epi_person > _epi_tolerance() THEN 'overlaps another record'
END AS _epi_id_problem
FROM query_table(source)
WINDOW _epi_person AS (PARTITION BY _epi_id, _epi_problem ORDER BY _epi_entry ASC, _epi_exit ASC);

-- One row, or an error. Records that overlap under one id are counted twice, or else are two people.
CREATE OR REPLACE MACRO _epi_refuse_ids(source, given_id, policy) AS TABLE
WITH _epi_identified AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_entry, _epi_exit, _epi_problem FROM query_table(source)
    WHERE NOT _epi_is_omitted(given_id) AND _epi_require_column('id', given_id)
)
SELECT true AS _epi_ids_ok
FROM (SELECT count(*) AS _epi_missing FROM _epi_identified WHERE _epi_id IS NULL),
    (
        SELECT count(*) AS _epi_count, min(_epi_id) AS _epi_first_id FROM _epi_with_overlaps('_epi_identified')
        WHERE _epi_id_problem IS NOT NULL AND policy = 'error'
    )
WHERE _epi_require_choice('overlapping', policy, ['error', 'keep']) AND CASE
    WHEN _epi_missing > 0 THEN _epi_require(false, concat(
        'the id is missing in ', _epi_count_of(_epi_missing, 'record'), '. epi_check lists them, given the id.'))
    ELSE _epi_require(_epi_count = 0, concat(
        _epi_count_of(_epi_count, 'record'), ' overlap another with the same id, for example id ',
        _epi_shown(_epi_first_id),
        '. epi_check lists them, given the id. Correct them, or count their time twice with overlapping := ''keep''.'))
END;

CREATE OR REPLACE MACRO _epi_require_id(given_id) AS
    _epi_require(NOT _epi_is_omitted(given_id), 'id is needed: the column that tells people apart.');
