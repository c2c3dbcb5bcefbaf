-- Who is alive with a diagnosis on a date, or at some time in a period.

-- So many years from a time, by the calendar if it is a date and they are whole months.
CREATE OR REPLACE MACRO _epi_years_from(moment, years, is_date) AS
    _epi_anniversary(moment, years, is_date AND _epi_are_multiples([years], 12));

-- A date stands for the whole of its day, so a time of day is dropped.
CREATE OR REPLACE MACRO _epi_to_the_day(value) AS
    coalesce(_epi_record_time(value, _epi_try_year(value), true), _epi_try_year(value));

-- One row: the period's ends, and for each duration, shortest first, the time after which a diagnosis counts.
-- Someone has reached the k-th break of age if they were born by the k-th of _epi_births.
CREATE OR REPLACE MACRO _epi_prevalence_dates(last, first, durations, breaks) AS TABLE
SELECT _epi_opens, _epi_closes, _epi_is_period, _epi_durations, _epi_ages,
    list_transform(_epi_durations, lambda _epi_years: _epi_years_from(_epi_opens, -_epi_years, _epi_is_date))
        AS _epi_earliest,
    list_transform(coalesce(_epi_ages, []), lambda _epi_years: _epi_years_from(_epi_closes, -_epi_years, _epi_is_date))
        AS _epi_births
FROM (
    SELECT _epi_to_the_day(_epi_last) AS _epi_closes, _epi_first IS NOT NULL AS _epi_is_period,
        CASE WHEN _epi_is_period THEN _epi_to_the_day(_epi_first) ELSE _epi_closes END AS _epi_opens,
        _epi_is_moment(_epi_last) AND (NOT _epi_is_period OR _epi_is_moment(_epi_first)) AS _epi_is_date, *
    FROM (
        SELECT last AS _epi_last, first AS _epi_first,
            list_sort(list_distinct(
                list_append(coalesce(_epi_break_list(durations, 'durations'), []), 'inf'::DOUBLE)), 'ASC')
                AS _epi_durations,
            _epi_cuts_from(_epi_break_list(breaks, 'age_breaks')) AS _epi_ages
    )
)
WHERE _epi_require_quoted_date('date', last) AND _epi_require_quoted_date('first_date', first)
    AND _epi_require(abs(_epi_closes) <= 15000 AND _epi_opens BETWEEN -15000 AND _epi_closes,
        'date is needed, such as ''2020-12-31'' or a decimal year, and any first_date must not come after it.')
    AND _epi_require(_epi_durations[1] > 0 AND NOT isnan(_epi_durations[-1]) AND len(_epi_durations) <= 200
        AND coalesce(len(_epi_ages), 0) <= 200,
        'durations must be years above 0, such as [1, 5]. They and age_breaks have a limit of 200 values.');

