-- Pearson's test, with the expected counts e scaled to sum to the observed d: Breslow and Day (1987), chapter 3.
CREATE OR REPLACE MACRO epi_sir_homogeneity(t, observed, expected, exposure, "by" := []) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, observed, expected, exposure)),
_epi_levels AS (
    SELECT _epi_group, _epi_count AS d, _epi_base AS e
    FROM _epi_sum_cells('_epi_rows', "by", [], ['levels', 'statistic', 'df', 'p_value', 'method'])
    WHERE _epi_require(_epi_base > 0 OR _epi_count = 0, concat(
        'exposure ', _epi_shown(_epi_key), ' has ', _epi_count_of(_epi_count, 'event'), ' and none expected in ',
        _epi_group_text(_epi_group), '. Use wider groups, or check expected.'))
),
_epi_levels_fitted AS (
    SELECT *, e * sum(d) OVER _epi_within / nullif(sum(e) OVER _epi_within, 0) AS fitted FROM _epi_levels
    WINDOW _epi_within AS (PARTITION BY _epi_group)
),
_epi_tests AS (
    SELECT _epi_group, count(*) FILTER (e > 0) AS levels,
        CASE WHEN levels > 1 THEN sum(pow(d - fitted, 2) / nullif(fitted, 0)) END AS statistic
    FROM _epi_levels_fitted GROUP BY _epi_group
),
_epi_answer AS (
    SELECT *, []::DOUBLE[] AS _epi_counts, CASE WHEN statistic IS NOT NULL THEN levels - 1 END AS df,
        _epi_chi_square_tail(statistic, levels - 1) AS p_value, 'pearson' AS method
    FROM _epi_tests
)
FROM _epi_report('_epi_answer', NULL);
