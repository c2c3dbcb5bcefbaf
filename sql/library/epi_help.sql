-- The catalogue, as _epi_name, _epi_item and _epi_text. An example's item is the word that it starts with.
CREATE OR REPLACE MACRO _epi_help_rows() AS TABLE
SELECT 'epi_' || _epi_parts[1] AS _epi_name, _epi_parts[2] AS _epi_item, _epi_parts[3] AS _epi_text, _epi_place
FROM (
    SELECT split(unnest(_epi_lines), '|') AS _epi_parts, generate_subscripts(_epi_lines, 1) AS _epi_place
    FROM (SELECT split(replace(_epi_help_lines(), chr(13), ''), chr(10)) AS _epi_lines)
);

CREATE OR REPLACE MACRO epi_help(name := NULL) AS TABLE
WITH
_epi_topics AS MATERIALIZED (
    FROM (SELECT 'epi_' || regexp_replace(replace(lower(name), '-', '_'), '^epi_', '') AS _epi_asked), _epi_help_rows()
)
SELECT CASE WHEN _epi_asked IS NULL THEN _epi_name WHEN _epi_item IN ('FROM', 'SELECT') THEN 'example'
        ELSE _epi_item END AS item,
    CASE WHEN _epi_item IN ('FROM', 'SELECT') THEN concat(_epi_item, ' ', _epi_name, '(', trim(_epi_text), ');')
        ELSE _epi_text END AS "text"
FROM _epi_topics
WHERE coalesce(_epi_name = _epi_asked, _epi_item = 'summary') AND (
    SELECT _epi_require(coalesce(bool_or(_epi_name = _epi_asked), true), concat('there is no macro ', min(_epi_asked),
        '. Did you mean ', arg_max(_epi_name, jaccard(_epi_name, _epi_asked) - levenshtein(_epi_name, _epi_asked)),
        '? With no name, epi_help lists them all.'))
    FROM _epi_topics
)
ORDER BY _epi_name ASC, _epi_place ASC;
