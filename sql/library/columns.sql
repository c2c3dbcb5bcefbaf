-- Lists of column names, such as `by`, which become part of a query and so must be constants.

CREATE OR REPLACE MACRO _epi_names(given) AS
    CASE
        WHEN given IS NULL THEN []::VARCHAR[]
        WHEN typeof(given) = 'VARCHAR' THEN [given::VARCHAR]
        ELSE given::VARCHAR[]
    END;

CREATE OR REPLACE MACRO _epi_lower(items) AS
    list_transform(items, lambda _epi_cased: lower(_epi_cased));

-- Names compare without case, as in SQL. The first spelling stays.
CREATE OR REPLACE MACRO _epi_unique(items) AS
    list_filter(items, lambda _epi_each, _epi_place:
        list_position(_epi_lower(items), lower(_epi_each)) = _epi_place);

-- template once per name, with each ? replaced by the quoted name and each # by its place in the list.
CREATE OR REPLACE MACRO _epi_for_each(items, template) AS
    coalesce(list_aggr(list_transform(items, lambda _epi_name, _epi_nth:
        replace(replace(template, '#', _epi_nth::VARCHAR), '?', '"' || replace(_epi_name, '"', '""') || '"')
    ), 'string_agg', ''), '');

-- The names that both lists have, in the order of the first.
CREATE OR REPLACE MACRO _epi_shared_names(these, those) AS
    list_filter(_epi_names(these), lambda _epi_one: list_contains(_epi_lower(_epi_names(those)), lower(_epi_one)));

-- The list as it is written in a query.
CREATE OR REPLACE MACRO _epi_list_text(items) AS
    concat('[', list_aggr(list_transform(items, lambda _epi_name:
        '''' || replace(_epi_name, '''', '''''') || ''''), 'string_agg', ', '), ']::VARCHAR[]');

-- One row with the list as _epi_listed_names. Within query(), a name that lacks its quotes is text all the same,
-- so long as this comes first in FROM.
CREATE OR REPLACE MACRO _epi_name_row(items) AS TABLE
FROM query(concat('SELECT ', _epi_list_text(items), ' AS _epi_listed_names'));

-- One row, or an error if the CTE lacks one of the named columns.
CREATE OR REPLACE MACRO _epi_require_columns(source, wanted, argument) AS TABLE
WITH _epi_described AS NOT MATERIALIZED (FROM query_table(source))
SELECT true AS _epi_names_ok
FROM (
    SELECT
        coalesce(list(column_name) FILTER (NOT starts_with(column_name, '_epi_')), []) AS _epi_present,
        any_value(_epi_listed_names) AS _epi_asked
    FROM _epi_name_row(wanted), (DESCRIBE FROM _epi_described)
)
WHERE _epi_require(list_has_all(_epi_lower(_epi_present), _epi_lower(_epi_asked)), concat(
    argument, ' names a column that the table does not have: ',
    list_filter(_epi_asked, lambda _epi_one: NOT list_contains(_epi_lower(_epi_present), lower(_epi_one)))[1],
    '. Its columns are: ', _epi_shown(list_aggr(_epi_present, 'string_agg', ', ')), '.'
)) AND _epi_warn(len(_epi_asked) > 0 AND current_setting('default_collation') <> '',
    'default_collation is set, so groups that it takes for equal, such as a and A, are merged. '
    || 'RESET it to keep them apart.');

-- The names for a SELECT, each with a comma after it. They may not repeat the result's own columns.
CREATE OR REPLACE MACRO _epi_listed_apart(wanted, argument, result) AS
    CASE WHEN list_has_any(_epi_lower(wanted), result) THEN error(concat(
        'sqlepi: ', argument, ' cannot hold ', list_intersect(_epi_lower(wanted), result)[1],
        ', because the result has a column of that name. Rename your column first.'
    )) ELSE _epi_for_each(_epi_unique(wanted), '?, ') END;

-- The named columns of a CTE, in the order given, then its _epi_ working columns.
-- result lists the calling macro's result columns, which the names may not repeat.
CREATE OR REPLACE MACRO _epi_select(source, wanted, argument, result) AS TABLE
WITH
_epi_offered AS NOT MATERIALIZED (FROM query_table(source)),
_epi_names_checked AS MATERIALIZED (FROM _epi_require_columns('_epi_offered', wanted, argument))
-- The empty branch lets a misspelt name bind, so that the check above gets to speak.
SELECT * EXCLUDE (_epi_names_ok)
FROM query(concat(
    'SELECT ', _epi_listed_apart(wanted, argument, result), 'COLUMNS(''^_epi_'') FROM (FROM _epi_offered',
    CASE WHEN len(wanted) > 0 THEN concat(
        ' UNION ALL BY NAME SELECT ', _epi_for_each(_epi_unique(wanted), 'NULL AS ?, '), 'WHERE false'
    ) END,
    ')'
)), _epi_names_checked;

-- A CTE with each of the named columns, where it has them, renamed to source_NAME.
CREATE OR REPLACE MACRO _epi_keep_source(source, taken) AS TABLE
WITH _epi_unrenamed AS NOT MATERIALIZED (FROM query_table(source))
FROM query(concat(
    'SELECT * RENAME (',
    list_aggr(list_transform(taken, lambda _epi_old: format('"{0}" AS "source_{0}"', _epi_old)), 'string_agg', ', '),
    ') FROM _epi_unrenamed'
));
