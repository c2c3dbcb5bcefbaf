CREATE OR REPLACE MACRO epi_sir_homogeneity(t, observed, expected, exposure, "by" := []) AS TABLE
WITH
_epi_rows AS NOT MATERIALIZED (FROM _epi_counted(t, observed, expected, exposure)),
_epi_levels_fitted AS (
    SELECT *, _epi_base * sum(_epi_count) OVER _epi_within / nullif(sum(_epi_base) OVER _epi_within, 0) AS _epi_fit
    FROM _epi_sum_cells('_epi_rows', "by", [], ['levels', 'statistic', 'df', 'p_value', 'method'])
    WHERE _epi_require(_epi_base > 0 OR _epi_count = 0, concat(
        'exposure ', _epi_shown(_epi_key), ' has ', _epi_count_of(_epi_count, 'event'), ' and none expected in ', _epi_group_text(_epi_group),
        '. Use wider groups, or check expected.'))
    WINDOW _epi_within AS (PARTITION BY _epi_group)
),
_epi_answer AS (
    SELECT _epi_group, []::DOUBLE[] AS _epi_counts, _epi_levels AS levels, _epi_pearson AS statistic,
        CASE WHEN _epi_pearson IS NOT NULL THEN _epi_levels - 1 END AS df,
        _epi_chi_square_tail(_epi_pearson, _epi_levels - 1) AS p_value, 'pearson' AS method
    FROM (
        SELECT _epi_group, count(*) FILTER (_epi_base > 0) AS _epi_levels,
            CASE WHEN _epi_levels > 1 THEN sum(pow(_epi_count - _epi_fit, 2) / nullif(_epi_fit, 0)) END AS _epi_pearson
        FROM _epi_levels_fitted GROUP BY _epi_group
    )
)
FROM _epi_report('_epi_answer', NULL);

COMMENT ON MACRO TABLE epi_sir_homogeneity IS
'Pearson''s test that the levels of exposure share one SIR.';
