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

-- One row with the number of missing ids, and whether the others surely all differ.
-- Each id sets one of the 64 bits of its group, so whole numbers that lie close together make few groups.
CREATE OR REPLACE MACRO _epi_count_ids(source) AS TABLE
SELECT coalesce(sum(_epi_rows - _epi_named), 0) AS _epi_missing,
    coalesce(sum(_epi_rows) = sum(bit_count(_epi_bits)), true) AS _epi_ids_differ
FROM (
    SELECT count(*) AS _epi_rows, count(_epi_id) AS _epi_named,
        bit_or(1::UBIGINT << (_epi_number & 63)::UBIGINT) AS _epi_bits
    FROM (
        SELECT _epi_id, CASE WHEN typeof(_epi_id) IN ('INTEGER', 'BIGINT') THEN _epi_id::BIGINT
            ELSE (hash(_epi_id) >> 1)::BIGINT END AS _epi_number
        FROM query_table(source)
    )
    GROUP BY _epi_number >> 6
);

-- One row, or an error. Records that overlap under one id are counted twice, or else are two people.
CREATE OR REPLACE MACRO _epi_refuse_ids(source, given_id, policy) AS TABLE
WITH _epi_identified AS NOT MATERIALIZED (
    SELECT _epi_id, _epi_entry, _epi_exit, _epi_problem FROM query_table(source)
    WHERE NOT _epi_is_omitted(given_id) AND _epi_require_column('id', given_id)
),
_epi_id_counts AS MATERIALIZED (FROM _epi_count_ids('_epi_identified')),
_epi_with_shared_ids AS NOT MATERIALIZED (FROM _epi_identified WHERE NOT (SELECT _epi_ids_differ FROM _epi_id_counts))
SELECT _epi_ids_differ
FROM _epi_id_counts,
    (
        SELECT count(*) AS _epi_count, min(_epi_id) AS _epi_first_id FROM _epi_with_overlaps('_epi_with_shared_ids')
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
