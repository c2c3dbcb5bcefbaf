CREATE OR REPLACE MACRO _epi_break_below(breaks, value) AS
    CASE WHEN breaks IS NULL THEN value
    ELSE coalesce(list_max(list_filter(breaks::DOUBLE[], lambda _epi_break: _epi_break <= value)), '-inf'::DOUBLE) END;

-- A group with these lower bounds has people of that age, but in a wider band.
CREATE OR REPLACE MACRO _epi_lacks_band(bounds, bound) AS
    bound > list_min(bounds) AND NOT list_contains(bounds, bound);

CREATE OR REPLACE MACRO epi_population_time(
    counts, population := NULL, year := NULL, counted := NULL, age := NULL, events := NULL, cases := NULL,
    case_age := NULL, case_year := NULL, age_breaks := NULL, period_breaks := NULL, "by" := [], uncovered := 'error',
    age_groups := NULL, case_by := [], interpolate := false
) AS TABLE
WITH
_epi_counts_read AS NOT MATERIALIZED (
    SELECT *, TRY_CAST(population AS DOUBLE) AS _epi_people, _epi_calendar_year(year) AS _epi_year,
        CASE WHEN _epi_is_omitted(age) THEN 0
            ELSE _epi_group_start(TRY_CAST(age AS DOUBLE), age_groups) END AS _epi_age,
        NOT _epi_is_omitted(age) AS _epi_by_age,
        concat_ws(', ', _epi_given_label(age), _epi_label(year), _epi_label(population)) AS _epi_example,
        true AS _epi_own
    FROM query_table(counts)
    WHERE _epi_require(NOT _epi_is_omitted(population) AND NOT _epi_is_omitted(year),
        'population and year are both needed.')
        AND _epi_require_numbering(age_groups)
),
-- Nobody lives in the group of unknown age, so its events have no population.
_epi_counts_aged AS NOT MATERIALIZED (
    FROM _epi_counts_read WHERE age_groups IS NULL OR _epi_age IS DISTINCT FROM 'inf'::DOUBLE
),
_epi_as_counted AS (FROM _epi_population_counts('_epi_counts_aged', _epi_names("by"), 'by', interpolate)),
_epi_counted AS MATERIALIZED (
    FROM query(CASE WHEN interpolate THEN 'FROM _epi_interpolated_counts(''_epi_as_counted'')'
        ELSE 'FROM _epi_as_counted' END)
),
_epi_lived AS MATERIALIZED (FROM _epi_population_years('_epi_counted', counted) WHERE _epi_people IS NOT NULL),
_epi_cases_opened AS NOT MATERIALIZED (FROM query_table(coalesce(cases, '_epi_counts_read'))),
-- Without a table of cases, the counts are read again. Their columns then win over these first aliases.
_epi_cases_read AS NOT MATERIALIZED (
    SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')), false AS _epi_own, NULL AS _epi_age,
        NULL AS _epi_year, _epi_own AS _epi_in_counts, NOT _epi_is_omitted(case_age) AS _epi_cases_aged,
        CASE WHEN _epi_own THEN _epi_age WHEN _epi_cases_aged THEN TRY_CAST(case_age AS DOUBLE) ELSE 0 END
            AS _epi_case_age,
        CASE WHEN _epi_own THEN _epi_year ELSE floor(_epi_calendar_year(case_year)) END AS _epi_case_year,
        CASE WHEN _epi_is_unreadable(case_age, _epi_case_age) THEN concat('case_age = ', case_age::VARCHAR)
            WHEN _epi_is_unreadable(case_year, _epi_case_year) OR (_epi_case_year > 9999 AND isfinite(_epi_case_year))
                THEN concat('case_year = ', case_year::VARCHAR) END AS _epi_unread,
        CASE WHEN NOT _epi_is_omitted(events) THEN TRY_CAST(events AS DOUBLE) WHEN _epi_own THEN 0 ELSE 1 END
            AS _epi_number
    FROM _epi_with_sure_dates('_epi_cases_opened', cases, _epi_texts_of(case_year, case_age))
    WHERE _epi_require(_epi_own = _epi_is_omitted(case_year), 'cases and case_year are needed together.')
        AND _epi_require(NOT _epi_own
            OR (len(_epi_names(case_by)) = 0 AND (_epi_is_omitted(events) OR NOT interpolate)),
            'case_by needs cases. So does interpolate, for events: the years between the counts would have none.')
),
_epi_cases_named AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cases_read', _epi_names("by") || _epi_names(case_by), 'by or case_by (in the cases)',
        []::VARCHAR[])
),
_epi_cases_kinded AS NOT MATERIALIZED (
    FROM query(concat('SELECT *, struct_pack(', _epi_listed_apart(_epi_names(case_by), 'case_by',
        _epi_lower(_epi_names("by")) || ['age', 'period', 'person_time', 'events']),
        '_epi_whole := true) AS _epi_kind FROM _epi_cases_named'))
),
_epi_age_starts AS MATERIALIZED (
    SELECT list(DISTINCT _epi_age ORDER BY _epi_age ASC) AS _epi_starts, bool_or(_epi_by_age) AS _epi_counts_aged
    FROM _epi_counted
),
_epi_group_starts AS MATERIALIZED (
    SELECT _epi_match, list(DISTINCT _epi_age) AS _epi_own_starts FROM _epi_counted GROUP BY ALL
),
_epi_cases_placed AS MATERIALIZED (
    SELECT _epi_case.*, _epi_lived._epi_match IS NOT NULL AS _epi_covered,
        _epi_own_starts IS NOT NULL AS _epi_in_a_group, _epi_lacks_band(_epi_own_starts, _epi_band) AS _epi_unbanded,
        concat_ws(', ', 'group ' || nullif(_epi_case._epi_match, ''),
            coalesce(format('age {:g}', _epi_case_age), 'no age'),
            coalesce(format('year {:g}', _epi_case_year), 'no year')) AS _epi_example
    FROM (
        SELECT *, CASE WHEN _epi_case_age <= 150 THEN _epi_break_below(_epi_starts, _epi_case_age) END AS _epi_band
        FROM (
            SELECT _epi_match, _epi_case_age, _epi_case_year, _epi_number, _epi_in_counts, _epi_cases_aged, _epi_unread,
                _epi_kind, count(*) AS _epi_rows
            FROM _epi_with_match('_epi_cases_kinded', _epi_names("by")) GROUP BY ALL
        ), _epi_age_starts
    ) AS _epi_case
    LEFT JOIN _epi_group_starts ON _epi_case._epi_match = _epi_group_starts._epi_match
    LEFT JOIN _epi_lived ON _epi_case._epi_match = _epi_lived._epi_match AND _epi_band = _epi_age
        AND _epi_case_year = _epi_year
),
_epi_cases_checked AS MATERIALIZED (
    SELECT true AS _epi_cases_ok
    FROM (
        SELECT *, NOT _epi_covered AND _epi_number > 0 AS _epi_lost,
            NOT coalesce(_epi_number BETWEEN 0 AND 1e15 AND _epi_number = floor(_epi_number),
                _epi_in_counts AND NOT _epi_covered) AS _epi_bad
        FROM _epi_cases_placed
    )
    HAVING CASE WHEN _epi_require_choice('counted', counted, ['january', 'mid-year', 'december'])
        AND _epi_require_choice('uncovered', uncovered, ['error', 'drop'])
        AND _epi_require(count(*) FILTER (_epi_cases_aged <> (_epi_counts_aged AND NOT _epi_in_counts)) = 0,
            'case_age is needed when there are cases and the counts have an age, and only then.')
        AND _epi_require(count(*) FILTER (_epi_bad) = 0, concat(
            'events is not a whole number from 0 up in ', _epi_count_of(sum(_epi_rows) FILTER (_epi_bad), 'row'),
            ', for example ', _epi_shown(min(_epi_example) FILTER (_epi_bad)), '. Write 0 where there were none.'))
    -- Dropping cases is no cure for these three.
    THEN CASE WHEN _epi_require(count(_epi_unread) = 0, concat(
            'an age or year cannot be read in ', _epi_count_of(sum(_epi_rows) FILTER (_epi_unread IS NOT NULL), 'row'),
            ' of the cases, for example ', _epi_shown(min(_epi_unread)),
            '. Give ages as numbers, and years as numbers, real dates or ISO text, ',
            'in columns without single quotes. Write NULL for unknown.'))
        AND _epi_require(count(*) FILTER (_epi_lost) = 0 OR bool_or(_epi_in_a_group) OR count(_epi_starts) = 0, concat(
            'no case is in a group of the counts, for example ', _epi_shown(min(_epi_example) FILTER (_epi_lost)),
            '. Code the by columns alike in both tables.'))
        AND _epi_require(count(*) FILTER (_epi_lost AND _epi_unbanded) = 0, concat(
            'a group lacks an age band that others have, for example for the case with ',
            _epi_shown(min(_epi_example) FILTER (_epi_lost AND _epi_unbanded)),
            '. Give all groups the same bands, or leave such cases out of their table.'))
    THEN _epi_require(uncovered = 'drop' OR count(*) FILTER (_epi_lost) = 0, concat(
        'there is no population for ', _epi_count_of(sum(_epi_rows * _epi_number) FILTER (_epi_lost), 'event'),
        ', for example ', _epi_shown(min(_epi_example) FILTER (_epi_lost)),
        '. With counts from January or December, a year needs those at both of its ends. ',
        'Add the counts, or leave the events out with uncovered := ''drop''.')) END END
),
-- No case is in a total, so it would add person-time and no events.
_epi_totals_checked AS MATERIALIZED (
    SELECT true AS _epi_totals_ok FROM _epi_group_starts
    WHERE (SELECT NOT bool_or(_epi_in_counts) FROM _epi_cases_placed)
        AND _epi_match NOT IN (SELECT _epi_match FROM _epi_cases_placed)
        AND regexp_matches(_epi_match, '''(totals?|all|both( sexes)?|persons)''', 'i')
    HAVING _epi_require(count(*) = 0,
        concat('the counts have a total that no case is in: ', min(_epi_match), '. Filter it out.'))
),
_epi_breaks_checked AS MATERIALIZED (
    SELECT true AS _epi_breaks_ok FROM _epi_age_starts
    WHERE _epi_settle_numbering(_epi_starts, age_groups, (SELECT max(_epi_case_age) >= 30 FROM _epi_cases_placed))
        AND _epi_require(_epi_starts IS NULL OR EXISTS (FROM _epi_lived),
            'counts from January or December need at least two years.')
        AND _epi_require(coalesce(
            age_breaks IS NULL OR (_epi_counts_aged AND len(list_filter(age_breaks::DOUBLE[], lambda _epi_cut_at:
                NOT coalesce(_epi_cut_at < _epi_starts[1] OR list_contains(_epi_starts, _epi_cut_at), false))) = 0),
            true),
            concat('age_breaks must be among the lower bounds of the counts'' age bands: ',
                _epi_starts[:30]::VARCHAR, '.'))
        AND _epi_require(NOT EXISTS (
                FROM _epi_group_starts, (SELECT unnest(age_breaks::DOUBLE[]) AS _epi_cut_at)
                WHERE list_contains(_epi_starts, _epi_cut_at) AND _epi_lacks_band(_epi_own_starts, _epi_cut_at)),
            'age_breaks cut through a band of a group that has fewer bands than others. '
            || 'Choose breaks that all groups have.')
        AND _epi_require(period_breaks IS NULL OR len(list_filter(period_breaks::DOUBLE[], lambda _epi_cut_at:
                _epi_cut_at IS NULL OR _epi_cut_at <> floor(_epi_cut_at))) = 0, 'period_breaks must be whole years.')
),
-- Each kind of case has the whole population.
_epi_kinds AS (
    SELECT DISTINCT _epi_kind FROM (SELECT true) LEFT JOIN _epi_cases_placed ON len(_epi_names(case_by)) > 0
    WHERE _epi_kind IS NOT NULL OR len(_epi_names(case_by)) = 0
),
_epi_events_placed AS (
    SELECT _epi_match, _epi_band AS _epi_age, _epi_case_year AS _epi_year,
        CASE WHEN len(_epi_names(case_by)) > 0 THEN _epi_kind END AS _epi_own_kind,
        sum(_epi_rows * _epi_number) AS _epi_events
    FROM _epi_cases_placed GROUP BY ALL
)
SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_'))
FROM (
    SELECT * EXCLUDE (_epi_age, _epi_year, _epi_people, _epi_events),
        CASE WHEN _epi_by_age THEN _epi_break_below(age_breaks, _epi_age) END AS age,
            _epi_break_below(period_breaks, _epi_year) AS period,
        sum(_epi_people) AS person_time, coalesce(sum(_epi_events), 0)::BIGINT AS events
    FROM (
        SELECT _epi_lived.*, unnest(_epi_kind), _epi_events
        FROM _epi_lived CROSS JOIN _epi_kinds LEFT JOIN _epi_events_placed AS _epi_found
            ON _epi_lived._epi_match = _epi_found._epi_match AND _epi_lived._epi_age = _epi_found._epi_age
            AND _epi_lived._epi_year = _epi_found._epi_year AND _epi_kind IS NOT DISTINCT FROM _epi_own_kind
    ), _epi_cases_checked, _epi_breaks_checked, _epi_totals_checked
    GROUP BY ALL
)
ORDER BY ALL ASC NULLS LAST;
