-- A band's lower bound, rounded so that two tables agree on it. An axis that was left out has one band.
CREATE OR REPLACE MACRO _epi_band_key(value) AS
    CASE WHEN _epi_is_omitted(value) THEN 0 ELSE round(nullif(
        coalesce(_epi_try_year(value), CASE WHEN _epi_is_text(value) THEN _epi_label_ends(value)[1] END),
        'nan'::DOUBLE), 8) END;

-- The last year that a label such as 1-4 may hold.
CREATE OR REPLACE MACRO _epi_band_last(value) AS CASE WHEN _epi_is_label(value) THEN _epi_label_ends(value)[2] END;

-- True, or an error if a band of one table starts inside a labelled band of the other.
-- Each is a list of [start, last year].
CREATE OR REPLACE MACRO _epi_require_no_start_inside(bands, others) AS
    coalesce(list_bool_and(
        list_transform(bands, lambda _epi_own: _epi_require(len(list_filter(others, lambda _epi_other:
            _epi_other[1] > _epi_own[1] AND _epi_other[1] <= _epi_own[2]
            AND (_epi_other[1] < _epi_own[2]
                OR NOT list_contains(list_transform(bands, lambda _epi_b: _epi_b[1]), _epi_other[1])))) = 0,
        concat('the table and the rates have different bands: one starts inside the other''s band from ', _epi_own[1],
            '. Give both the same bands.')))), true);

-- Rows with their match columns as text in _epi_match, and in _epi_scope those that by repeats.
-- The scope says whose crude rate an SIR multiplies: that of men, for men.
CREATE OR REPLACE MACRO _epi_with_scope(source, names, by_names) AS TABLE
WITH _epi_scoped AS NOT MATERIALIZED (
    SELECT * RENAME (_epi_match AS _epi_scope)
    FROM _epi_with_match(source,
        list_filter(names, lambda _epi_shared: list_contains(_epi_lower(by_names), lower(_epi_shared))))
)
FROM _epi_with_match('_epi_scoped', names);