-- The number of people, by group, by the number of their band of age and of the shortest duration that holds them,
-- and by their _epi_state: alive, lost or dead. A person's follow-up is the longest that any of their rows has.
CREATE OR REPLACE MACRO _epi_tally_patients(patients, by_names, last, first, durations, breaks, invalid) AS TABLE
WITH
_epi_dates AS MATERIALIZED (FROM _epi_prevalence_dates(last, first, durations, breaks)),
_epi_tumours AS MATERIALIZED (
    SELECT COLUMNS(lambda _epi_column: NOT starts_with(_epi_column, '_epi_')
        OR regexp_full_match(_epi_column, '_epi_(id|birth|entry|exit|event|problem|example)'))
    FROM _epi_select(patients, by_names, 'by', []::VARCHAR[])
),
_epi_lives AS MATERIALIZED (
    SELECT _epi_id, max(_epi_exit) AS _epi_end, min(_epi_exit) FILTER (_epi_event = 1) AS _epi_death,
        count(*) AS _epi_rows
    FROM _epi_tumours WHERE _epi_problem = 0 GROUP BY _epi_id
),
_epi_lives_checked AS MATERIALIZED (
    SELECT true AS _epi_lives_ok
    FROM (SELECT *, _epi_end - _epi_death > _epi_tolerance() AS _epi_outlives FROM _epi_lives)
    WHERE (FROM _epi_refuse_records('_epi_tumours', invalid))
    HAVING CASE WHEN _epi_require(count(*) = count(_epi_id), concat(
        'the id is missing in ', _epi_count_of(sum(_epi_rows) FILTER (_epi_id IS NULL), 'record'), '.'))
    THEN _epi_require(count(*) FILTER (_epi_outlives) = 0, concat(
        'one record ends in death and another goes on after it, for ',
            _epi_count_of(count(*) FILTER (_epi_outlives), 'id'),
        ', for example ', _epi_shown(min(_epi_id) FILTER (_epi_outlives)), '. Give each person one date of death.')) END
),
_epi_latest AS (
    FROM query(concat('SELECT ', _epi_for_each(_epi_unique(by_names), '?, '),
        '_epi_id, min(_epi_birth) AS _epi_birth, ',
        'min(_epi_entry) AS _epi_oldest, max(_epi_entry) FILTER (_epi_entry - _epi_closes < _epi_tolerance()) ',
        'AS _epi_diagnosis FROM _epi_tumours, _epi_dates WHERE _epi_problem = 0 GROUP BY ALL'))
),
_epi_placed AS NOT MATERIALIZED (
    SELECT _epi_latest.*, _epi_end,
        len(list_filter(_epi_births, lambda _epi_by: _epi_birth - _epi_by < _epi_tolerance())) AS _epi_band,
        1 + len(list_filter(_epi_earliest, lambda _epi_after: _epi_diagnosis - _epi_after < _epi_tolerance()))
            AS _epi_duration,
        CASE WHEN _epi_diagnosis IS NULL THEN 'later'
            WHEN _epi_end - _epi_opens > _epi_tolerance() THEN 'alive'
            WHEN _epi_opens - _epi_end < _epi_tolerance() AND (_epi_is_period OR _epi_death IS NULL) THEN 'alive'
            WHEN _epi_death IS NULL THEN 'lost' ELSE 'dead' END AS _epi_state
    FROM _epi_latest JOIN _epi_lives USING (_epi_id), _epi_dates
)
FROM query(concat('SELECT ', _epi_for_each(_epi_unique(by_names), '?, '), '_epi_band, _epi_duration, _epi_state, ',
    'count(*) AS _epi_people, min(_epi_oldest) AS _epi_oldest, max(_epi_end) AS _epi_end ',
    'FROM _epi_placed GROUP BY ALL'))
WHERE (FROM _epi_lives_checked);

