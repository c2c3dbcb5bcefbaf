CREATE OR REPLACE MACRO epi_fine_gray(
    t, formula, cause, "of", "by" := [], cluster := NULL, level := 0.95, origin := NULL
) AS TABLE
WITH _epi_competing_rows AS NOT MATERIALIZED (
    SELECT *, _epi_state_text(cause) AS _epi_cause, cluster::VARCHAR AS _epi_cluster, origin AS _epi_origin,
        {
            'model': 'fine_gray', 'of': _epi_state_text("of"), 'level': level::DOUBLE, 'has_cause': true,
            'has_cluster': NOT _epi_is_omitted(cluster), 'has_origin': NOT _epi_is_omitted(origin)
        } AS _epi_options
    FROM _epi_opened(t, concat_ws(' ', formula, alias(origin)))
),
_epi_competing_records AS NOT MATERIALIZED (FROM _epi_pooled_model_rows('_epi_competing_rows', formula, "by"))
FROM _epi_fitted_terms('_epi_competing_records', '_epi_competing_rows', formula, 10000000,
    'different records. Round the times and covariates');
