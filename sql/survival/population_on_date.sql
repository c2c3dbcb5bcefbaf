-- The population in the middle of a period, as _epi_residents, by _epi_match of the columns in kept and by band of age.
-- dates has _epi_opens, _epi_closes and the breaks, _epi_ages. The counts are told apart by all of the matched columns.
-- They are joined by straight lines, and the nearest will do for half a year beyond the first or last.
CREATE OR REPLACE MACRO _epi_population_on(
    counts, is_given, people, year, counted, age, numbering, matched, kept, dates
) AS TABLE
WITH
_epi_residents_read AS NOT MATERIALIZED (
    SELECT *, TRY_CAST(people AS DOUBLE) AS _epi_people, NOT _epi_is_omitted(year) AS _epi_by_year,
        CASE WHEN _epi_by_year THEN _epi_calendar_year(year) ELSE 0 END AS _epi_year,
        NOT _epi_is_omitted(age) AS _epi_by_age,
        CASE WHEN _epi_by_age THEN _epi_group_start(TRY_CAST(age AS DOUBLE), numbering) ELSE 0 END AS _epi_age,
        concat_ws(', ', _epi_given_label(age), _epi_given_label(year), _epi_label(people)) AS _epi_example,
        true AS _epi_own
    FROM query_table(counts)
    WHERE _epi_require(is_given <> _epi_is_omitted(people) AND (is_given OR len(matched) = 0),
        'counts and population are needed together, and match goes with them.') AND is_given
        AND _epi_require_numbering(numbering) AND (FROM _epi_refuse_summed_totals(counts, people, people, kept))
),
_epi_residents_checked AS MATERIALIZED (
    SELECT * EXCLUDE (_epi_match, _epi_match_values), _epi_match AS _epi_series, _epi_year + CASE counted
        WHEN 'january' THEN 0 WHEN 'mid-year' THEN 0.5e0 WHEN 'december' THEN 1 END AS _epi_when
    FROM _epi_population_counts('_epi_residents_read', matched, 'match', true)
),
_epi_neighbours AS MATERIALIZED (
    SELECT _epi_match, _epi_age, bool_and(_epi_by_age) AS _epi_by_age, bool_and(_epi_by_year) AS _epi_by_year,
        max(_epi_lead) FILTER (_epi_lead <= 0) AS _epi_before, min(_epi_lead) FILTER (_epi_lead > 0) AS _epi_after,
        arg_max(_epi_people, _epi_lead) FILTER (_epi_lead <= 0) AS _epi_earlier,
        arg_min(_epi_people, _epi_lead) FILTER (_epi_lead > 0) AS _epi_later
    FROM (
        SELECT *, CASE WHEN _epi_by_year THEN _epi_when - (_epi_opens + _epi_closes) / 2 ELSE 0 END AS _epi_lead
        FROM _epi_with_match('_epi_residents_checked', kept), query_table(dates)
    )
    GROUP BY _epi_match, _epi_series, _epi_age
),
_epi_neighbours_checked AS MATERIALIZED (
    SELECT true AS _epi_neighbours_ok FROM _epi_neighbours, query_table(dates)
    HAVING CASE WHEN count(*) = 0 THEN true
        WHEN bool_or(_epi_by_year) AND NOT _epi_require_choice('counted', counted, ['january', 'mid-year', 'december'])
            THEN false
        ELSE _epi_require(bool_and(_epi_before + _epi_after IS NOT NULL
            OR abs(coalesce(_epi_before, _epi_after)) < 0.51),
                'the counts do not reach to within half a year of the date. Add the years that they lack.')
            AND _epi_settle_numbering(list(DISTINCT _epi_age), numbering, any_value(_epi_ages) IS NOT NULL)
            AND _epi_warn(any_value(_epi_ages) IS NULL AND min(_epi_age) > 0, printf('The counts start at age %g, but '
                || 'patients of any age are counted. Give birth and age_breaks to be sure that the two agree.',
                min(_epi_age)))
            AND _epi_require(any_value(_epi_ages) IS NULL OR (bool_or(_epi_by_age)
                AND list_has_all(list(DISTINCT _epi_age), any_value(_epi_ages))),
                'age_breaks must be among the lower bounds of the counts'' age bands, whose column is named with age.')
    END
)
SELECT _epi_match, len(list_filter(coalesce(_epi_ages, []), lambda _epi_cut: _epi_cut <= _epi_age)) AS _epi_band,
    fsum(coalesce((_epi_earlier * _epi_after - _epi_later * _epi_before) / (_epi_after - _epi_before),
        _epi_earlier, _epi_later)) AS _epi_residents
FROM _epi_neighbours, query_table(dates), _epi_neighbours_checked
GROUP BY ALL;

-- Each value that a table has in those of the named columns that it has, as _epi_name and _epi_level.
CREATE OR REPLACE MACRO _epi_levels_in(source, names) AS TABLE
SELECT unnest([*COLUMNS('.')], recursive := true)
FROM (
    SELECT {'_epi_name': lower(alias(COLUMNS('(.+)'))), '_epi_level': _epi_match_text(COLUMNS('(.+)'))} AS "\1"
    FROM (
        SELECT DISTINCT COLUMNS(lambda _epi_c: _epi_c = '_epi_any' OR list_contains(_epi_lower(names), lower(_epi_c)))
        FROM (SELECT *, true AS _epi_any FROM query_table(source) WHERE len(names) > 0)
    )
);
