CREATE OR REPLACE MACRO epi_map_codes(cohort, cause, cause_map, most_specific := false) AS TABLE
WITH
_epi_code_counts AS MATERIALIZED (
    SELECT _epi_match_text(_epi_given) AS _epi_code, _epi_given, _epi_count
    FROM (
        SELECT cause AS _epi_given, count(*) AS _epi_count FROM query_table(cohort)
        WHERE _epi_require_column('cause', cause) GROUP BY 1
    )
),
_epi_numbered AS MATERIALIZED (SELECT _epi_is_number(any_value(_epi_given)) AS _epi_numeric FROM _epi_code_counts)
FROM _epi_list_codes('_epi_code_counts', cause_map, '_epi_numbered', most_specific);
