CREATE OR REPLACE MACRO _epi_describe_cell(key, age_from, period_from) AS
    coalesce(nullif(concat_ws(', ', nullif(key, ''),
        'age ' || _epi_match_text(age_from), 'period ' || _epi_match_text(period_from)), ''), 'the whole table');

CREATE OR REPLACE MACRO _epi_collation_error() AS
    'the collation of a match column takes two groups of the rates for one, such as m and M. Keep one of them.';

-- Cells with the rate to use, _epi_used_rate, and whether they have none of their own, _epi_is_gap; or an error.
-- source has the names to match on, band numbers, time and events. rate_cells comes from _epi_rates_by_cell.
CREATE OR REPLACE MACRO _epi_with_rates(source, names, rate_cells, grid, per, policy) AS TABLE
WITH
_epi_rate_cells AS NOT MATERIALIZED (FROM query_table(rate_cells)),
_epi_covered AS MATERIALIZED (
    SELECT _epi_cohort_cells.*, _epi_rate, _epi_rate_cells._epi_match AS _epi_met,
        _epi_lower_break(_epi_ages, _epi_age) AS _epi_age_band,
        _epi_lower_break(_epi_periods, _epi_period) AS _epi_period_band
    FROM _epi_with_match(source, names) AS _epi_cohort_cells
    LEFT JOIN _epi_rate_cells USING (_epi_match, _epi_age, _epi_period), query_table(grid)
),
_epi_gaps AS (
    SELECT _epi_match, _epi_age, _epi_period, _epi_age_band, _epi_period_band, sum(_epi_person_time) AS _epi_time
    FROM _epi_covered WHERE _epi_rate IS NULL GROUP BY ALL
),
_epi_nearest AS (FROM _epi_nearest_rates('_epi_gaps', rate_cells, grid, policy)),
_epi_rate_summary AS (
    SELECT list_sort(list(DISTINCT _epi_match), 'ASC') AS _epi_rate_groups,
        any_value(_epi_age_groups) AS _epi_age_groups, list(DISTINCT _epi_rate_age) AS _epi_rate_ages
    FROM _epi_rate_cells
    HAVING _epi_require(count(*) FILTER (_epi_copies > 1) = 0, concat(
        'the rates have more than one rate for ', _epi_count_of(count(*) FILTER (_epi_copies > 1), 'key'),
        ', for example ',
        min(CASE WHEN _epi_copies > 1 THEN _epi_describe_cell(
            _epi_match, nullif(_epi_rate_age, '-inf'::DOUBLE), nullif(_epi_rate_period, '-inf'::DOUBLE)) END),
        CASE WHEN min(_epi_rate_age) = '-inf'::DOUBLE
            THEN '. If they differ by age, name that column with rate_age' END,
        CASE WHEN min(_epi_rate_period) = '-inf'::DOUBLE
            THEN '. If they differ by year, name that column with rate_period' END,
        '. Name any other column that tells them apart in match, or filter the rates.'))
),
_epi_cell_summary AS (
    SELECT
        list_sort(list(DISTINCT _epi_match), 'ASC') AS _epi_cohort_groups,
        count(DISTINCT _epi_met) > count(DISTINCT _epi_match) FILTER (_epi_met IS NOT NULL) AS _epi_meets_several,
        count(*) FILTER (_epi_rate IS NULL) AS _epi_gap_count, bool_and(_epi_rate IS NULL) AS _epi_is_all_gap,
        sum(_epi_person_time) FILTER (_epi_age_band >= 12 AND _epi_rate IS NOT NULL
            AND _epi_age >= (SELECT max(_epi_age) FROM _epi_rate_cells WHERE _epi_rate_age <> 99))
            > sum(_epi_person_time) * 2 / 3 AS _epi_is_mostly_last,
        concat(
            printf('%.6g', sum(_epi_person_time) FILTER (_epi_rate IS NULL)), ' person-years and ',
            _epi_count_of(sum(_epi_events) FILTER (_epi_rate IS NULL), 'event'), ' have no rate, most of the time at ',
            (SELECT _epi_shown(arg_max(_epi_describe_cell(_epi_match, _epi_age_band, _epi_period_band), _epi_time))
                FROM _epi_gaps)
        ) AS _epi_gap_report
    FROM _epi_covered
),
_epi_coverage_checked AS MATERIALIZED (
    SELECT true AS _epi_coverage_ok
    FROM _epi_name_row(names), _epi_rate_summary, _epi_cell_summary
    WHERE _epi_require_choice('uncovered', policy, ['error', 'drop', 'nearest', 'zero']) AND _epi_require_per(per)
        AND _epi_require(_epi_rate_groups IS NOT NULL, 'the rate table has no rates below max_age.')
        AND _epi_require(NOT _epi_meets_several, _epi_collation_error())
        AND CASE
            WHEN NOT list_has_any(_epi_rate_groups, _epi_cohort_groups)
                OR (policy IN ('error', 'nearest') AND NOT list_has_all(_epi_rate_groups, _epi_cohort_groups))
            THEN error(concat(
                'sqlepi: the values of ', list_aggr(_epi_listed_names, 'string_agg', ', '), ' differ. The cohort has ',
                _epi_shown(list_aggr(_epi_cohort_groups[:20], 'string_agg', '; ')), ' and the rates have ',
                list_aggr(_epi_rate_groups[:20], 'string_agg', '; '), '. ', _epi_gap_report,
                '. Code both tables alike, or say what the codes mean with ',
                '`sqlepi sir --match-values sex:1=Male,2=Female`.'))
            WHEN NOT _epi_settle_numbering(_epi_rate_ages, _epi_age_groups, _epi_is_mostly_last) THEN false
            ELSE _epi_require(policy <> 'error' OR _epi_gap_count = 0, concat(_epi_gap_report,
                '. Extend the rates, or set uncovered to ''drop'' (leave that follow-up out), ',
                '''nearest'' (use the closest rate) or ''zero'' (expect nothing there).'))
                AND _epi_require(policy NOT IN ('drop', 'zero') OR _epi_is_all_gap IS NOT TRUE, concat(_epi_gap_report,
                    '. That is all of the follow-up: check that the rates are for its ages and years.'))
        END
)
SELECT _epi_covered.* EXCLUDE (_epi_met), coalesce(_epi_rate, _epi_nearest_rate, 0) AS _epi_used_rate,
    _epi_rate IS NULL AS _epi_is_gap
FROM _epi_covered LEFT JOIN _epi_nearest USING (_epi_match, _epi_age, _epi_period), _epi_coverage_checked;

-- The five result columns of a comparison with rates, to be unnested.
CREATE OR REPLACE MACRO _epi_expectation(moment, count, used, gap, policy) AS {
    'person_time': CASE WHEN gap AND policy = 'drop' THEN 0 ELSE moment END,
    'events': CASE WHEN gap AND policy = 'drop' THEN 0 ELSE count END,
    'expected': CASE WHEN gap AND policy = 'drop' THEN 0 ELSE moment * used END,
    'uncovered_time': CASE WHEN gap THEN moment ELSE 0 END,
    'uncovered_events': CASE WHEN gap THEN count ELSE 0 END
};

CREATE OR REPLACE MACRO _epi_expectation_sum(each) AS {
    'person_time': fsum(each['person_time']), 'events': sum(each['events'])::BIGINT,
    'expected': fsum(each['expected']),
    'uncovered_time': fsum(each['uncovered_time']), 'uncovered_events': sum(each['uncovered_events'])::BIGINT
};

CREATE OR REPLACE MACRO _epi_expectation_names() AS
    ['person_time', 'events', 'expected', 'uncovered_time', 'uncovered_events'];
