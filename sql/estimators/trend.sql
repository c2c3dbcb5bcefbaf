-- The score test of a linear trend in _epi_key, summed over strata: Armitage's for rates, Mantel's extension for odds.
CREATE OR REPLACE MACRO _epi_trend(_epi_from, _epi_is_odds, _epi_adjust, _epi_by) AS TABLE
WITH
_epi_trend_cells AS MATERIALIZED (
    SELECT *, TRY_CAST(_epi_key AS DOUBLE) AS _epi_score, _epi_base + _epi_is_odds::INTEGER * _epi_count AS _epi_size
    FROM _epi_sum_cells(_epi_from, _epi_by, _epi_adjust, ['levels', 'z', 'statistic', 'df', 'p_value', 'method'])
    WHERE _epi_require(isfinite(TRY_CAST(_epi_key AS DOUBLE)), concat(
            'a trend needs a finite number as the score of each exposure level, not ', _epi_shown(_epi_key), '. Give scores with a CASE expression.'))
        AND _epi_require(_epi_is_odds OR _epi_base > 0 OR _epi_count = 0, concat(
            'exposure ', _epi_shown(_epi_key), ' has ', _epi_count_of(_epi_count, 'event'), ' and no person-time or expected count in ',
            _epi_group_text(_epi_group), '. Use wider groups or strata.'))
),
_epi_trend_strata AS (
    SELECT _epi_group, _epi_stratum, sum(_epi_count) AS _epi_cases, sum(_epi_size) AS _epi_total,
        sum(_epi_size * _epi_score) / _epi_total AS _epi_centre
    FROM _epi_trend_cells WHERE _epi_size > 0
    GROUP BY _epi_group, _epi_stratum HAVING min(_epi_score) < max(_epi_score)
),
_epi_trend_scores AS (
    SELECT _epi_group, count(DISTINCT _epi_score) FILTER (_epi_size > 0) AS _epi_levels,
        sum(_epi_count * (_epi_score - _epi_centre)) / sqrt(nullif(sum(_epi_size * pow(_epi_score - _epi_centre, 2) * _epi_cases / _epi_total
            * CASE WHEN NOT _epi_is_odds THEN 1 WHEN _epi_total > 1 THEN greatest(_epi_total - _epi_cases, 0) / (_epi_total - 1) END), 0)) AS _epi_z
    FROM _epi_trend_cells LEFT JOIN _epi_trend_strata USING (_epi_group, _epi_stratum)
    GROUP BY _epi_group
)
SELECT _epi_group, []::DOUBLE[] AS _epi_counts, _epi_levels AS levels, _epi_z AS z, _epi_z * _epi_z AS statistic,
    CASE WHEN _epi_z IS NOT NULL THEN 1 END AS df, _epi_chi_square_tail(_epi_z * _epi_z, 1) AS p_value, 'score' AS method
FROM _epi_trend_scores;
