-- A row of totals that is summed with its parts counts their events twice.
-- A macro reads its table once, so it looks only in these columns. sqlepi/inputs/total_rows.py looks in all.
CREATE OR REPLACE MACRO _epi_homes_of_totals() AS
    '(?i)^(notes|sex[eo]?|gender|geschlecht|geslacht|cause|site|region|area|county|state|country|geo'
    || '|race|ethnicity|age(?:.?group)?|_epi_count)$';

CREATE OR REPLACE MACRO _epi_is_sex(column_name) AS regexp_matches(column_name, '^(sex|ge(nder|s))');

CREATE OR REPLACE MACRO _epi_names_a_total(column_name, value) AS
    -- Among diagnoses, ALL is a leukaemia.
    NOT (value = 'ALL' AND column_name IN ('cause', 'site')) AND regexp_full_match(lower(trim(value)), concat(
        '((grand |sub-?)?tota(a?l|le|li|lt|ls)|all[ea]?|overall|sum(me|ma)?',
        '|(ins)?gesamt|zusammen|ensemble|tous|todos|i alt)',
        '( (causes?|(cancer )?sites|cancers?|ages?|races|origins|persons|people|sexes|population',
        '|regions|areas|counties|states|countries))?( combined)?',
        CASE WHEN _epi_is_sex(column_name) THEN '|t|b|both( sexes)?|persons' END));

-- True, or an error. source has sums by _epi_group, _epi_stratum, the _epi_key columns and the _epi_part_ columns.
CREATE OR REPLACE MACRO _epi_refuse_totals(source) AS TABLE
WITH
_epi_part_cells AS (
    SELECT _epi_group, _epi_key, _epi_count, _epi_base, unnest([*COLUMNS('^_epi_part_')], recursive := true)
    FROM (
        SELECT _epi_group, _epi_key, _epi_count, _epi_base,
            {'_epi_name': lower(alias(COLUMNS('^(_epi_part_.*)'))[11:]),
                '_epi_level': COLUMNS('^(_epi_part_.*)')} AS "\1"
        FROM query_table(source)
    )
),
-- Each level, and the others that it is summed with.
_epi_part_sums AS (
    SELECT _epi_name, _epi_level, count(*) AS _epi_cells, fsum(_epi_count) AS _epi_own_count,
        fsum(_epi_base) AS _epi_own_base, sum(_epi_own_count) OVER _epi_together - _epi_own_count AS _epi_other_count,
        sum(_epi_own_base) OVER _epi_together - _epi_own_base AS _epi_other_base,
        count(*) OVER _epi_together - 1 AS _epi_others
    FROM _epi_part_cells GROUP BY _epi_group, _epi_key, _epi_name, _epi_level
    WINDOW _epi_together AS (PARTITION BY _epi_group, _epi_key, _epi_name)
),
_epi_sharing_time AS (
    SELECT _epi_name FROM _epi_part_sums WHERE _epi_others > 0 AND _epi_name IN ('cause', 'site')
    GROUP BY _epi_name
    HAVING bool_or(_epi_own_base % 100 <> 0 AND _epi_own_base > 100) AND max(_epi_own_count) > min(_epi_own_count)
        AND bool_and(abs(_epi_own_base * _epi_others - _epi_other_base) <= 1e-9 * _epi_other_base)
),
_epi_totals_found AS (
    SELECT concat(_epi_name, ' is ', coalesce(_epi_shown(_epi_level), 'blank')) AS _epi_rows,
        coalesce(_epi_names_a_total(_epi_name, _epi_level), false) AS _epi_is_named,
        _epi_is_named OR sum(_epi_cells) >= 3
            OR bool_or(_epi_own_count > 1 AND _epi_own_base <> round(_epi_own_base, 4)) AS _epi_is_sure
    FROM _epi_part_sums WHERE _epi_others > 0
    GROUP BY _epi_name, _epi_level
    HAVING sum(_epi_own_count) > 0 AND CASE
        WHEN _epi_is_named AND (_epi_is_sex(_epi_name) OR _epi_name = 'notes')
            THEN bool_and(_epi_own_count >= 0.998 * _epi_other_count AND _epi_own_base >= 0.998 * _epi_other_base)
        ELSE (_epi_is_named OR min(_epi_others) > 1) AND bool_and(
            abs(_epi_own_count - _epi_other_count) <= 1e-9 * _epi_own_count
                AND (abs(_epi_own_base - _epi_other_base) <= 1e-9 * _epi_own_base
                -- Causes share one population, which their total has too.
                OR (_epi_name IN ('cause', 'site')
                    AND abs(_epi_own_base * _epi_others - _epi_other_base) <= 1e-9 * _epi_other_base)))
    END
)
SELECT _epi_require(count(*) FILTER (_epi_is_sure) = 0, concat('the rows whose ', min(_epi_rows) FILTER (_epi_is_sure),
        ' are a total of the others, so the sum would count events twice. Filter them out, or add that column to by.'))
    AND _epi_warn(count(*) > 0, concat('The rows whose ', min(_epi_rows),
        ' may be a total of the others. They are kept: if so, filter them out.'))
    AND (SELECT _epi_warn(count(*) > 0, concat('Each ', min(_epi_name), ' has the same person-time, which this sums ',
        'once for each. Add that column to by, or sum the events alone first.')) FROM _epi_sharing_time)
FROM _epi_totals_found;
