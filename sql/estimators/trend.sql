-- The score test of a linear trend, summed over strata. A level with the score x has d cases among n: people,
-- person-time or expected cases. Its stratum has m cases among t, and a mean score of mean_x.

-- Armitage (1955) for rates. For odds, Mantel's (1963) extension has the hypergeometric factor (t - m) / (t - 1).
CREATE OR REPLACE MACRO _epi_trend_deviate(is_odds, x, d, n, m, t, mean_x) AS
    sum(d * (x - mean_x)) / sqrt(nullif(sum(
        n * pow(x - mean_x, 2) * m / t * CASE WHEN NOT is_odds THEN 1 WHEN t > 1 THEN greatest(t - m, 0) / (t - 1) END
    ), 0));

CREATE OR REPLACE MACRO _epi_trend(source, is_odds, adjust, by_names) AS TABLE
WITH
_epi_trend_cells AS MATERIALIZED (
    SELECT _epi_group, _epi_stratum, TRY_CAST(_epi_key AS DOUBLE) AS x, _epi_count AS d,
        _epi_base + is_odds::INTEGER * _epi_count AS n
    FROM _epi_sum_cells(source, by_names, adjust, ['levels', 'z', 'statistic', 'df', 'p_value', 'method'])
    WHERE _epi_require(isfinite(TRY_CAST(_epi_key AS DOUBLE)), concat(
            'a trend needs a finite number as the score of each exposure level, not ', _epi_shown(_epi_key),
            '. Give scores with a CASE expression.'))
        AND _epi_require(is_odds OR _epi_base > 0 OR _epi_count = 0, concat(
            'exposure ', _epi_shown(_epi_key), ' has ', _epi_count_of(_epi_count, 'event'),
            ' and no person-time or expected count in ', _epi_group_text(_epi_group), '. Use wider groups or strata.'))
),
_epi_trend_strata AS (
    SELECT _epi_group, _epi_stratum, sum(d) AS m, sum(n) AS t, sum(n * x) / t AS mean_x
    FROM _epi_trend_cells WHERE n > 0
    GROUP BY _epi_group, _epi_stratum HAVING min(x) < max(x)
),
_epi_trend_scores AS (
    SELECT _epi_group, count(DISTINCT x) FILTER (n > 0) AS levels,
        _epi_trend_deviate(is_odds, x, d, n, m, t, mean_x) AS z
    FROM _epi_trend_cells LEFT JOIN _epi_trend_strata USING (_epi_group, _epi_stratum)
    GROUP BY _epi_group
)
SELECT _epi_group, []::DOUBLE[] AS _epi_counts, levels, z, z * z AS statistic,
    CASE WHEN z IS NOT NULL THEN 1 END AS df, _epi_chi_square_tail(z * z, 1) AS p_value, 'score' AS method
FROM _epi_trend_scores;
