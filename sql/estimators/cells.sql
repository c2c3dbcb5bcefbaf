-- What every estimator shares: checked sums going in, and a sorted, suppressed table coming out.

-- Booleans skip the casts, which are much of the cost on person records.
CREATE OR REPLACE MACRO _epi_is_amount(value) AS
    CASE WHEN typeof(value) = 'BOOLEAN' THEN value IS NOT NULL
    ELSE coalesce(TRY_CAST(value AS DOUBLE) >= 0 AND TRY_CAST(value AS DOUBLE) < 'inf'::DOUBLE, false) END;

-- The ! marks what is no number at all, and sorts it first.
CREATE OR REPLACE MACRO _epi_bad_amount(value) AS
    concat(CASE WHEN value IS NOT NULL AND TRY_CAST(value AS DOUBLE) IS NULL THEN '!' END, _epi_label(value));

-- NULL for a good row, so that the text is made for bad rows alone.
CREATE OR REPLACE MACRO _epi_fault(first, second) AS
    CASE WHEN NOT (_epi_is_amount(first) AND _epi_is_amount(second))
        THEN CASE WHEN _epi_is_amount(first) THEN _epi_bad_amount(second) ELSE _epi_bad_amount(first) END END;

-- A label that begins with a quote is that of a text constant.
CREATE OR REPLACE MACRO _epi_remedy(instance) AS
    CASE WHEN regexp_matches(instance, '(^!?|, |: )''[^'']+'' = ') THEN 'Write a column''s name without single quotes.'
    WHEN starts_with(instance, '!')
        THEN 'Give a column of numbers, or a condition. For person-time from dates, run person_time first.'
    ELSE 'Correct those rows or filter them out.' END;

CREATE OR REPLACE MACRO _epi_require_no_faults(row_count, instance) AS
    _epi_require(instance IS NULL, concat(
        CASE WHEN starts_with(instance, '!') THEN 'a value is text or a date, where a number is needed, in '
        ELSE 'a value is missing, negative or not finite in ' END, _epi_count_of(row_count, 'row'), ', for example ',
        ltrim(instance, '!'), '. ', _epi_remedy(instance)));

-- An id is left out, since the group's other columns would then be a person's.
CREATE OR REPLACE MACRO _epi_group_text(packed) AS
    coalesce(_epi_shown(nullif(regexp_replace(regexp_replace(packed::VARCHAR, '(, )?''_epi_whole'': true', ''),
        '(''(?:[^'']*[_. ])?(?:id|pid|pnr|cpr|ssn|name)''): [^,}]*', '\1: (hidden)', 'gi'), '{}')), 'the whole table');

CREATE OR REPLACE MACRO _epi_require_time(events, years, place) AS
    _epi_require(years > 0 OR events = 0, concat(
        'a group has ', _epi_count_of(events, 'event'), ' and no person-time: ', place::VARCHAR,
        '. Use wider groups, or check person_time.'));

-- Sums of _epi_count, _epi_base and _epi_time for each _epi_group, _epi_stratum and value of the _epi_key columns.
-- The rows carry an _epi_example from _epi_fault. Keys are packed after summing, since structs group slowly.
CREATE OR REPLACE MACRO _epi_sum_cells(source, by_names, adjust, result) AS TABLE
WITH
-- The columns that tend to hold totals are summed apart at first, as _epi_part_NAME. Rows of 0/1 have no totals.
_epi_unsummed AS NOT MATERIALIZED (
    SELECT *, CASE WHEN _epi_is_text(COLUMNS(_epi_homes_of_totals()))
        AND NOT starts_with(typeof(_epi_given_count), 'BOOL')
        THEN COLUMNS(_epi_homes_of_totals())::VARCHAR END AS "_epi_part_\1"
    FROM query_table(source)
),
_epi_by_checked AS NOT MATERIALIZED (
    FROM _epi_select('_epi_unsummed', list_concat(_epi_names(by_names), _epi_names(adjust)),
        CASE WHEN len(_epi_names(adjust)) > 0 THEN 'by or adjust' ELSE 'by' END,
        list_intersect(result, _epi_lower(_epi_names(by_names))))
),
_epi_sums AS MATERIALIZED (
    SELECT
        COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')
            OR regexp_matches(_epi_column, '^_epi_(key|whole|part_)')),
        fsum(COLUMNS('^_epi_(?:count|base|time)$')), count(_epi_example) AS _epi_faults,
        min(_epi_example) AS _epi_instance
    FROM (SELECT *, true AS _epi_whole FROM _epi_by_checked)
    GROUP BY ALL
),
_epi_sums_checked AS MATERIALIZED (
    SELECT true AS _epi_sums_ok FROM (SELECT true FROM _epi_plain_names()), _epi_sums
    HAVING _epi_require_no_faults(sum(_epi_faults), min(_epi_instance))
),
_epi_packed AS MATERIALIZED (
    FROM query(concat(
        'SELECT struct_pack(', _epi_for_each(_epi_unique(_epi_names(by_names)), '?, '), '_epi_whole) AS _epi_group, ',
        'struct_pack(', _epi_for_each(_epi_unique(_epi_names(adjust)), '?, '), '_epi_whole) AS _epi_stratum, ',
        'COLUMNS(''^_epi_(?:key.*|part_.*|count|base|time)$'') FROM _epi_sums, _epi_sums_checked'
    ))
)
SELECT _epi_group, _epi_stratum, COLUMNS('^_epi_key'), fsum(COLUMNS('^_epi_(?:count|base|time)$'))
FROM _epi_packed WHERE (FROM _epi_refuse_totals('_epi_packed'))
GROUP BY ALL;

