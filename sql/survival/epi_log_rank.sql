CREATE OR REPLACE MACRO epi_log_rank(
    t, exit, event, exposure, entry := NULL, count := 1, adjust := [], "by" := [], origin := NULL
) AS TABLE
WITH
_epi_lives AS NOT MATERIALIZED (FROM _epi_survival_rows(t, entry, exit, origin, event, count, exposure, 0)),
_epi_life_changes AS MATERIALIZED (
    FROM _epi_survival_changes('_epi_lives', "by", adjust,
        ['exposure', 'observed', 'expected', 'statistic', 'df', 'p_value'])
),
_epi_log_rank_checked AS MATERIALIZED (
    SELECT true AS _epi_ok FROM _epi_life_changes
    HAVING CASE WHEN count(*) = 0 THEN true ELSE
        _epi_require(sum(_epi_events) > 0, 'there are no events, so there is nothing to compare. Check event.')
        AND _epi_require(count(DISTINCT _epi_key) BETWEEN 2 AND 100, concat(
            'exposure must have from 2 to 100 levels, but has ', count(DISTINCT _epi_key), '.')) END
),
_epi_levels AS MATERIALIZED (
    SELECT *, row_number() OVER (PARTITION BY _epi_group ORDER BY _epi_key ASC) AS i
    FROM (SELECT DISTINCT _epi_group, _epi_key FROM _epi_life_changes), _epi_log_rank_checked
),
-- At each time, level i has di events among ni at risk, and its stratum has d among n.
_epi_level_risks AS (
    SELECT _epi_group, _epi_stratum, _epi_time, i, coalesce(_epi_events, 0) AS di,
        coalesce(sum(_epi_entries - _epi_exits) OVER (PARTITION BY _epi_group, _epi_stratum, i ORDER BY _epi_time ASC
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0) AS ni
    FROM (SELECT DISTINCT _epi_group, _epi_stratum, _epi_time FROM _epi_life_changes)
    JOIN _epi_levels USING (_epi_group)
    LEFT JOIN _epi_life_changes USING (_epi_group, _epi_stratum, _epi_time, _epi_key)
),
_epi_shares AS MATERIALIZED (
    SELECT *, ni / n AS share, d * (n - d) / greatest(n - 1, 1) AS spread
    FROM (
        SELECT *, sum(di) OVER _epi_set AS d, sum(ni) OVER _epi_set AS n FROM _epi_level_risks
        WINDOW _epi_set AS (PARTITION BY _epi_group, _epi_stratum, _epi_time)
    )
    WHERE d > 0
),
_epi_level_totals AS MATERIALIZED (
    SELECT _epi_group, i, sum(di) AS o, fsum(d * share) AS e FROM _epi_shares GROUP BY ALL
),
-- Mantel (1966): the hypergeometric covariance V of o - e.
_epi_entries AS (
    SELECT _epi_group, one.i, other.i AS j,
        fsum(one.spread * one.share * ((one.i = other.i)::DOUBLE - other.share)) AS v
    FROM _epi_shares AS one JOIN _epi_shares AS other USING (_epi_group, _epi_stratum, _epi_time) GROUP BY ALL
),
_epi_matrices AS (
    SELECT _epi_group, list(_epi_covariances || [o - e] ORDER BY i ASC) AS matrix
    FROM (SELECT _epi_group, i, list(v ORDER BY j ASC) AS _epi_covariances FROM _epi_entries GROUP BY ALL)
    JOIN _epi_level_totals USING (_epi_group, i) GROUP BY ALL
),
-- The statistic is (o - e)' V^- (o - e), on as many degrees of freedom as V has rank.
_epi_tests AS (
    SELECT _epi_group, len(matrix) - len(_epi_passed_over(swept)) AS df,
        CASE WHEN df > 0 THEN abs(_epi_swept_form(matrix, swept)) END AS statistic
    FROM (
        SELECT *, _epi_sweep(matrix, [1e-9 * _epi_own[_epi_at] + 1e-12 FOR _epi_own, _epi_at IN matrix]) AS swept
        FROM _epi_matrices
    )
)
SELECT * EXCLUDE (_epi_whole)
FROM (
    SELECT unnest(_epi_group), _epi_key AS exposure, coalesce(o, 0) AS observed, coalesce(e, 0) AS expected,
        statistic, coalesce(df, 0) AS df, CASE WHEN df > 0 THEN _epi_chi_square_tail(statistic, df) END AS p_value
    FROM _epi_levels LEFT JOIN _epi_level_totals USING (_epi_group, i) LEFT JOIN _epi_tests USING (_epi_group)
)
ORDER BY ALL ASC NULLS LAST;
