-- Every name that begins with _epi_ is ours, so the helpers of earlier versions go too.
CREATE OR REPLACE MACRO epi_removal() AS TABLE
SELECT DISTINCT format('DROP MACRO {}"{}"."{}".{};', CASE function_type WHEN 'macro' THEN '' ELSE 'TABLE ' END,
    replace(database_name, '"', '""'), replace(schema_name, '"', '""'), function_name) AS statement
FROM duckdb_functions()
WHERE database_name = current_database() AND function_type IN ('macro', 'table_macro')
    AND (regexp_full_match(function_name, '_epi_\w+') OR function_name IN (SELECT _epi_name FROM _epi_help_rows()))
ORDER BY ALL ASC;