-- One row: the normal quantile z and the tail area alpha of a checked level, and the unit of the rates.
-- It goes first in FROM. Otherwise a slip such as per := y would find a column of the table before it.
CREATE OR REPLACE MACRO _epi_confidence(level, method, methods, per) AS TABLE
WITH _epi_confidence_checked AS MATERIALIZED (
    SELECT CASE WHEN _epi_require_level(_epi_level) THEN _epi_normal_critical(_epi_level) END AS z,
        (1 - _epi_level) / 2 AS alpha, _epi_per AS unit
    FROM (SELECT [level][1]::DOUBLE AS _epi_level, per::DOUBLE AS _epi_per)
    WHERE _epi_require_level(_epi_level) AND _epi_require_choice('method', method, methods)
        AND _epi_require_per(_epi_per)
)
FROM _epi_confidence_checked;

-- The result, from rows with an _epi_group and the list of their _epi_counts. A suppressed row keeps only its labels.
CREATE OR REPLACE MACRO _epi_report(source, suppress) AS TABLE
WITH _epi_reported AS MATERIALIZED (
    SELECT * EXCLUDE (_epi_counts), coalesce(
        list_min(list_filter(_epi_counts, lambda _epi_number: _epi_number > 0)) < suppress::DOUBLE, false) AS _epi_small
    FROM query_table(source)
    WHERE _epi_require(
        suppress IS NULL OR (typeof(suppress) <> 'BOOLEAN' AND suppress::DOUBLE >= 1 AND suppress::DOUBLE % 1 = 0),
        concat('suppress must be the smallest count that may be shown, such as 5, not ', suppress, '.'))
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), * EXCLUDE (_epi_group, _epi_small)
    FROM (
        FROM _epi_reported WHERE NOT _epi_small
        UNION ALL BY NAME
        SELECT COLUMNS('^(?:_epi_group|exposure|reference|(?:min_|max_)?age|duration|level|method)$'
            || '|^(?:from|to)_state$')
        FROM _epi_reported WHERE _epi_small
    )
)
ORDER BY ALL ASC NULLS LAST;

-- One row: the level of _epi_key that the others are compared with.
CREATE OR REPLACE MACRO _epi_reference_level(source, chosen) AS TABLE
WITH _epi_reference_checked AS MATERIALIZED (
    SELECT min(_epi_key) FILTER (_epi_is_chosen) AS _epi_reference_key
    FROM (
        SELECT _epi_key, chosen IS NULL OR _epi_key::VARCHAR = chosen::VARCHAR OR (
            (typeof(_epi_key) <> 'VARCHAR' OR typeof(chosen) <> 'VARCHAR')
            AND TRY_CAST(_epi_key AS DOUBLE) = TRY_CAST(chosen AS DOUBLE)) AS _epi_is_chosen
        FROM (SELECT DISTINCT _epi_key FROM query_table(source))
    )
    HAVING CASE WHEN count(*) = 0 THEN true ELSE
        _epi_require(count(*) FILTER (_epi_is_chosen) > 0, concat(
            'reference ', chosen, ' is not a level of exposure. Its levels are: ',
            _epi_shown(list_aggr(list_sort(list(_epi_key), 'ASC')[:20], 'string_agg', ', ')), '.'))
        AND _epi_require(count(*) > 1,
            concat('exposure has one level, ', _epi_shown(min(_epi_key)), ', so there is nothing to compare.')) END
)
FROM _epi_reference_checked;

-- As _epi_fault, for rows that also need a key.
CREATE OR REPLACE MACRO _epi_keyed_fault(first, second, key_given) AS
    CASE WHEN _epi_is_absent(key_given) THEN _epi_label(key_given) ELSE _epi_fault(first, second) END;

-- The caller's rows under the names that _epi_sum_cells reads.
CREATE OR REPLACE MACRO _epi_counted(given_table, first, second, key_given) AS TABLE
SELECT *, TRY_CAST(first AS DOUBLE) AS _epi_count, TRY_CAST(second AS DOUBLE) AS _epi_base, key_given AS _epi_key,
    first AS _epi_given_count, _epi_keyed_fault(first, second, key_given) AS _epi_example
FROM _epi_opened(given_table, _epi_texts_of(second, key_given));

CREATE OR REPLACE MACRO _epi_estimate_columns(others) AS
    list_concat(['estimate', 'conf_low', 'conf_high', 'level', 'method'], others);

-- True, or an error about rows of totals, for a macro that sums the caller's rows in a way of its own.
CREATE OR REPLACE MACRO _epi_refuse_summed_totals(given_table, first, second, by_names) AS TABLE
WITH _epi_to_sum AS NOT MATERIALIZED (FROM _epi_counted(given_table, first, second, true) WHERE _epi_example IS NULL)
SELECT count(*) >= 0 FROM _epi_sum_cells('_epi_to_sum', by_names, [], []::VARCHAR[]);
