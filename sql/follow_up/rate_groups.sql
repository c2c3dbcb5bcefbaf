-- The groups of the rates, numbered from 0, with their values of the named columns in the types that the CTE `cohort`
-- gives them. Records can then be joined to them without being turned into text.
CREATE OR REPLACE MACRO _epi_number_groups(rate_cells, cohort, names) AS TABLE
WITH
_epi_group_texts AS (
    SELECT _epi_match, any_value(_epi_match_values) AS _epi_texts,
        row_number() OVER (ORDER BY _epi_match ASC) - 1 AS _epi_rate_group
    FROM query_table(rate_cells) GROUP BY _epi_match
),
_epi_group_types AS (FROM _epi_group_texts LEFT JOIN (FROM query_table(cohort) WHERE false) ON true)
FROM query(concat(
    'FROM (SELECT _epi_match, _epi_rate_group, _epi_texts',
    -- Within a list, the cast binds to a misspelt name too, whose type is NULL, so that its check gets to speak.
    -- The column itself is NULL here, and only lends its collation, which the cast loses in DuckDB 1.5.
    _epi_for_each(names, ', coalesce(?, TRY(cast_to_type([_epi_texts[#]], [?])[1])) AS _epi_value_#'),
    ' FROM _epi_group_types) WHERE true',
    _epi_for_each(names, ' AND _epi_match_text(_epi_value_#) IS NOT DISTINCT FROM _epi_texts[#]')
));

-- Records with their group of rates as _epi_found_group, which is NULL if they have none.
CREATE OR REPLACE MACRO _epi_with_rate_group(source, rate_groups, names) AS TABLE
WITH
_epi_ungrouped AS NOT MATERIALIZED (FROM query_table(source)),
_epi_known_groups AS (
    SELECT *, _epi_rate_group::DOUBLE AS _epi_found_group FROM query_table(rate_groups)
),
-- A join to themselves finds the groups that would each take the same record.
_epi_sole_groups AS (
    FROM query(concat('FROM _epi_known_groups WHERE (SELECT _epi_require(count(*) = 0, _epi_collation_error()) ',
        'FROM _epi_known_groups AS _epi_a JOIN _epi_known_groups AS _epi_b ',
        'ON _epi_a._epi_rate_group < _epi_b._epi_rate_group',
        _epi_for_each(names, ' AND _epi_a._epi_value_# IS NOT DISTINCT FROM _epi_b._epi_value_#'), ')'))
)
FROM query(CASE WHEN len(names) = 0 THEN 'SELECT *, 0e0 AS _epi_found_group FROM _epi_ungrouped'
    ELSE concat('SELECT _epi_ungrouped.*, _epi_found_group FROM _epi_ungrouped LEFT JOIN _epi_sole_groups ON true',
        _epi_for_each(names, ' AND ? IS NOT DISTINCT FROM _epi_value_#')) END);