-- The result, from such a tally. Python makes that in the caller's engine, and calls this too.
-- kinds has the patients' values in any of the matched columns.
CREATE OR REPLACE MACRO _epi_prevalence_of(
    tally, kinds, counts, "by", last, first, durations, breaks, population, year, counted, age, numbering, matched, per,
    level, suppress
) AS TABLE
WITH
_epi_result_dates AS MATERIALIZED (FROM _epi_prevalence_dates(last, first, durations, breaks)),
_epi_given_tally AS MATERIALIZED (FROM query_table(tally)),
_epi_tally_checked AS MATERIALIZED (
    SELECT true AS _epi_whole FROM (SELECT true FROM _epi_plain_names()), _epi_given_tally, _epi_result_dates
    HAVING _epi_warn(max(_epi_end) < max(_epi_closes) - _epi_tolerance(),
            'Nobody is followed up to the date, so the count is too low. Choose a date that the follow-up reaches.')
        AND _epi_warn(min(_epi_oldest) > min(_epi_earliest[-2]) + 0.25, concat('The first diagnosis is less than ',
            _epi_match_text(max(_epi_durations[-2])),
                ' years before the date, so the count for that duration is too low.'))
),
_epi_tallied AS MATERIALIZED (
    FROM query(concat('SELECT struct_pack(', _epi_listed_apart(_epi_names("by"), 'by',
            _epi_estimate_columns(['age', 'duration', 'cases', 'lost', 'population'])), '_epi_whole) AS _epi_group, ',
        '_epi_match, _epi_band, _epi_duration, _epi_state, _epi_people ',
        'FROM _epi_with_match(''_epi_given_tally'', ', _epi_list_text(_epi_shared_names(matched, "by")),
        '), _epi_tally_checked'))
),
_epi_no_counts AS (SELECT 1),
_epi_counts_opened AS NOT MATERIALIZED (FROM query_table(coalesce(counts, '_epi_no_counts'))),
_epi_denominators AS MATERIALIZED (
    FROM _epi_population_on('_epi_counts_opened', counts IS NOT NULL, population, year, counted, age, numbering,
        _epi_names(matched), _epi_shared_names(matched, "by"), '_epi_result_dates')
    WHERE (
        SELECT _epi_warn(count(*) > 0, concat('Some patients have ', min(_epi_named(_epi_name, _epi_level)),
            ', which the counts lack, and are counted all the same. Filter them out, or code both tables alike.'))
        FROM (
            FROM _epi_levels_in(kinds, _epi_names(matched))
            EXCEPT FROM _epi_levels_in('_epi_counts_opened', _epi_names(matched))
        )
    )
),
_epi_prevalent AS (
    SELECT _epi_own_group AS _epi_group, _epi_match, _epi_own_band AS _epi_band, _epi_ages[_epi_own_band] AS x,
        _epi_durations[j] AS n,
        coalesce(sum(_epi_people) FILTER (_epi_state = 'alive'), 0) AS k,
        coalesce(sum(_epi_people) FILTER (_epi_state = 'lost'), 0) AS lost
    FROM (
        SELECT *, unnest(generate_series(1, len(_epi_durations))) AS j
        FROM (
            SELECT *, unnest(generate_series(_epi_lowest, coalesce(len(_epi_ages), 0))) AS _epi_own_band
            FROM (SELECT DISTINCT _epi_group AS _epi_own_group, _epi_match FROM _epi_tallied), _epi_result_dates, (
                SELECT least(1, min(_epi_band) FILTER (_epi_state = 'alive'), coalesce(len(any_value(_epi_ages)), 0))
                    AS _epi_lowest
                FROM _epi_tallied, _epi_result_dates
            )
        )
    )
    LEFT JOIN (SELECT _epi_group AS _epi_seen, * EXCLUDE (_epi_group, _epi_match) FROM _epi_tallied)
        ON _epi_seen = _epi_own_group AND _epi_band = _epi_own_band AND _epi_duration <= j
    GROUP BY _epi_own_group, _epi_match, _epi_own_band, x, n
),
_epi_shares AS (
    SELECT *, _epi_proportion_bounds(k::DOUBLE, _epi_residents - k, alpha, z, 'wilson') AS bounds
    FROM _epi_confidence(level, '', [''], per), _epi_prevalent LEFT JOIN _epi_denominators USING (_epi_match, _epi_band)
    WHERE _epi_require(counts IS NULL OR k <= _epi_residents, concat(
        CASE WHEN _epi_residents IS NULL THEN 'there is no population for '
            ELSE 'the population is smaller than the number of cases for ' END,
        _epi_group_text(_epi_group), ' at age ' || _epi_match_text(x),
        '. Code the match columns alike in both tables, and give every group and age its count.'))
),
_epi_answer AS (
    SELECT _epi_group, [k, lost] AS _epi_counts, coalesce(x, '-inf'::DOUBLE) AS age,
        n AS duration, k::BIGINT AS cases, lost::BIGINT AS lost, _epi_residents AS population,
        unit * k / nullif(_epi_residents, 0) AS estimate, unit * bounds[1] AS conf_low, unit * bounds[2] AS conf_high,
        level::DOUBLE AS level, 'wilson' AS method
    FROM _epi_shares
),
_epi_as_asked AS (
    FROM query(concat('SELECT _epi_group, _epi_counts, ', CASE WHEN breaks IS NOT NULL THEN 'age, ' END,
        'duration, cases, lost', CASE WHEN counts IS NOT NULL
            THEN ', population, estimate, conf_low, conf_high, _epi_answer.level, method' END, ' FROM _epi_answer'))
)
FROM _epi_report('_epi_as_asked', suppress);
