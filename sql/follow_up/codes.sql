-- Codes compare as text, with no point and with their leading zeros: ICD's three, or twelve for codes that are numbers.
CREATE OR REPLACE MACRO _epi_is_code(text) AS regexp_matches(text, '^[A-Z]{0,2}\d[A-Z0-9]*(\.[A-Z0-9]*)?$');

CREATE OR REPLACE MACRO _epi_code_key(text, is_numeric) AS
    CASE WHEN _epi_is_code(text) THEN concat(
        CASE WHEN regexp_matches(text, '^\d')
            THEN repeat('0', greatest(CASE WHEN is_numeric THEN 12 ELSE 3 END - len(split_part(text, '.', 1)), 0)) END,
        replace(text, '.', ''))
    ELSE '~' || text END;

-- A map as ranges of keys, from _epi_low up to but not including _epi_high. A code takes in its subdivisions; a word
-- only itself. kind is one row that says whether the cohort's codes are numbers.
CREATE OR REPLACE MACRO _epi_code_ranges(cause_map, kind) AS TABLE
WITH
_epi_map_rows AS NOT MATERIALIZED (SELECT *, true AS _epi_mapped FROM query_table(cause_map)),
_epi_map_items AS (
    SELECT _epi_cause, _epi_decimals,
        upper(trim(unnest(regexp_split_to_array(coalesce(_epi_codes, ''), '[,;]')))) AS _epi_item
    FROM (
        SELECT _epi_match_text(cause) AS _epi_cause, _epi_match_text(codes) AS _epi_codes,
            CASE WHEN _epi_is_number(codes) THEN len(split_part(_epi_codes, '.', 2)) END AS _epi_decimals
        FROM _epi_select('_epi_map_rows', ['cause', 'codes'], 'cause_map', []::VARCHAR[])
    )
),
_epi_map_ends AS (
    SELECT *, regexp_split_to_array(_epi_item, '\s*[-\x{2013}]\s*') AS _epi_ends,
        len(_epi_ends) = 2 AND _epi_is_code(_epi_ends[1]) AND _epi_is_code(_epi_ends[2]) AS _epi_is_range
    FROM _epi_map_items
),
_epi_ranges AS MATERIALIZED (
    SELECT
        _epi_cause, _epi_item, _epi_decimals,
        _epi_code_key(CASE WHEN _epi_is_range THEN _epi_ends[1] ELSE _epi_item END, _epi_numeric) AS _epi_low,
        _epi_code_key(CASE WHEN _epi_is_range THEN _epi_ends[2] ELSE _epi_item END, _epi_numeric)
            || CASE WHEN _epi_is_range OR _epi_is_code(_epi_item) THEN '~' ELSE chr(1) END AS _epi_high,
        -- Such as C33 C34, C33 to C34, C* or A-B: as a word it would match nothing.
        _epi_cause IS NULL OR _epi_item = '' OR _epi_low >= _epi_high
            OR (NOT _epi_is_range AND NOT _epi_is_code(_epi_item)
                AND regexp_matches(_epi_item, '^[A-Z]{0,2}\d\d|[*%=]|^\[|^[A-Z]\s*[-\x{2013}]\s*[A-Z]$')) AS _epi_is_bad
    FROM _epi_map_ends, query_table(kind)
),
_epi_ranges_checked AS MATERIALIZED (
    SELECT true AS _epi_ranges_ok FROM _epi_ranges
    HAVING _epi_require(count(*) > 0, 'cause_map has no rows.')
        AND _epi_require(count(*) FILTER (_epi_is_bad) = 0, concat(
        'cause_map has ', _epi_count_of(count(*) FILTER (_epi_is_bad), 'unreadable item'), ', for example ''',
        min(concat(_epi_item, ''' for ', coalesce(_epi_cause, 'no cause'))) FILTER (_epi_is_bad),
        '. Give each row a cause, and codes or rising ranges between commas, as in C33-C34, C39.'))
        AND _epi_require(count(DISTINCT _epi_decimals) <= 1,
            'cause_map holds its codes as numbers, which cannot tell 250.0 from all of 250. '
            || 'Store them as text. In a text file, write one of them as a range, such as 250.0-250.0.')
)
FROM _epi_ranges, _epi_ranges_checked;

-- Each _epi_code of a table with each cause that holds it, or with NULL.
-- If narrowest, a range gives way to one inside it that also holds the code, as V89 does to V89.2.
CREATE OR REPLACE MACRO _epi_causes_of_codes(source, code_map, kind, narrowest) AS TABLE
SELECT DISTINCT _epi_code, _epi_cause
FROM (
    -- The number 162 is also 162.0.
    SELECT _epi_code, _epi_code_key(upper(trim(_epi_code)), _epi_numeric)
        || CASE WHEN _epi_numeric AND _epi_is_code(_epi_code) THEN '000000' ELSE '' END AS _epi_key
    FROM query_table(source), query_table(kind)
)
LEFT JOIN query_table(code_map) ON _epi_key >= _epi_low AND _epi_key < _epi_high
QUALIFY NOT narrowest OR len(list_filter(list([_epi_low, _epi_high]) OVER (PARTITION BY _epi_code), lambda _epi_other:
    _epi_other[1] >= _epi_low AND _epi_other[2] <= _epi_high AND _epi_other <> [_epi_low, _epi_high])) = 0;

-- True, with a warning if some events belong to several causes, or an error if they are to be summed.
-- counts has _epi_code and _epi_count, and pairs each _epi_code with its _epi_cause.
CREATE OR REPLACE MACRO _epi_note_shared_codes(counts, pairs, are_summed) AS TABLE
SELECT _epi_require(NOT are_summed OR count(*) = 0, concat(
        'total would count some events twice: ', min(_epi_causes), ' overlap, and neither is the more specific.'))
    AND _epi_warn(count(*) > 0,
        concat('More than one cause counts ', _epi_count_of(sum(_epi_count), 'event'), ', for example ',
        min(_epi_causes),
        '. To give each event to the cause with the narrowest code alone, add most_specific := true.'))
FROM query_table(counts)
JOIN (
    SELECT _epi_code, string_agg(_epi_cause, ' and ' ORDER BY _epi_cause ASC) AS _epi_causes
    FROM query_table(pairs) GROUP BY _epi_code HAVING count(*) > 1
) USING (_epi_code);

CREATE OR REPLACE MACRO _epi_require_disjoint(code_map) AS TABLE
SELECT true AS _epi_disjoint
FROM query_table(code_map) AS _epi_one JOIN query_table(code_map) AS _epi_other
    ON _epi_one._epi_cause < _epi_other._epi_cause
    AND _epi_one._epi_low < _epi_other._epi_high AND _epi_other._epi_low < _epi_one._epi_high
HAVING _epi_require(count(*) = 0, concat(
    'total would count some codes twice: ', min(concat(_epi_one._epi_cause, ' and ', _epi_other._epi_cause)),
    ' overlap. Leave total out, and give the whole its own row in cause_map and its own rates, ',
    'or let the narrowest code win with most_specific := true.'));

CREATE OR REPLACE MACRO _epi_list_causes(given_map, kind, are_summed) AS TABLE
WITH
_epi_all_ranges AS MATERIALIZED (FROM _epi_code_ranges(given_map, kind)),
_epi_summed_ranges AS (FROM _epi_all_ranges WHERE are_summed)
SELECT DISTINCT _epi_cause FROM _epi_all_ranges WHERE (FROM _epi_require_disjoint('_epi_summed_ranges'));

-- counts has _epi_code and _epi_count.
CREATE OR REPLACE MACRO _epi_list_codes(counts, given_map, kind, narrowest) AS TABLE
WITH _epi_all_ranges AS MATERIALIZED (FROM _epi_code_ranges(given_map, kind))
SELECT _epi_found._epi_code AS code, _epi_cause AS cause, sum(_epi_count)::BIGINT AS records
FROM _epi_causes_of_codes(counts, '_epi_all_ranges', kind, narrowest) AS _epi_found
JOIN query_table(counts) AS _epi_counted ON _epi_found._epi_code IS NOT DISTINCT FROM _epi_counted._epi_code
GROUP BY _epi_found._epi_code, _epi_cause
ORDER BY TRY_CAST(_epi_found._epi_code AS DOUBLE) ASC NULLS LAST, 1 ASC NULLS LAST, 2 ASC NULLS LAST;
