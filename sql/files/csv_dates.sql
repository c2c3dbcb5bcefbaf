-- Given a CSV file's path, DuckDB guesses the order of day, month and year. It is trusted where only one order fits.

CREATE OR REPLACE MACRO _epi_is_csv_path(given_table) AS
    regexp_matches(given_table::VARCHAR, '\.(csv|tsv)(\.gz|\.zst)?$', 'i');

-- One row. _epi_doubtful lists the columns of dates such as 01/03/10 if the file's first rows fit several orders.
-- Otherwise it is NULL. typed is the file as DuckDB reads it. A column that it left as text had no say in its guess.
CREATE OR REPLACE MACRO _epi_csv_doubts(path, typed) AS TABLE
WITH
_epi_left_as_text AS (
    SELECT unnest([*COLUMNS(*)]) AS _epi_name
    FROM (
        SELECT CASE WHEN typeof(COLUMNS(*)) = 'VARCHAR' THEN concat(alias(COLUMNS(*))) END
        FROM (SELECT any_value(COLUMNS(*)) FROM query_table(typed) WHERE false)
    )
),
_epi_raw_rows AS MATERIALIZED (
    FROM read_csv(path, all_varchar = true, sample_size = 2048, ignore_errors = true) LIMIT 50000
),
_epi_raw_cells AS (
    SELECT unnest([*COLUMNS(*)], recursive := true)
    FROM (
        SELECT {'_epi_name': concat(alias(COLUMNS(*))), '_epi_text': COLUMNS(*)} FROM _epi_raw_rows
        WHERE (SELECT bool_or(regexp_matches(concat_ws(' ', *COLUMNS(*)), '\b\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?\b'))
            FROM (FROM _epi_raw_rows LIMIT 2048))
    )
),
_epi_raw_dates AS (
    SELECT _epi_name, _epi_parts[1] AS _epi_first, _epi_parts[2] AS _epi_middle, _epi_parts[3] AS _epi_last
    FROM (
        SELECT _epi_name, regexp_extract_all(_epi_text, '\d+')[:3]::BIGINT[] AS _epi_parts FROM _epi_raw_cells
        WHERE regexp_matches(_epi_text, '^\s*\d\d?[-/. ]\d\d?[-/. ]\d\d(\d\d)?( \d\d?:[\d:. APM]{2,20})?\s*$')
    )
)
SELECT
    CASE WHEN (max(_epi_first) <= 31 AND max(_epi_middle) <= 12)::INTEGER
            + (max(_epi_first) <= 12 AND max(_epi_middle) <= 31 AND bool_or(_epi_first <> _epi_middle))::INTEGER
            + (max(_epi_middle) <= 12 AND min(_epi_last) >= 1 AND max(_epi_last) <= 31
                AND bool_or(_epi_first <> _epi_last))::INTEGER > 1
        THEN list(DISTINCT _epi_name) END AS _epi_doubtful
FROM _epi_raw_dates ANTI JOIN _epi_left_as_text USING (_epi_name);

CREATE OR REPLACE MACRO _epi_texts_of(a, b := NULL, c := NULL, d := NULL) AS
    concat_ws(' ', alias(a), alias(b), alias(c), alias(d));

-- The rows of the CTE `source`, which holds the caller's table. `uses` is the text of arguments that may be dates.
CREATE OR REPLACE MACRO _epi_with_sure_dates(source, given_table, uses) AS TABLE
WITH
_epi_unchecked_rows AS NOT MATERIALIZED (FROM query_table(source)),
_epi_csv_rows AS NOT MATERIALIZED (
    SELECT * EXCLUDE (_epi_doubtful) FROM _epi_unchecked_rows, _epi_csv_doubts(given_table, '_epi_unchecked_rows')
    WHERE CASE WHEN _epi_doubtful IS NULL THEN true
        ELSE _epi_require(contains(uses, 'strptime') OR len(list_filter(_epi_doubtful,
        lambda _epi_name: regexp_matches(uses, concat('(^|\W)', regexp_escape(_epi_name), '($|\W)'), 'i'))) = 0, concat(
        'the dates in ', list_aggr(list_sort(_epi_doubtful, 'ASC'), 'string_agg', ', '),
        ' fit more than one order of day, month and year, ',
        'and DuckDB would guess. Read the file in a view or CTE with read_csv(path, dateformat = ''%d/%m/%Y''), ',
        'or save it with `sqlepi convert --date-order`.')) END
)
FROM query(CASE WHEN _epi_is_csv_path(given_table) THEN 'FROM _epi_csv_rows' ELSE 'FROM _epi_unchecked_rows' END);

-- The same, for a helper that opens the caller's table itself.
CREATE OR REPLACE MACRO _epi_opened(given_table, uses) AS TABLE
WITH _epi_opened_rows AS NOT MATERIALIZED (FROM query_table(given_table))
FROM _epi_with_sure_dates('_epi_opened_rows', given_table, uses);