CREATE OR REPLACE MACRO epi_indirect_rate(
    t, rates, events, person_time, age := NULL, period := NULL, rate := NULL, rate_events := NULL,
    rate_person_time := NULL, rate_age := NULL, rate_period := NULL, match := [], per := 1, uncovered := 'error',
    "by" := [], level := 0.95, method := 'exact', suppress := NULL, age_groups := NULL, rate_kind := NULL
) AS TABLE
WITH
_epi_rates_given AS NOT MATERIALIZED (
    SELECT *, TRY_CAST(rate AS DOUBLE) AS _epi_given_rate, TRY_CAST(rate_events AS DOUBLE) AS _epi_rate_count,
        TRY_CAST(rate_person_time AS DOUBLE) AS _epi_rate_time, concat(alias(rate)) AS _epi_rate_name,
        coalesce(_epi_given_rate / per::DOUBLE, _epi_rate_count / nullif(_epi_rate_time, 0)) AS _epi_rate,
        _epi_band_key(rate_age) AS _epi_given_age, _epi_band_last(rate_age) AS _epi_last_age,
        _epi_band_key(rate_period) AS _epi_key_period, _epi_band_last(rate_period) AS _epi_last_period,
        concat_ws(', ', _epi_given_label(rate_age), _epi_given_label(rate_period), _epi_given_label(rate),
            _epi_given_label(rate_events), _epi_given_label(rate_person_time)) AS _epi_example,
        coalesce(least(_epi_given_rate, _epi_rate_count, _epi_rate_time) < 0, false)
            OR coalesce(NOT isfinite(greatest(_epi_given_rate, _epi_rate_count, _epi_rate_time)), false)
            OR coalesce(_epi_rate_count > 0 AND _epi_rate_time = 0, false)
            OR (rate IS NULL) <> (_epi_given_rate IS NULL) OR (rate_events IS NULL) <> (_epi_rate_count IS NULL)
            OR (rate_person_time IS NULL) <> (_epi_rate_time IS NULL) AS _epi_bad,
        [_epi_is_omitted(rate), _epi_is_omitted(rate_events), _epi_is_omitted(rate_person_time),
            _epi_is_omitted(rate_age), _epi_is_omitted(rate_period)] AS _epi_left_out
    FROM query_table(rates)
),
_epi_rates_named AS NOT MATERIALIZED (
    FROM _epi_select('_epi_rates_given', _epi_names(match), 'match (in the rates)', []::VARCHAR[])
),
_epi_rates_scoped AS MATERIALIZED (
    SELECT COLUMNS('^_epi_'),
        _epi_group_start(_epi_given_age, CASE WHEN NOT _epi_left_out[4] THEN age_groups END) AS _epi_age_start
    FROM _epi_with_scope('_epi_rates_named', _epi_names(match), _epi_names("by"))
    WHERE _epi_require_numbering(age_groups) AND _epi_age_start IS DISTINCT FROM 'inf'::DOUBLE
),
_epi_reference AS MATERIALIZED (
    SELECT *, _epi_age_start AS _epi_key_age FROM _epi_as_rates('_epi_rates_scoped', rate_kind, 1)
),
_epi_rate_cells AS MATERIALIZED (
    SELECT _epi_match AS _epi_key_match, _epi_key_age, _epi_key_period, min(_epi_rate) AS _epi_rate,
        count(*) AS _epi_copies, min(_epi_example) AS _epi_example
    FROM _epi_reference WHERE _epi_rate IS NOT NULL GROUP BY ALL
),
_epi_rates_checked AS MATERIALIZED (
    SELECT any_value(_epi_left_out) AS _epi_rates_lack, list(DISTINCT _epi_key_age) AS _epi_rate_starts,
        list(DISTINCT [_epi_key_age, _epi_last_age]) AS _epi_rate_ages,
        list(DISTINCT [_epi_key_period, _epi_last_period]) AS _epi_rate_periods
    FROM _epi_reference
    HAVING CASE WHEN _epi_require_per(per::DOUBLE)
        AND _epi_require_choice('uncovered', uncovered, ['error', 'drop', 'nearest', 'zero'])
        AND _epi_require(count(*) > 0, 'the rate table has no rows.')
        AND _epi_require(count(*) = 0
            OR (_epi_rates_lack[1] <> _epi_rates_lack[2] AND (_epi_rates_lack[2] OR NOT _epi_rates_lack[3])),
            'give either rate, or rate_events with rate_person_time.')
        THEN _epi_require(NOT bool_or(_epi_bad OR _epi_key_age IS NULL OR _epi_key_period IS NULL), concat(
            'the rates have a band that is no number, a value that is text, negative or not finite, ',
            'or events without person-time in ',
            _epi_count_of(count(*) FILTER (_epi_bad OR _epi_key_age IS NULL OR _epi_key_period IS NULL), 'row'),
            ', for example ', min(_epi_example) FILTER (_epi_bad OR _epi_key_age IS NULL OR _epi_key_period IS NULL),
            '. Give each band''s lower bound, and NULL where there is no rate.'))
            AND _epi_settle_rates(any_value(_epi_rate_name), median(_epi_given_rate), max(_epi_given_rate),
                rate_kind, per) END
),
_epi_cells_given AS NOT MATERIALIZED (
    SELECT *, TRY_CAST(events AS DOUBLE) AS _epi_count, TRY_CAST(person_time AS DOUBLE) AS _epi_base,
        events AS _epi_given_count, true AS _epi_key, _epi_band_key(age) AS _epi_key_age,
        _epi_band_key(period) AS _epi_key_period,
        _epi_band_last(age) AS _epi_key_last_age, _epi_band_last(period) AS _epi_key_last_period,
        [_epi_is_omitted(age), _epi_is_omitted(period)] AS _epi_key_lack,
        CASE WHEN _epi_key_age IS NULL THEN _epi_label(age) WHEN _epi_key_period IS NULL THEN _epi_label(period)
            ELSE _epi_fault(events, person_time) END AS _epi_example
    FROM query_table(t)
),
_epi_cells_named AS NOT MATERIALIZED (
    FROM _epi_select('_epi_cells_given', list_concat(_epi_names("by"), _epi_names(match)), 'by or match', []::VARCHAR[])
),
_epi_rows AS NOT MATERIALIZED (
    SELECT * RENAME (_epi_match AS _epi_key_match, _epi_scope AS _epi_key_scope)
    FROM _epi_with_scope('_epi_cells_named', _epi_names(match), _epi_names("by"))
),
_epi_cell_sums AS MATERIALIZED (
    FROM _epi_sum_cells('_epi_rows', "by", [], _epi_estimate_columns(['observed', 'expected', 'p_value', 'person_time',
        'rate', 'rate_conf_low', 'rate_conf_high', 'reference_rate', 'uncovered_time', 'uncovered_events']))
),
-- Where the rates' groups are numbered, the table's are too, unless it has ages that no group has as its number.
_epi_cell_bands AS MATERIALIZED (
    SELECT CASE WHEN bool_and(_epi_group_start(_epi_key_age, age_groups) IS NOT NULL AND _epi_key_last_age IS NULL
        AND NOT _epi_key_lack[1])
            AND bool_or(_epi_key_age % 5 > 1) THEN age_groups END AS _epi_cell_numbering,
        list(DISTINCT [_epi_key_age, _epi_key_last_age]) AS _epi_cell_ages,
        list(DISTINCT [_epi_key_period, _epi_key_last_period]) AS _epi_cell_periods,
        max(_epi_key_age) AS _epi_oldest_cell
    FROM _epi_cell_sums
),
_epi_joined AS MATERIALIZED (
    SELECT * EXCLUDE (_epi_example), _epi_rate IS NULL AND _epi_count + _epi_base > 0 AS _epi_is_gap
    FROM (
        SELECT _epi_cell_sums.* REPLACE (_epi_group_start(_epi_key_age, _epi_cell_numbering) AS _epi_key_age)
        FROM _epi_cell_sums, _epi_cell_bands
    )
    LEFT JOIN _epi_rate_cells USING (_epi_key_match, _epi_key_age, _epi_key_period),
        (SELECT _epi_rates_lack FROM _epi_rates_checked)
    WHERE _epi_require(_epi_key_lack = _epi_rates_lack[4:5],
        'age goes with rate_age, and period with rate_period: give both or neither.')
),
-- Ties go to the younger age and the earlier period.
_epi_nearest AS (
    SELECT _epi_key_match, _epi_gaps._epi_key_age, _epi_gaps._epi_key_period, arg_min(_epi_rate, [
        round(abs(greatest(_epi_rate_cells._epi_key_age, -1e5) - greatest(_epi_gaps._epi_key_age, -1e5)), 8),
        _epi_rate_cells._epi_key_age,
        round(abs(greatest(_epi_rate_cells._epi_key_period, -1e5) - greatest(_epi_gaps._epi_key_period, -1e5)), 8),
        _epi_rate_cells._epi_key_period
    ]) AS _epi_nearest_rate
    FROM (
        SELECT DISTINCT _epi_key_match, _epi_key_age, _epi_key_period FROM _epi_joined
        WHERE _epi_is_gap AND uncovered = 'nearest'
    ) AS _epi_gaps
    JOIN _epi_rate_cells USING (_epi_key_match)
    GROUP BY ALL
),
_epi_coverage_checked AS MATERIALIZED (
    SELECT true AS _epi_coverage_ok
    FROM (
        SELECT list_sort(list(DISTINCT _epi_key_match), 'ASC') AS _epi_rate_groups,
            count(*) FILTER (_epi_copies > 1) AS _epi_doubles,
            min(concat_ws(', ', nullif(_epi_key_match, ''), _epi_example)) FILTER (_epi_copies > 1) AS _epi_double
        FROM _epi_rate_cells
    ), (
        SELECT list_sort(list(DISTINCT _epi_key_match), 'ASC') AS _epi_cell_groups,
            bool_or(_epi_is_gap) AS _epi_has_gaps, concat(
            printf('%.6g', sum(_epi_base) FILTER (_epi_is_gap)), ' person-years and ',
            _epi_count_of(sum(_epi_count) FILTER (_epi_is_gap), 'event'),
            ' have no rate, most of the time at ', _epi_shown(arg_max(concat_ws(', ', nullif(_epi_key_match, ''),
                CASE WHEN NOT _epi_key_lack[1] THEN 'age ' || _epi_key_age END,
                CASE WHEN NOT _epi_key_lack[2] THEN 'period ' || _epi_key_period END), _epi_base) FILTER (_epi_is_gap)))
                    AS _epi_gap_report,
            bool_and(_epi_rate IS NULL) AS _epi_is_all_gap
        FROM _epi_joined
    ), _epi_rates_checked, _epi_cell_bands
    WHERE CASE
        WHEN NOT (_epi_settle_numbering(_epi_rate_starts,
            CASE WHEN _epi_oldest_cell <= 21 THEN 'years' ELSE age_groups END, _epi_oldest_cell >= 30)
            AND _epi_require_no_start_inside(_epi_cell_ages, _epi_rate_ages)
            AND _epi_require_no_start_inside(_epi_rate_ages, _epi_cell_ages)
            AND _epi_require_no_start_inside(_epi_cell_periods, _epi_rate_periods)) THEN false
        WHEN _epi_rate_groups IS NULL THEN _epi_require(false, 'the rate table has no rates.')
        WHEN _epi_doubles > 0 THEN _epi_require(false, concat(
            'the rates have more than one rate for ', _epi_count_of(_epi_doubles, 'key'), ', for example ', _epi_double,
            '. Name the column that tells them apart in match, rate_age or rate_period, or filter the rates.'))
        WHEN NOT list_has_any(_epi_rate_groups, _epi_cell_groups)
            OR (_epi_has_gaps AND uncovered IN ('error', 'nearest')
                AND NOT list_has_all(_epi_rate_groups, _epi_cell_groups))
        THEN _epi_require(false, concat(
            'the values of ', list_aggr(_epi_names(match), 'string_agg', ', '), ' differ. The table has ',
            _epi_shown(list_aggr(_epi_cell_groups[:20], 'string_agg', '; ')), ' and the rates have ',
            list_aggr(_epi_rate_groups[:20], 'string_agg', '; '), '. ', _epi_gap_report, '. Code both tables alike.'))
        ELSE _epi_require(uncovered <> 'error' OR _epi_has_gaps IS NOT TRUE, concat(_epi_gap_report,
            '. Extend the rates, or set uncovered to ''drop'' (leave those cells out), ',
            '''nearest'' (use the closest rate) or ''zero'' (expect nothing there).'))
            AND _epi_require(uncovered NOT IN ('drop', 'zero') OR (_epi_is_all_gap AND _epi_has_gaps) IS NOT TRUE,
                concat(_epi_gap_report,
                '. That is all of the table: check that the rates are for its ages and years.'))
    END
),
_epi_crude_rates AS (
    SELECT _epi_scope AS _epi_key_scope,
        CASE WHEN count(_epi_rate_time) = count(*)
            THEN per::DOUBLE * fsum(_epi_rate * _epi_rate_time) / nullif(fsum(_epi_rate_time), 0) END AS _epi_crude_rate
    FROM _epi_reference WHERE _epi_rate IS NOT NULL GROUP BY _epi_scope
),
_epi_groups AS (
    SELECT _epi_group, min(_epi_crude_rate) AS crude_rate,
        fsum(CASE WHEN _epi_is_gap AND uncovered = 'drop' THEN 0 ELSE _epi_count END) AS d,
        fsum(CASE WHEN _epi_is_gap AND uncovered = 'drop' THEN 0 ELSE _epi_base END) AS y,
        fsum(_epi_base * coalesce(_epi_rate, _epi_nearest_rate, 0)) AS e,
        fsum(_epi_base * _epi_is_gap::INTEGER) AS uncovered_time,
        fsum(_epi_count * _epi_is_gap::INTEGER) AS uncovered_events
    FROM _epi_joined LEFT JOIN _epi_nearest USING (_epi_key_match, _epi_key_age, _epi_key_period)
    LEFT JOIN _epi_crude_rates USING (_epi_key_scope), _epi_coverage_checked
    GROUP BY _epi_group
),
-- The indirectly standardised rate is the SIR times the reference's crude rate.
_epi_answer AS (
    SELECT _epi_group, [d, uncovered_events] AS _epi_counts, COLUMNS(_epi_sir_columns()), y AS person_time,
        crude_rate * estimate AS rate, crude_rate * conf_low AS rate_conf_low, crude_rate * conf_high AS rate_conf_high,
        crude_rate AS reference_rate, uncovered_time, uncovered_events
    FROM _epi_with_sir('_epi_groups', level, method, 1)
    WHERE _epi_require_time(d, y, _epi_group_text(_epi_group))
)
FROM _epi_report('_epi_answer', suppress);
