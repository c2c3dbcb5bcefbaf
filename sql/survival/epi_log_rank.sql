CREATE OR REPLACE MACRO epi_log_rank(
    t, exit, event, exposure, entry := NULL, count := 1, adjust := [], "by" := [], origin := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, exposure, 0)),
_epi_life_changes AS MATERIALIZED (
    FROM _epi_survival_changes('_epi_lives', "by", adjust, ['exposure', 'observed', 'expected', 'statistic', 'df', 'p_value'])
),
_epi_log_rank_checked AS MATERIALIZED (
    SELECT true AS _epi_ok FROM _epi_life_changes
    HAVING CASE WHEN count(*) = 0 THEN true ELSE
        _epi_require(sum(_epi_events) > 0, 'there are no events, so there is nothing to compare. Check event.')
        AND _epi_require(count(DISTINCT _epi_key) BETWEEN 2 AND 100, concat(
            'exposure must have from 2 to 100 levels, but has ', count(DISTINCT _epi_key), '.')) END
),
_epi_levels AS MATERIALIZED (
    SELECT *, row_number() OVER (PARTITION BY _epi_group ORDER BY _epi_key ASC) AS _epi_i
    FROM (SELECT DISTINCT _epi_group, _epi_key FROM _epi_life_changes), _epi_log_rank_checked
),
_epi_level_risks AS (
    SELECT _epi_group, _epi_stratum, _epi_time, _epi_i, coalesce(_epi_events, 0) AS _epi_events,
        coalesce(sum(_epi_entries - _epi_exits) OVER (PARTITION BY _epi_group, _epi_stratum, _epi_i ORDER BY _epi_time ASC
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0) AS _epi_risk
    FROM (SELECT DISTINCT _epi_group, _epi_stratum, _epi_time FROM _epi_life_changes)
    JOIN _epi_levels USING (_epi_group)
    LEFT JOIN _epi_life_changes USING (_epi_group, _epi_stratum, _epi_time, _epi_key)
),
_epi_shares AS MATERIALIZED (
    SELECT *, _epi_risk / _epi_n AS _epi_share, _epi_d * (_epi_n - _epi_d) / greatest(_epi_n - 1, 1) AS _epi_spread
    FROM (
        SELECT *, sum(_epi_events) OVER _epi_set AS _epi_d, sum(_epi_risk) OVER _epi_set AS _epi_n FROM _epi_level_risks
        WINDOW _epi_set AS (PARTITION BY _epi_group, _epi_stratum, _epi_time)
    )
    WHERE _epi_d > 0
),
_epi_level_totals AS MATERIALIZED (
    SELECT _epi_group, _epi_i, sum(_epi_events) AS _epi_observed, fsum(_epi_d * _epi_share) AS _epi_expected
    FROM _epi_shares GROUP BY ALL
),
-- The covariance matrix of observed - expected, bordered by that vector as row and column 0.
_epi_entries AS (
    SELECT _epi_group, _epi_a._epi_i AS _epi_row, _epi_b._epi_i AS _epi_place,
        fsum(_epi_a._epi_spread * _epi_a._epi_share * ((_epi_a._epi_i = _epi_b._epi_i)::DOUBLE - _epi_b._epi_share)) AS _epi_value
    FROM _epi_shares AS _epi_a JOIN _epi_shares AS _epi_b USING (_epi_group, _epi_stratum, _epi_time) GROUP BY ALL
    UNION ALL SELECT _epi_group, unnest([0, _epi_i]), unnest([_epi_i, 0]), _epi_observed - _epi_expected FROM _epi_level_totals
    UNION ALL SELECT DISTINCT _epi_group, 0, 0, 0 FROM _epi_level_totals
),
-- Eliminating each level leaves minus the statistic in the corner. The list ends in rounds done + 1000 * pivots used.
_epi_eliminated AS (
    SELECT _epi_group, list_reduce(repeat([_epi_matrix], _epi_m), lambda _epi_now, _epi_same:
        list_transform([(_epi_now[-1] % 1000)::BIGINT + 1], lambda _epi_p:
            CASE WHEN _epi_now[_epi_p * _epi_m + _epi_p + 1] > 1e-9 * _epi_same[_epi_p * _epi_m + _epi_p + 1] + 1e-12
            THEN list_append(list_transform(range(_epi_m * _epi_m), lambda _epi_c: _epi_now[_epi_c + 1]
                - _epi_now[_epi_c // _epi_m * _epi_m + _epi_p + 1] * _epi_now[_epi_p * _epi_m + _epi_c % _epi_m + 1]
                / _epi_now[_epi_p * _epi_m + _epi_p + 1]), _epi_now[-1] + 1001)
            ELSE list_append(_epi_now[:-2], _epi_now[-1] + 1) END)[1]) AS _epi_swept
    FROM (
        SELECT _epi_group, max(_epi_row) + 1 AS _epi_m, list_append(list(_epi_value ORDER BY _epi_row ASC, _epi_place ASC), 0) AS _epi_matrix
        FROM _epi_entries GROUP BY ALL
    )
),
_epi_tests AS (
    SELECT _epi_group, _epi_df, CASE WHEN _epi_df > 0 THEN abs(_epi_swept[1]) END AS _epi_statistic
    FROM (SELECT *, _epi_swept[-1]::BIGINT // 1000 AS _epi_df FROM _epi_eliminated)
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_key AS exposure, coalesce(_epi_observed, 0) AS observed, coalesce(_epi_expected, 0) AS expected,
        _epi_statistic AS statistic, coalesce(_epi_df, 0) AS df,
        CASE WHEN _epi_df > 0 THEN _epi_chi_square_tail(_epi_statistic, _epi_df) END AS p_value
    FROM _epi_levels LEFT JOIN _epi_level_totals USING (_epi_group, _epi_i) LEFT JOIN _epi_tests USING (_epi_group)
)
ORDER BY ALL ASC NULLS LAST;

COMMENT ON MACRO TABLE epi_log_rank IS
'The log-rank test, stratified by adjust: observed and expected events at each level of exposure, with the test on each row.';
